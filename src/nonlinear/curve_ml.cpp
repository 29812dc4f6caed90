#include "nonlinear/curve_ml.h"

#include <array>
#include <memory>

#include "dense/eigenvalues.h"
#include "dense/sorting.h"
#include "likelihood/likelihood.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "nonlinear/curve_effects.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

constexpr std::array<Index, 7> kSizes{4, 6, 8, 11, 14, 18, 24};
constexpr Index kRowsPerCoefficient = 12;

struct Candidate {
  std::unique_ptr<const CurveLikelihood> likelihood;
  CurveLikelihood::Point point;
  Matrix logdet_hessian;
};

// Bases grow while they pay their charge, and for one more in case a gain comes late.
Candidate choose_basis(const Regression& regression, const Vector& y, const Vector& lagged,
                       const Factoriser& factoriser, const Estimates& linear,
                       const Vector& score_correction) {
  const Index n = regression.within_df();
  const Vector sorted = gather_rows(lagged, sort_order(lagged));
  const double charge = std::log(real(n)) / 2;
  double best = linear.log_likelihood - charge;
  Vector slopes = Vector::Constant(y.size(), linear.rho.value);
  Candidate chosen;
  int misses = 0;
  Progress progress("Choosing a basis", 4);
  for (const Index size : kSizes) {
    if (misses == 2 || (chosen.likelihood && size * kRowsPerCoefficient > n)) break;
    auto likelihood = std::make_unique<const CurveLikelihood>(
        regression, y, lagged, NaturalBasis(sorted, size), factoriser, score_correction);
    if (!likelihood->identified()) {
      if (chosen.likelihood) break;
      throw FitError(kCurveNotIdentified);
    }
    const CurveLikelihood::Point start = likelihood->nearest(slopes);
    if (!chosen.likelihood && score_correction.size() > 0) best = start.value - charge;
    Matrix logdet_hessian = likelihood->rough_logdet_hessian(start);
    std::optional<CurveLikelihood::Point> point = likelihood->maximise(start, logdet_hessian, 0.01);
    if (!point) break;
    slopes = point->slopes;
    const double score = point->value - charge * real(likelihood->basis().size());
    if (misses == 0 || score > best)
      chosen = {std::move(likelihood), std::move(*point), logdet_hessian};
    misses = score > best ? 0 : misses + 1;
    best = std::max(best, score);
    progress.advance();
  }
  return chosen;
}

// The covariance of the coordinates in Q, over the scale. A unit's own term in the score
// is taken at its residual. The terms in two units' errors add the off-diagonal part of G o G', as
// far as that is positive.
Matrix coordinate_covariance(const Candidate& chosen, const Factoriser& factoriser,
                             const bool robust, const Matrix& correction_hessian,
                             const Vector& residuals) {
  const CurveLikelihood& likelihood = *chosen.likelihood;
  const CurveLikelihood::Point& point = chosen.point;
  const Matrix& derivatives = likelihood.derivatives();
  const MatrixRef q = likelihood.design().q();
  const Index df = derivatives.cols();
  const auto hessian_along = [&](const MatrixRef& x) -> Matrix {
    const Matrix half = cross(x, diagonal_changes(factoriser, point.slopes, point.diagonal, x)) / 2;
    return half + half.transpose();
  };
  const double variance = point.squares / (likelihood.df_share() * real(q.rows()));
  Matrix information = Matrix::Identity(q.cols(), q.cols()) / variance;
  information.bottomRightCorner(df, df) = likelihood.information(point, hessian_along(derivatives));
  if (correction_hessian.size() > 0) information.bottomRightCorner(df, df) += correction_hessian;
  Matrix bread = inverse_positive(information);
  if (!robust) return bread;

  const Vector e = residuals / likelihood.scale();
  const Vector excess = e.cwiseAbs2().array() / variance - 1;
  const Matrix centring = point.diagonal.asDiagonal() * derivatives;
  const Vector stretched = e.cwiseProduct(leverage_factors(1 - row_dots(q, q).array()));
  Matrix scores = (stretched / variance).asDiagonal() * q;
  scores.rightCols(df) -= centring + times(excess, centring.colwise().mean());
  Matrix meat = cross(scores, scores);
  const Matrix weighted = (e.cwiseAbs2() / variance).asDiagonal() * derivatives;
  const Matrix twice = point.diagonal.asDiagonal() * weighted;
  meat.bottomRightCorner(df, df) += positive_part(hessian_along(weighted) - cross(twice, twice));
  return sandwich(bread, meat);
}

}  // namespace

CurveLikelihoodFit fit_curve_likelihood(const Regression& regression, const SpatialTerm& lag,
                                        const bool sandwich_errors) {
  const Index intercept = regression.effects == nullptr ? 0 : 1;
  const Estimates linear =
      fit_likelihood(
          regression.with_columns(regression.x.rightCols(regression.x.cols() - intercept)), {lag},
          InformationKind::kNone)
          .estimates;
  const Factoriser& factoriser = lag.system->factoriser();
  const Vector y = around_means(regression, regression.response - regression.offset);
  const Vector lagged = multiply(lag.system->network().w(), regression.response);
  ScoreCorrection score_correction(regression, factoriser, linear.rho);
  Candidate chosen =
      choose_basis(regression, y, lagged, factoriser, linear, score_correction.values());
  const std::optional<CurveLikelihood::Point> peak =
      chosen.likelihood
          ? score_correction.solve(*chosen.likelihood, chosen.point, chosen.logdet_hessian)
          : std::nullopt;
  if (!peak) {
    throw NoSolution(
        "The likelihood of the nonlinear model has no maximum among stable processes: it rises as "
        "f' nears the size at which the feedback explodes. Look for an omitted trend, or use "
        "sar().");
  }
  chosen.point = *peak;
  const CurveLikelihood& likelihood = *chosen.likelihood;
  const Vector coordinates = likelihood.coordinates(chosen.point);
  const Vector residuals = y - times(likelihood.design().q(), coordinates);
  const Matrix covariance =
      coordinate_covariance(chosen, factoriser, sandwich_errors,
                            score_correction.hessian(likelihood, chosen.point), residuals);
  const Matrix back = likelihood.design().r_inverse();
  return {curve_fit(likelihood.basis(), times(back, coordinates),
                    sandwich(likelihood.scale() * back, covariance), residuals),
          regression.effects == nullptr ? chosen.point.value : kMissing, linear.log_likelihood};
}

}  // namespace semisar

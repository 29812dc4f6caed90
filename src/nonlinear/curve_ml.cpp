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
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

constexpr std::array<Index, 7> kSizes{4, 6, 8, 11, 14, 18, 24};
constexpr Index kRowsPerCoefficient = 12;
constexpr Index kExpandedUnits = 10000;

constexpr const char* kNoMaximum =
    "The likelihood of the nonlinear model has no maximum among stable processes: it rises as f' "
    "nears the size at which the feedback explodes. Look for an omitted trend, or use sar().";

struct FittedBasis {
  std::unique_ptr<const CurveLikelihood> likelihood;
  CurveLikelihood::Point point;
  Matrix logdet_hessian;
};

// Enlarges the basis while BIC falls, and then tries one more size. Where the error of the
// expansion could change which is best, it is first moved to the new basis. The result is empty if
// no basis has a maximum.
FittedBasis choose_basis(const Regression& regression, const Vector& y, const Vector& lagged,
                         CurveJacobian& jacobian, const Estimates& linear,
                         const Vector& score_correction) {
  const Index n = regression.within_df();
  const Vector sorted = sorted_values(lagged);
  const double charge = std::log(real(n)) / 2;
  double best = linear.log_likelihood - charge;
  Vector slopes = Vector::Constant(y.size(), linear.lags[0].value);
  Vector best_slopes = slopes;
  FittedBasis chosen;
  int misses = 0;
  Progress progress("Choosing a basis", 4);
  for (const Index size : kSizes) {
    if (misses == 2 || (chosen.likelihood && size * kRowsPerCoefficient > n)) break;
    auto likelihood = std::make_unique<const CurveLikelihood>(
        regression, y, lagged, NaturalBasis(sorted, size), jacobian, score_correction);
    if (!likelihood->identified()) {
      if (chosen.likelihood) break;
      throw FitError(kCurveNotIdentified);
    }
    const CurveLikelihood::Point start = likelihood->nearest(slopes);
    if (!chosen.likelihood && score_correction.size() > 0) best = start.value - charge;
    Matrix logdet_hessian = likelihood->rough_logdet_hessian(start);
    std::optional<CurveLikelihood::Point> point = likelihood->maximise(start, logdet_hessian, 0.01);
    if (!point) break;
    const double cost = charge * real(likelihood->basis().size());
    if (const SlopeExpansion* const old = jacobian.expansion.get();
        old != nullptr && std::abs(point->value - cost - best) <
                              old->second_order(point->slopes) + old->second_order(best_slopes)) {
      best -= old->at(best_slopes).value;
      if (!jacobian.expand_around(point->slopes)) return {};
      best += jacobian.expansion->at(best_slopes).value;
      point = likelihood->maximise(likelihood->at(point->phi).value(), logdet_hessian, 0.01);
      if (!point) return {};
    }
    slopes = point->slopes;
    const double score = point->value - cost;
    if (score > best) best_slopes = slopes;
    if (misses == 0 || score > best)
      chosen = {std::move(likelihood), std::move(*point), logdet_hessian};
    misses = score > best ? 0 : misses + 1;
    best = std::max(best, score);
    progress.advance();
  }
  return chosen;
}

// Moves the expansion to the maximum until that stays put. What is then left to gain is a small
// share of the last gain, so that the estimates are within 1% of their standard errors.
bool settle_expansion(CurveJacobian& jacobian, FittedBasis& chosen) {
  constexpr int kMaxRounds = 6;
  const CurveLikelihood& likelihood = *chosen.likelihood;
  for (int round = 0; round < kMaxRounds && jacobian.expand_around(chosen.point.slopes); ++round) {
    const CurveLikelihood::Point start = likelihood.at(chosen.point.phi).value();
    std::optional<CurveLikelihood::Point> peak =
        likelihood.maximise(start, chosen.logdet_hessian, 1e-9);
    if (!peak) return false;
    chosen.point = std::move(*peak);
    if (chosen.point.value - start.value < 5e-4) return true;
  }
  return false;
}

// The covariance of the coordinates in Q, over the scale. A unit's own term in the score
// is taken at its residual. The terms in two units' errors add the off-diagonal part of G o G', as
// far as that is positive.
Matrix coordinate_covariance(const FittedBasis& chosen, const CurveJacobian& jacobian,
                             const bool robust, const Matrix& correction_hessian,
                             const Vector& residuals) {
  const CurveLikelihood& likelihood = *chosen.likelihood;
  const CurveLikelihood::Point& point = chosen.point;
  const Matrix& derivatives = likelihood.derivatives();
  const MatrixRef q = likelihood.design().q();
  const Index df = derivatives.cols();
  const auto hessian_along = [&](const MatrixRef& x) -> Matrix {
    Vector diagonal = point.diagonal;
    if (jacobian.expansion) {
      if (const auto probed = jacobian.expansion->hessian(x, KeyedProbes(residuals)))
        return *probed;
      const std::optional<SlopeLogDet> exact = slope_log_det(jacobian.factoriser, point.slopes);
      if (!exact) throw FitError(kEdgeOfStability);
      diagonal = exact->diagonal;
    }
    const Matrix half =
        cross(x, diagonal_changes(jacobian.factoriser, point.slopes, diagonal, x)) / 2;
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
  const Factoriser& factoriser = lag.system->factoriser();  // first, as it may be refused
  const Index intercept = regression.effects == nullptr ? 0 : 1;
  const Estimates linear =
      fit_likelihood(
          regression.with_columns(regression.x.rightCols(regression.x.cols() - intercept)), {lag},
          InformationKind::kNone)
          .estimates;
  const Vector y = around_means(regression, regression.response - regression.offset);
  const Vector lagged =
      multiply(lag.system->network().w(), regression.response).cwiseQuotient(regression.constant());
  ScoreCorrection score_correction(regression, factoriser, linear.lags[0]);
  CurveJacobian jacobian{factoriser, nullptr};
  const auto choose = [&] {
    return choose_basis(regression, y, lagged, jacobian, linear, score_correction.values());
  };
  FittedBasis chosen;
  if (regression.effects == nullptr &&
      takes(FastPath::kSlopeExpansion, y.size() > kExpandedUnits) &&
      jacobian.expand_around(Vector::Constant(y.size(), linear.lags[0].value)))
    chosen = choose();
  if (!chosen.likelihood || !settle_expansion(jacobian, chosen)) {
    jacobian.expansion.reset();
    chosen = choose();
    const std::optional<CurveLikelihood::Point> peak =
        chosen.likelihood
            ? score_correction.solve(*chosen.likelihood, chosen.point, chosen.logdet_hessian)
            : std::nullopt;
    if (!peak) throw NoSolution(kNoMaximum);
    chosen.point = *peak;
  }
  const CurveLikelihood& likelihood = *chosen.likelihood;
  const Vector coordinates = likelihood.coordinates(chosen.point);
  const Vector residuals = y - times(likelihood.design().q(), coordinates);
  const Matrix covariance =
      coordinate_covariance(chosen, jacobian, sandwich_errors,
                            score_correction.hessian(likelihood, chosen.point), residuals);
  const Matrix back = likelihood.design().r_inverse();
  return {curve_fit(likelihood.basis(), times(back, coordinates),
                    sandwich(likelihood.scale() * back, covariance), residuals,
                    real(likelihood.basis().size())),
          regression.effects == nullptr ? chosen.point.value : kMissing, linear.log_likelihood};
}

}  // namespace semisar

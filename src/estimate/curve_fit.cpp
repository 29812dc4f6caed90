#include "estimate/curve_fit.h"

#include <array>
#include <memory>

#include "dense/eigenvalues.h"
#include "dense/sorting.h"
#include "estimate/curve_effects.h"
#include "estimate/likelihood.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

namespace {

constexpr std::array<Index, 7> kSizes{4, 6, 8, 11, 14, 18, 24};
constexpr Index kRowsPerCoefficient = 12;

struct Candidate {
  std::unique_ptr<const CurveLikelihood> likelihood;
  CurveLikelihood::Point point;
  Matrix bend;
};

// Bases grow while they pay their charge, and for one more in case a gain comes late.
Candidate choose_basis(const Regression& regression, const Vector& y, const Vector& lagged,
                       const Factoriser& factoriser, const Maximum& linear, const Vector& tilt) {
  const Index n = regression.contrasts();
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
        regression, y, lagged, NaturalBasis(sorted, size), factoriser, tilt);
    if (!likelihood->identified()) {
      if (chosen.likelihood) break;
      throw FitError(
          "A curve in W y cannot be told from the regressors. Remove any that is a function of a "
          "lag of the response, or use weights that give W y more distinct values.");
    }
    const CurveLikelihood::Point start = likelihood->nearest(slopes);
    if (!chosen.likelihood && tilt.size() > 0) best = start.value - charge;
    Matrix bend = likelihood->rough_bend(start);
    std::optional<CurveLikelihood::Point> point = likelihood->maximise(start, bend, 0.01);
    if (!point) break;
    slopes = point->slopes;
    const double score = point->value - charge * real(likelihood->basis().size());
    if (misses == 0 || score > best) chosen = {std::move(likelihood), std::move(*point), bend};
    misses = score > best ? 0 : misses + 1;
    best = std::max(best, score);
    progress.advance();
  }
  return chosen;
}

// The covariance of the coordinates in Q, over the scale. A unit's own term in the score
// is counted as it falls. The terms in two units' errors add the off-diagonal part of G o G', as
// far as that is positive.
void add_errors(const Candidate& found, const Factoriser& factoriser, const bool robust,
                const Matrix& tilt_bend, CurveFit& fit) {
  const CurveLikelihood& likelihood = *found.likelihood;
  const CurveLikelihood::Point& point = found.point;
  const Matrix& derivatives = likelihood.derivatives();
  const MatrixRef q = likelihood.design().q();
  const Index df = derivatives.cols();
  const auto bend_along = [&](const MatrixRef& x) -> Matrix {
    const Matrix half = cross(x, diagonal_changes(factoriser, point.slopes, point.diagonal, x)) / 2;
    return half + half.transpose();
  };
  const double variance = point.squares / (likelihood.share() * real(q.rows()));
  Matrix information = Matrix::Identity(q.cols(), q.cols()) / variance;
  information.bottomRightCorner(df, df) = likelihood.information(point, bend_along(derivatives));
  if (tilt_bend.size() > 0) information.bottomRightCorner(df, df) += tilt_bend;
  const Matrix bread = inverse_positive(information);

  fit.covariance = bread;
  if (!robust) return;

  const Vector e = fit.residuals / likelihood.scale();
  const Vector excess = e.cwiseAbs2().array() / variance - 1;
  const Matrix own = point.diagonal.asDiagonal() * derivatives;
  const Vector stretched = e.cwiseProduct(inverse_shares(1 - row_dots(q, q).array()));
  Matrix scores = (stretched / variance).asDiagonal() * q;
  scores.rightCols(df) -= own + times(excess, own.colwise().mean());
  Matrix meat = cross(scores, scores);
  const Matrix weighted = (e.cwiseAbs2() / variance).asDiagonal() * derivatives;
  const Matrix twice = point.diagonal.asDiagonal() * weighted;
  meat.bottomRightCorner(df, df) += positive_part(bend_along(weighted) - cross(twice, twice));
  fit.covariance = sandwich(bread, meat);
}

}  // namespace

CurveFit fit_curve_likelihood(const Regression& regression, const SpatialParameter& lag,
                              const bool sandwich_errors) {
  const Index intercept = regression.effects == nullptr ? 0 : 1;
  const Maximum linear =
      fit_likelihood(
          regression.with_columns(regression.x.rightCols(regression.x.cols() - intercept)), lag, {},
          InformationKind::kNone)
          .estimates;
  const Factoriser& factoriser = lag.system->factoriser();
  const Vector y = around_means(regression, regression.response - regression.offset);
  const Vector lagged = multiply(lag.system->network().w(), regression.response);
  CurveTilt tilt(regression, factoriser, linear.rho);
  Candidate found = choose_basis(regression, y, lagged, factoriser, linear, tilt.values());
  const std::optional<CurveLikelihood::Point> peak =
      found.likelihood ? tilt.solve(*found.likelihood, found.point, found.bend) : std::nullopt;
  if (!peak) {
    throw FitError(
        "The likelihood of the nonlinear model has no maximum among stable processes: it rises as "
        "f' nears the size at which the feedback explodes. Look for an omitted trend, or use sar() "
        "or `estimator = \"differencing\"`.");
  }
  found.point = *peak;
  const CurveLikelihood& likelihood = *found.likelihood;
  const NaturalBasis& basis = likelihood.basis();
  const Vector coordinates = likelihood.coordinates(found.point);
  CurveFit fit;
  fit.residuals = y - times(likelihood.design().q(), coordinates);
  add_errors(found, factoriser, sandwich_errors, tilt.bend(likelihood, found.point), fit);

  // From the coordinates to the slopes and the B-splines, which sum to one.
  const Index k = regression.x.cols() - 1;
  const Index p = basis.splines().size();
  Matrix back = Matrix::Zero(k + p, coordinates.size());
  back.block(0, 1, k, k).setIdentity();
  back.col(0).tail(p).setOnes();
  back.bottomRightCorner(p, basis.size()) = basis.to_splines();
  back = times(back, likelihood.design().r_inverse());
  const Vector estimates = times(back, coordinates);
  fit.slopes = estimates.head(k);
  fit.curve = estimates.tail(p);
  fit.breaks = basis.splines().breaks();
  fit.covariance = sandwich(likelihood.scale() * back, fit.covariance);
  fit.df = basis.size();
  fit.log_likelihood = regression.effects == nullptr ? found.point.value : kMissing;
  fit.linear_log_likelihood = linear.log_likelihood;
  return fit;
}

}  // namespace semisar

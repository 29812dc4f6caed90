#include "estimate/likelihood.h"

#include "estimate/within.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

std::optional<SparseView> weights_of(const SpatialParameter& parameter) {
  if (!parameter.present()) return std::nullopt;
  return parameter.system->network().w();
}

}  // namespace

LikelihoodFit fit_likelihood(const Regression& regression, const SpatialParameter& lag,
                             const SpatialParameter& error, const InformationKind information) {
  if (regression.is_grouped()) return fit_within(regression, lag, error, information);
  const Absorber* const absorbed = regression.absorbed;
  const bool absorbs = absorbed != nullptr;
  const Index k = regression.x.cols();
  const Matrix data = regression_data(regression, lag);
  const Matrix smoothed = absorbs ? absorbed->remove(data) : Matrix();
  const ErrorProfile profile(absorbs ? smoothed : data, weights_of(error));

  LikelihoodFit fit;
  if (lag.free() && is_negligible(profile.at(0).pair.col(1).norm(), data.col(k + 1).norm()))
    throw FitError(kLagIsRegressor);
  fit.estimates = maximise(profile, lag, error);
  fit.log_likelihood_at_zero = profile.at(0).residuals.log_likelihood(0, {}).value;
  const double rho = fit.estimates.rho.value;
  const Transform transform = [&](const MatrixRef& m) -> Matrix {
    if (absorbs) return absorbed->remove(m);
    if (!error.present()) return m;
    return m - fit.estimates.lambda.value * multiply(*weights_of(error), m);
  };

  const Matrix filtered = error.present() ? transform(data) : Matrix();
  const Matrix& transformed = absorbs ? smoothed : error.present() ? filtered : data;
  const LeastSquares x = full_rank(transformed.leftCols(k), kRegressorAbsorbed);
  const Vector target = evaluated(transformed.col(k) - rho * transformed.col(k + 1));
  fit.coefficients = x.coefficients(target);
  fit.innovations = evaluated(x.residuals(target));
  if (is_negligible(fit.innovations.norm(), data.col(k).norm())) throw FitError(kExactFit);
  const Vector lag_free = evaluated(regression.response - rho * data.col(k + 1));
  fit.mean = absorbs ? evaluated(lag_free - fit.innovations)
                     : evaluated(times(regression.x, fit.coefficients) + regression.offset);
  const Vector disturbances = evaluated(lag_free - fit.mean);
  fit.covariance = likelihood_covariance({lag, error, fit.estimates, regression.x, data.col(k + 1),
                                          fit.mean, disturbances, fit.innovations, transform, x},
                                         information);
  return fit;
}

Vector likelihood_path(const Regression& regression, const SpatialParameter& lag,
                       const SpatialParameter& error, const Vector& path) {
  if (regression.is_grouped()) return within_path(regression, lag, error, path);
  Matrix data = regression_data(regression, lag);
  if (regression.absorbed != nullptr) data = regression.absorbed->remove(data);
  const ErrorProfile profile(data, weights_of(error));
  const SpatialParameter& held = lag.free() ? error : lag;
  const double other = held.fixed.value_or(0);
  const double held_log_det =
      held.present() ? held.system->settled(other, held.system->typical_error()).value : 0;
  System& system = *(lag.free() ? lag : error).system;
  const Interpolant curve =
      system.curve({path.minCoeff(), path.maxCoeff()}, system.typical_error());
  return path.unaryExpr([&](const double x) {
    const Jet log_det = held_log_det + curve.at(x);
    return profile.at(lag.free() ? other : x)
        .residuals.log_likelihood(lag.free() ? x : other, log_det)
        .value;
  });
}

}  // namespace semisar

#include "model/linear.h"

#include "linalg/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

std::optional<SparseView> weights_of(const SpatialParameter& parameter) {
  if (!parameter.present()) return std::nullopt;
  return parameter.system->network().w();
}

}  // namespace

Matrix likelihood_data(const Regression& regression, const SpatialParameter& lag) {
  const Matrix lagged = lag.present() ? multiply(lag.system->network().w(), regression.response)
                                      : Matrix::Zero(regression.response.size(), 1);
  return join({regression.x, evaluated(regression.response - regression.offset), lagged});
}

LikelihoodFit fit_likelihood(const Regression& regression, const SpatialParameter& lag,
                             const SpatialParameter& error, const InformationKind information,
                             const Transform& remove_smooth) {
  const Index k = regression.x.cols();
  const Matrix data = likelihood_data(regression, lag);
  const Matrix smoothed = remove_smooth ? remove_smooth(data) : Matrix();
  const ErrorProfile profile(remove_smooth ? smoothed : data, weights_of(error));

  LikelihoodFit fit;
  if (lag.free() && !(profile.at(0).pair.col(1).norm() > 1e-13 * data.col(k + 1).norm()))
    throw FitError(kLagIsRegressor);
  fit.maximum = maximise(profile, lag, error);
  fit.log_likelihood_at_zero = profile.at(0).residuals.log_likelihood(0, {}).value;
  const double rho = fit.maximum.rho.value;
  const Transform transform = [&](const MatrixRef& m) -> Matrix {
    if (remove_smooth) return remove_smooth(m);
    if (!error.present()) return m;
    return m - fit.maximum.lambda.value * multiply(*weights_of(error), m);
  };

  const Matrix filtered = error.present() ? transform(data) : Matrix();
  const Matrix& transformed = remove_smooth ? smoothed : error.present() ? filtered : data;
  const LeastSquares x = full_rank(transformed.leftCols(k),
                                   "A regressor is absorbed by the smooth or spatial part of the "
                                   "model. Remove it from the formula.");
  const Vector target = evaluated(transformed.col(k) - rho * transformed.col(k + 1));
  fit.coefficients = x.coefficients(target);
  fit.innovations = evaluated(x.residuals(target));
  if (!(fit.innovations.norm() > 1e-13 * data.col(k).norm())) throw FitError(kExactFit);
  const Vector lag_free = evaluated(regression.response - rho * data.col(k + 1));
  fit.mean = remove_smooth ? evaluated(lag_free - fit.innovations)
                           : evaluated(times(regression.x, fit.coefficients) + regression.offset);
  const Vector disturbances = evaluated(lag_free - fit.mean);
  fit.covariance = likelihood_covariance({lag, error, fit.maximum, regression.x, data.col(k + 1),
                                          fit.mean, disturbances, fit.innovations, transform, x},
                                         information);
  return fit;
}

Vector likelihood_path(const Regression& regression, const SpatialParameter& lag,
                       const SpatialParameter& error, const Vector& path) {
  const ErrorProfile profile(likelihood_data(regression, lag), weights_of(error));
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

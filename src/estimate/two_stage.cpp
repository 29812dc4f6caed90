#include "estimate/two_stage.h"

#include "estimate/cluster.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

// Effects shrink the squared residuals, by the share of the dimensions that they take.
Matrix score_covariance(const MatrixRef& columns, const Vector& residuals,
                        const Dependence& dependence, const Index contrasts) {
  const Matrix scores = residuals.asDiagonal() * columns;
  if (dependence.clusters != nullptr) return cluster_covariance(scores, *dependence.clusters);
  const Matrix products = cross(scores, multiply(*dependence.kernel, scores));
  return (products + products.transpose()) * (real(residuals.size()) / real(2 * contrasts));
}

// The least value of the GMM criterion with these weights: Sargan's statistic, or Hansen's.
double overidentification(const LeastSquares& instruments, const InstrumentedFit& fit,
                          const Matrix& moment_covariance) {
  const Matrix weights = inverse_positive(moment_covariance);
  const Matrix slopes = instruments.coordinates(fit.projected.q());
  const Matrix moments = instruments.coordinates(fit.residuals);
  const Matrix pull = cross(slopes, times(weights, moments));
  return sandwich(moments.transpose(), weights)(0, 0) -
         sandwich(pull.transpose(), inverse_positive(sandwich(slopes.transpose(), weights)))(0, 0);
}

}  // namespace

Matrix with_lag(const Regression& regression, const SparseView& w) {
  return regression.within(join({regression.x, multiply(w, regression.response)}));
}

void move_to_front(const Index spatial, MomentFit& fit) {
  const Index size = fit.parameters.size();
  Matrix order = Matrix::Zero(size, size);
  for (Index j = 0; j < size; ++j) order((j + spatial) % size, j) = 1;
  fit.parameters = times(order, fit.parameters);
  fit.covariance = sandwich(order, fit.covariance);
}

MomentFit fit_two_stage(const Regression& regression, const SparseView& w,
                        const Dependence& dependence) {
  const Index k = regression.x.cols();
  const Matrix z = with_lag(regression, w);
  const Index contrasts = regression.contrasts();
  const LeastSquares instruments = lag_instruments(w, regression);
  const FirstStage first = first_stage(instruments, k, z.col(k), contrasts);
  const InstrumentedFit fit(instruments, z, regression.target());
  const double n = real(contrasts);
  const double squares = fit.residuals.squaredNorm();
  if (!(std::sqrt(squares) > 1e-13 * regression.response.norm())) throw FitError(kExactFit);

  MomentFit result{fit.coefficients, {}, fit.residuals, first, kMissing};
  Matrix moment_covariance = squares / n * Matrix::Identity(instruments.rank(), instruments.rank());
  if (dependence.kernel || dependence.clusters != nullptr) {
    moment_covariance = score_covariance(instruments.q(), fit.residuals, dependence, contrasts);
    result.covariance =
        score_covariance(fit.projected.influence(), fit.residuals, dependence, contrasts);
  } else {
    result.covariance = squares / (n - real(k + 1)) * fit.projected.unscaled_covariance();
  }
  if (first.excluded > 1)
    result.overidentification = overidentification(instruments, fit, moment_covariance);
  move_to_front(1, result);
  return result;
}

Matrix robust_covariance(const Regression& regression, const VectorRef& residuals,
                         const Dependence& dependence) {
  const LeastSquares x(regression.within(regression.x));
  return sandwich(x.r_inverse(),
                  score_covariance(x.q(), residuals, dependence, regression.contrasts()));
}

}  // namespace semisar

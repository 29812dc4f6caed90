#include "model/nonlinear.h"

#include "linalg/products.h"
#include "runtime/errors.h"
#include "smooth/differences.h"
#include "smooth/sorting.h"
#include "smooth/spline_basis.h"

namespace semisar {
namespace {

// Both estimates are linear in the error of the second stage, e + gamma P eta, where P projects on
// the instruments: the coefficients through `influence`, and the curve through L, less what it
// inherits from the coefficients. `curve.of_others` is L [influence, Z, Q].
Matrix joint_covariance(const Curve& curve, const Matrix& influence, const MatrixRef& instruments,
                        const double variance, const double first_stage_variance,
                        const Matrix& from_curve) {
  const Index k = influence.cols();
  const Index p = curve.coefficients.size();
  Matrix meat(k + p, k + p);
  meat << cross(influence, influence), curve.of_others.leftCols(k).transpose(),
      curve.of_others.leftCols(k), curve.noise + curve.bias;
  const Matrix projected = join(
      {cross(instruments, influence), curve.of_others.rightCols(instruments.cols()).transpose()});
  meat = variance * meat + first_stage_variance * cross(projected, projected);
  meat.topLeftCorner(k, k) += from_curve;
  Matrix bread = Matrix::Identity(k + p, k + p);
  bread.bottomLeftCorner(p, k) = -curve.of_others.middleCols(k, k);
  return sandwich(bread, meat);
}

}  // namespace

DifferencedFit::DifferencedFit(const MatrixRef& z, const VectorRef& y,
                               const VectorRef& lagged_response, const Vector& weights)
    : order(sort_order(lagged_response)),
      regression(full_rank(difference(z, order, weights),
                           "The regressors are collinear after differencing. Remove any that is a "
                           "function of W y, or lower `diff_order`.")) {
  const Matrix differenced = difference(y, order, weights);
  coefficients = regression.coefficients(differenced);
  variance = regression.residuals(differenced).squaredNorm() / real(differenced.rows());
}

NonlinearFit fit_nonlinear(const Regression& regression, const SparseView& w,
                           const NonlinearOptions& options) {
  const Index n = regression.x.rows();
  const Vector lagged = multiply(w, regression.response);
  const Vector y = regression.response - regression.offset;
  NonlinearFit fit;
  Matrix z = regression.x.rightCols(regression.x.cols() - 1);
  Matrix instruments(n, 0);
  if (options.control) {
    const LeastSquares span = lag_instruments(w, regression.x);
    fit.first = first_stage(span, regression.x.cols(), lagged);
    z = join({z, fit.first->residuals});
    instruments = span.q();
  }
  const Index k = z.cols();
  const Vector weights = difference_weights(options.difference_order);
  const DifferencedFit differenced(z, y, lagged, weights);
  if (!(std::sqrt(differenced.variance * real(n)) > 1e-13 * y.norm())) throw FitError(kExactFit);
  fit.coefficients = differenced.coefficients;
  fit.difference_variance = differenced.variance;
  fit.partial_response = y - times(z, fit.coefficients);

  const LeastSquares& design = differenced.regression;
  const Matrix influence = difference_adjoint(times(design.q(), design.r_inverse().transpose()),
                                              differenced.order, weights);
  fit.curve = (options.kernel ? kernel_curve : penalised_spline)(lagged, fit.partial_response,
                                                                 join({influence, z, instruments}));

  const Matrix published =
      (1 + 0.5 / options.difference_order) * differenced.variance * design.unscaled_covariance();
  double first_stage_variance = 0;
  if (options.control) {
    const double gamma = fit.coefficients[k - 1];
    fit.endogeneity = gamma / std::sqrt(published(k - 1, k - 1));
    first_stage_variance =
        square(gamma) * fit.first->residuals.squaredNorm() / real(fit.first->residual_df);
  }
  // With little noise, most of the differenced residual is what is left of f. That is smooth, so
  // it harms the coefficients far less than noise would, and enters as a squared bias.
  const Vector curve =
      multiply(view(SplineBasis(fit.curve.breaks).design(lagged, 0)), fit.curve.coefficients);
  const Matrix noise = difference(fit.partial_response - curve, differenced.order, weights);
  const double variance =
      noise.squaredNorm() / (real(noise.rows() - k) - fit.curve.effective_df + 1);
  const Matrix bias = cross(influence, curve);
  fit.covariance =
      joint_covariance(fit.curve, influence, instruments, variance,
                       options.corrected ? first_stage_variance : 0, times(bias, bias.transpose()));
  if (!options.corrected) fit.covariance.topLeftCorner(k, k) = published;
  return fit;
}

}  // namespace semisar

#include "nonlinear/differencing.h"

#include "dense/sorting.h"
#include "network/products.h"
#include "nonlinear/differencing_errors.h"
#include "smooth/differences.h"

namespace semisar {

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
  const Vector y = evaluated(regression.response - regression.offset);
  NonlinearFit fit;
  const LeastSquares span =
      options.control ? lag_instruments({w}, regression.x) : LeastSquares(Matrix(n, 0));
  const MatrixRef regressors = regression.x.rightCols(regression.x.cols() - 1);
  if (options.control) fit.first = first_stage(span, regression.x.cols(), lagged, n);
  const Matrix z = options.control ? join({regressors, fit.first->residuals}) : join({regressors});
  const Index k = z.cols();
  const Vector weights = difference_weights(options.difference_order);
  const DifferencedFit differenced(z, y, lagged, weights);
  regression.require_error_variance(std::sqrt(differenced.variance * real(n)));
  fit.coefficients = differenced.coefficients;
  fit.difference_variance = differenced.variance;
  fit.partial_response = evaluated(y - times(z, fit.coefficients));

  const LeastSquares& design = differenced.regression;
  const Matrix influence = difference_adjoint(design.influence(), differenced.order, weights);
  const CurveBasis basis(lagged, differenced.order, options.kernel);
  fit.curve = (options.kernel ? kernel_curve : penalised_spline)(basis, fit.partial_response,
                                                                 {influence, z, span.q()});
  const Vector rest =
      evaluated(fit.partial_response - multiply(basis.rows(), fit.curve.coefficients));
  // The control function's term is a part of the model's error.
  fit.residuals = options.control ? evaluated(rest + fit.coefficients[k - 1] * z.col(k - 1)) : rest;

  const Matrix published =
      (1 + 0.5 / options.difference_order) * differenced.variance * design.unscaled_covariance();
  const Vector published_errors = published.diagonal().cwiseSqrt();
  if (options.control) fit.endogeneity = fit.coefficients[k - 1] / published_errors[k - 1];

  // With little noise, most of the differenced residual is what is left of f. That is smooth, so it
  // harms the coefficients far less than noise would, and enters as a bias. The variances come from
  // the estimates less that bias, or they would count it again.
  const Index p = fit.curve.coefficients.size();
  Matrix differencing_bias = Matrix::Zero(k, p);
  if (options.corrected) differencing_bias = narrow_cross(basis.rows(), influence).transpose();
  const Matrix bread = inverse_system(fit.curve, differencing_bias, published_errors);
  fit.bias = times(bread.leftCols(k), times(differencing_bias, fit.curve.coefficients));
  const Matrix noise = difference(
      evaluated(rest + times(z, fit.bias.head(k)) + multiply(basis.rows(), fit.bias.tail(p))),
      differenced.order, weights);
  const double variance =
      noise.squaredNorm() / (real(noise.rows() - k) - fit.curve.effective_df + 1);
  double first_stage_variance = 0;
  if (options.control && options.corrected) {
    first_stage_variance = square(fit.coefficients[k - 1] - fit.bias[k - 1]) *
                           fit.first->residuals.squaredNorm() / real(fit.first->residual_df);
  }
  Matrix meat = joint_noise(fit.curve, influence, span.q(), variance, first_stage_variance);
  if (!options.corrected) meat.topLeftCorner(k, k) = published;
  fit.covariance = sandwich(bread, meat) + times(fit.bias, fit.bias.transpose());
  return fit;
}

}  // namespace semisar

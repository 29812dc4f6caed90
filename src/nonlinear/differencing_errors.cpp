#include "nonlinear/differencing_errors.h"

#include "dense/least_squares.h"

namespace semisar {

Matrix inverse_system(const Curve& curve, const MatrixRef& differencing_bias, const Vector& scale) {
  const Index k = differencing_bias.rows();
  const Index p = differencing_bias.cols();
  Matrix inverse = Matrix::Identity(k + p, k + p);
  if (k == 0) return inverse;
  const MatrixRef smoothed = curve.of_others.middleCols(k, k);
  // Scaled, so that the units of the regressors do not choose the pivots.
  const Matrix ratios = times(scale, scale.cwiseInverse().transpose());
  const Matrix complement =
      Matrix::Identity(k, k) - times(differencing_bias, smoothed).cwiseQuotient(ratios);
  const Matrix corner = inverse_general(complement).cwiseProduct(ratios);
  inverse.topRows(k) = join({corner, -times(corner, differencing_bias)});
  inverse.bottomRows(p) -= times(smoothed, inverse.topRows(k));
  return inverse;
}

Matrix joint_noise(const Curve& curve, const MatrixRef& influence, const MatrixRef& instruments,
                   const double variance, const double first_stage_variance) {
  const Index k = influence.cols();
  const Index p = curve.coefficients.size();
  Matrix meat(k + p, k + p);
  meat << cross(influence, influence), curve.of_others.leftCols(k).transpose(),
      curve.of_others.leftCols(k), curve.noise + curve.bias;
  const Matrix projected = join(
      {cross(instruments, influence), curve.of_others.rightCols(instruments.cols()).transpose()});
  return variance * meat + first_stage_variance * cross(projected, projected);
}

}  // namespace semisar

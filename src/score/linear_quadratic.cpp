#include "score/linear_quadratic.h"

#include "model/concentrated.h"
#include "score/dependence.h"

namespace semisar {

Matrix LinearQuadraticScore::map() const {
  const Index p = negative_jacobian.rows();
  Matrix map = Matrix::Identity(p + shift.rows(), p + shift.rows());
  if (p > 0) {
    const Matrix inverse = inverse_general(negative_jacobian);
    map.topLeftCorner(p, p) = inverse;
    map.bottomLeftCorner(shift.rows(), p) = -times(shift, inverse);
  }
  return map;
}

ProbedMatrix LinearQuadraticScore::covariance() const {
  if (negative_jacobian.rows() == 0) return variance;
  return {sandwich(map(), variance.matrix), variance.error, variance.df};
}

ProbedMatrix uncorrelated(const ProbedMatrix& scores, const Matrix& slope_covariance) {
  const Index p = scores.matrix.rows();
  const Index k = slope_covariance.rows();
  Matrix variance = Matrix::Zero(p + k, p + k);
  variance.topLeftCorner(p, p) = scores.matrix;
  variance.bottomRightCorner(k, k) = slope_covariance;
  return {variance, scores.error};
}

// Scores whose covariance is not positive definite determine nothing, and the result is then NaN.
LinearQuadraticScore classical_score(const QuadraticForms& forms, const Matrix& linear_products,
                                     Matrix shift, const Matrix& slope_covariance) {
  ProbedMatrix information = forms.add_variances(linear_products - forms.through_variance());
  if (!inverse_positive(information.matrix).allFinite()) information.matrix.setConstant(kMissing);
  return {information.matrix + forms.jacobian_excess, std::move(shift),
          uncorrelated(information, slope_covariance)};
}

TransformedFit::TransformedFit(const Matrix& columns, const Vector& rho, const double df)
    : x(full_rank(columns.leftCols(columns.cols() - 1 - rho.size()), kRegressorAbsorbed)),
      lags(columns.rightCols(rho.size())) {
  const Vector target = less_lags(columns, rho);
  coefficients = x.coefficients(target);
  residuals = evaluated(x.residuals(target));
  sigma = residuals.norm() / std::sqrt(df);
}

// The expected W y holds the estimated effects, whose noise supplies what tr(C'C) leaves out.
TransformedFit::LinearParts TransformedFit::linear_parts(const QuadraticForms& forms) const {
  LinearParts linear{unfilled(residuals.size(), forms.count()),
                     Matrix::Zero(x.rank(), forms.count())};
  for (Index j = 0; j < forms.count(); ++j) {
    linear.directions.col(j).setZero();
    if (!forms.is_lag[j]) continue;
    const Vector expected = evaluated(lags.col(j) - forms.image(j, residuals));
    linear.shift.col(j) = x.coefficients(expected);
    linear.directions.col(j) = x.residuals(expected) / sigma;
  }
  return linear;
}

LinearQuadraticScore TransformedFit::classical(const QuadraticForms& forms,
                                               const LinearParts& linear) const {
  return classical_score(forms, cross(linear.directions, linear.directions), linear.shift,
                         square(sigma) * x.unscaled_covariance());
}

LinearQuadraticScore TransformedFit::score(const QuadraticForms& forms,
                                           const Grouping* const clusters) const {
  if (clusters == nullptr) return classical(forms, linear_parts(forms));
  const Index p = forms.count();
  const Vector e = evaluated(residuals / sigma);
  const Vector centres = forms.traces / forms.df;
  Matrix shift = Matrix::Zero(x.rank(), p);
  Matrix images = unfilled(e.size(), p);
  for (Index j = 0; j < p; ++j) {
    if (forms.is_lag[j]) shift.col(j) = x.coefficients(lags.col(j));
    images.col(j) = forms.is_lag[j] ? Vector(x.residuals(lags.col(j)) / sigma) : forms.image(j, e);
  }
  return {
      cross(images, images) + forms.products() - forms.through_variance() + forms.jacobian_excess,
      shift,
      cluster_covariance(forms.inflation(*clusters).asDiagonal() *
                             join({images - times(e, centres.transpose()), sigma * x.influence()}),
                         e, *clusters, forms.matrices(), centres)};
}

}  // namespace semisar

#include "nonlinear/curve_design.h"

#include <utility>

#include "network/products.h"

namespace semisar {

Matrix around_means(const Regression& regression, Matrix columns) {
  if (!regression.absorbs_constant()) return regression.within(std::move(columns));
  const Vector constant = regression.constant();
  const Matrix means = cross(constant, columns) / constant.squaredNorm();
  Matrix result = regression.within(std::move(columns));
  for (Index j = 0; j < result.cols(); ++j) result.col(j) += means(0, j) * constant;
  return result;
}

CurveData::CurveData(const Regression& model, const Network& weights)
    : regression(model),
      network(weights),
      scales(model.constant()),
      x(full_rank(around_means(model, model.x), kRegressorAbsorbed)),
      lagged(multiply(weights.w(), model.response.cwiseQuotient(scales))),
      target(model.response - model.offset),
      left(residuals(target)),
      shares(model.effects == nullptr ? Vector::Ones(target.size())
                                      : model.effects->one_minus_leverage()) {
  shares -= row_dots(own_basis(), own_basis());
}

MatrixRef CurveData::own_basis() const {
  return x.q().rightCols(x.rank() - (regression.absorbs_constant() ? 1 : 0));
}

Matrix CurveData::residuals(Matrix columns) const {
  return x.residuals(around_means(regression, std::move(columns)));
}

// B-splines sum to one, so the intercept is added to each of their coefficients.
CurveFit curve_fit(const NaturalBasis& basis, const Vector& coefficients, const Matrix& covariance,
                   Vector residuals, const double df) {
  const Index k = coefficients.size() - basis.size() - 1;
  const Index p = basis.splines().size();
  Matrix map = Matrix::Zero(k + p, coefficients.size());
  map.block(0, 1, k, k).setIdentity();
  map.col(0).tail(p).setOnes();
  map.bottomRightCorner(p, basis.size()) = basis.to_splines();
  const Vector estimates = times(map, coefficients);
  return {estimates.head(k),         basis.splines().breaks(), estimates.tail(p),
          sandwich(map, covariance), std::move(residuals),     df};
}

}  // namespace semisar

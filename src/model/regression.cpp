#include "model/regression.h"

#include "dense/least_squares.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

Matrix Regression::columns(const SpatialTerms& terms) const {
  return join({x, evaluated(response - offset),
               terms.lag().present() ? lags(terms) : Matrix::Zero(response.size(), 1)});
}

// The regressors part the units that have the same response.
Vector Regression::probe_key() const {
  const Vector y = response - offset;
  return LeastSquares(x).residuals(Vector(y.array() - y.mean())).cwiseAbs();
}

Matrix Regression::lags(const SpatialTerms& terms) const {
  const SpatialTerms each = terms.lags();
  Matrix lagged = unfilled(response.size(), each.count());
  for (Index k = 0; k < each.count(); ++k) lagged.col(k) = multiply(each[k].weights(), response);
  return lagged;
}

void Regression::require_error_variance(const double residual_norm) const {
  if (!is_negligible(residual_norm, std::max(response.norm(), offset.norm()))) return;
  throw FitError(kExactFit);
}

void require_lag_variation(const double residual_norm, const VectorRef& lagged_response) {
  if (!is_negligible(residual_norm, lagged_response.norm())) return;
  throw FitError(
      "W y is a combination of the regressors, so its effect cannot be told from theirs. Remove "
      "any lag of the response from the formula, or use other weights.");
}

}  // namespace semisar

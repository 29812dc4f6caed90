#include "estimate/regression.h"

#include "dense/least_squares.h"
#include "network/products.h"

namespace semisar {

Jet SpatialParameter::jacobian(const double value) const {
  if (!present()) return {};
  const Jet log_det = system->log_det().at(value);
  if (lost == 0) return copies * log_det;
  return copies * (log_det - lost * log_of(1.0 - lost_eigenvalue * variable(value)));
}

Matrix regression_data(const Regression& regression, const SpatialParameter& lag) {
  const Matrix lagged = lag.present() ? multiply(lag.system->network().w(), regression.response)
                                      : Matrix::Zero(regression.response.size(), 1);
  return join({regression.x, evaluated(regression.response - regression.offset), lagged});
}

}  // namespace semisar

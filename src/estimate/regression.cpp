#include "estimate/regression.h"

#include "dense/least_squares.h"
#include "network/products.h"

namespace semisar {

Matrix regression_data(const Regression& regression, const SpatialParameter& lag) {
  const Matrix lagged = lag.present() ? multiply(lag.system->network().w(), regression.response)
                                      : Matrix::Zero(regression.response.size(), 1);
  return join({regression.x, evaluated(regression.response - regression.offset), lagged});
}

}  // namespace semisar

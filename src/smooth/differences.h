#pragma once

#include <vector>

#include "dense/types.h"

namespace semisar {

// Yatchew's optimal difference weights d_0, ..., d_order: they sum to 0, their squares sum to 1,
// and their autocorrelation is -1 / (2 order) at every lag from 1 to order.
Vector difference_weights(int order);

// Row i of the result is sum_j d_j x(order[i + m - j]), for the m + 1 weights d.
Matrix difference(const MatrixRef& x, const std::vector<int>& order, const Vector& weights);

// The transpose of that map.
Matrix difference_adjoint(const MatrixRef& x, const std::vector<int>& order, const Vector& weights);

}  // namespace semisar

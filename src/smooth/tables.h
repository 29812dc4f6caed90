#pragma once

#include <vector>

#include "dense/types.h"

namespace semisar {

// Functions of one or two variables, known on a grid whose first axis runs fastest. Between its
// points, and beyond its ends, they are linear in each variable.
void interpolate(const std::vector<Vector>& axes, const MatrixRef& table, const MatrixRef& points,
                 Eigen::Ref<Matrix> values);

}  // namespace semisar

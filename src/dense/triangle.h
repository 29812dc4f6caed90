#pragma once

#include <initializer_list>

#include "dense/types.h"

namespace semisar {

// R of the QR decomposition of some columns that stand side by side, without Q or a copy of them.
// Rows are reflected into it a block at a time, so the work stays in the cache. On 5 to 60
// columns, Eigen's whole decomposition of such blocks took about twice as long.
Matrix upper_triangle(std::initializer_list<MatrixRef> parts);

}  // namespace semisar

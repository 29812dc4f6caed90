#pragma once

#include <Eigen/SparseCore>

#include "dense/types.h"

namespace semisar {

// Compressed rows with sorted columns.
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor, int>;
using SparseView = Eigen::Map<const Sparse>;

inline SparseView view(const Sparse& m) {
  return {m.rows(), m.cols(), m.nonZeros(), m.outerIndexPtr(), m.innerIndexPtr(), m.valuePtr()};
}

}  // namespace semisar

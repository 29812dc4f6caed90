#pragma once

#include <complex>
#include <vector>

#include "linalg/types.h"

namespace semisar {

using Eigenvalues = std::vector<std::complex<double>>;

// The host supplies this (lapack.cpp): for a few thousand rows, R's LAPACK is ten times faster
// than Eigen's unblocked solver. Main thread only.
Eigenvalues dense_eigenvalues(Matrix m, bool symmetric);

}  // namespace semisar

#pragma once

#include <complex>
#include <vector>

#include "dense/types.h"

namespace semisar {

using Eigenvalues = std::vector<std::complex<double>>;

// For a few thousand rows, LAPACK is ten times faster than Eigen's unblocked solver. Main thread
// only.
Eigenvalues dense_eigenvalues(Matrix m, bool symmetric);

// A small symmetric matrix with its negative eigenvalues set to zero.
Matrix positive_part(Matrix m);

}  // namespace semisar

#pragma once

#include <complex>
#include <vector>

#include "dense/types.h"

namespace semisar {

using Eigenvalues = std::vector<std::complex<double>>;

// For a few thousand rows, LAPACK is ten times faster than Eigen's unblocked solver. Main thread
// only.
Eigenvalues dense_eigenvalues(Matrix m, bool symmetric);

// Those of a small symmetric matrix, rising, with their vectors. All are NaN if LAPACK fails.
struct SymmetricEigen {
  explicit SymmetricEigen(Matrix m);
  Matrix with(const Vector& others) const;  // the matrix that has these eigenvalues instead

  Matrix vectors;
  Vector values;
};

// A small symmetric matrix with its negative eigenvalues set to zero.
Matrix positive_part(Matrix m);

}  // namespace semisar

#pragma once

#include "network/sparse.h"

namespace semisar {

struct SparseFit {
  Matrix solution;
  Vector variances;  // the diagonal of (a'a)^-1, if asked for
};

// Minimises |a x - right| for a sparse a of full column rank. If `a` holds the columns, for the
// unobserved units, of the matrix that whitens y, this gives their conditional mean and variance.
// Throws a SizeError if its factorisation would take more than `most_flops`.
SparseFit sparse_least_squares(const SparseView& a, const MatrixRef& right, bool with_variances,
                               double most_flops = kInfinity);

}  // namespace semisar

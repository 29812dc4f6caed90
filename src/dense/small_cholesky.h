#pragma once

#include "dense/types.h"
#include "runtime/errors.h"

// L D L' for the many tiny cross-product matrices of local fits and bootstrap statistics. It
// allocates nothing, and leaves out a column that adds nothing to those before it.
namespace semisar {

// Overwrites the lower triangle with L, and the diagonal with 1 / D, or with 0 for a column whose
// pivot is not above its floor. Returns whether every column was kept.
inline bool factor_skipping(Matrix& gram, const Vector& floors) {
  bool complete = true;
  for (Index j = 0; j < gram.cols(); ++j) {
    const bool kept = require_finite(gram(j, j)) > floors[j];
    complete = complete && kept;
    const double reciprocal = gram(j, j) = kept ? 1 / gram(j, j) : 0;
    for (Index k = j + 1; k < gram.cols(); ++k) {
      const double multiplier = gram(k, j) * reciprocal;
      for (Index i = k; i < gram.rows(); ++i) gram(i, k) -= multiplier * gram(i, j);
      gram(k, j) = multiplier;
    }
  }
  return complete;
}

// Solves in place, with zeros for the columns that were left out.
inline void solve_skipping(const Matrix& factor, double* const x) {
  const Index size = factor.rows();
  for (Index j = 0; j < size; ++j) {
    for (Index i = j + 1; i < size; ++i) x[i] -= factor(i, j) * x[j];
  }
  for (Index j = size - 1; j >= 0; --j) {
    double value = x[j] * factor(j, j);
    for (Index i = j + 1; i < size; ++i) value -= factor(i, j) * x[i];
    x[j] = value;
  }
}

}  // namespace semisar

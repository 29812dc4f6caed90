#pragma once

#include <vector>

#include "network/sparse.h"

namespace semisar {

// A Value is a double or Lanes.
template <class Value>
Value row_times(const Sparse& m, const Index row, const Value* const x) {
  Value sum{};
  for (Sparse::InnerIterator it(m, row); it; ++it) sum += it.value() * x[it.index()];
  return sum;
}

// Adds the transpose of a row of m, times a value.
template <class Value>
void add_row(const Sparse& m, const Index row, const Value& value, Value* const sums) {
  for (Sparse::InnerIterator it(m, row); it; ++it) sums[it.index()] += it.value() * value;
}

Vector column_squares(const Sparse& m);

// The cross products X'X - C' diag(squares) C of what is left of some sparse columns X after their
// regression on orthogonal ones. Those have the squared norms `squares`, and the coefficients C.
struct CrossProducts {
  const Sparse& columns;
  const Sparse& coefficients;
  const Vector& squares;

  Sparse formed() const;

  // One over the diagonal at the columns that are `used`, and zero at the others.
  Vector preconditioner(const std::vector<bool>& used) const;

  // Conjugate gradients, which never form the matrix. They overwrite x with the solution that is
  // zero wherever the preconditioner is, or return false if that takes more than `max_steps`.
  // The matrix may be singular if x lies in its range. The tolerance is relative to x.
  template <class Value>
  bool solve(const Vector& preconditioner, double tolerance, int max_steps, Value* x) const;
};

}  // namespace semisar

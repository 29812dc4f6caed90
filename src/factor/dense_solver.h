#pragma once

#include "factor/solver.h"

namespace semisar {

// Holds the whole inverse of I - rho W, from LAPACK, for a W whose factor would be full.
class DenseSolver final : public ExactSolver {
 public:
  DenseSolver(const Network& network, double rho);

  void solve_in_place(Vector& x, bool transposed) const override;
  void solve_in_place(Block& x, bool transposed) const override;
  Vector diagonal_times(const SparseView& b) const override;
  Vector lag_diagonal() const override { return diagonal_times(network_.w()); }

  const Matrix& inverse() const { return inverse_; }

 private:
  const Network& network_;
  template <class Storage>
  void multiply(Storage& x, bool transposed) const;

  Matrix inverse_;
};

}  // namespace semisar

#pragma once

#include <array>

#include "dense/lanes.h"
#include "factor/analysis.h"

namespace semisar {

enum class Keep { kDeterminant, kFactors };

// Below this size of a front, packing for the dense kernel costs more than it saves.
constexpr int kSmallFront = 12;

double log_abs_product(const VectorRef& pivots);

// A multifrontal L D U factorisation in the order of the analysis, with U = L' for a symmetric
// matrix. It does not pivot. That is stable for the matrices met here: positive definite ones,
// and I - rho W, which is an H-matrix while |rho| times the spectral radius of |W| is below one.
class Factor {
 public:
  // The analysis must have its fronts built, and must outlive the factor.
  Factor(const Analysis& analysis, const Vector& values, bool symmetric, Keep keep);

  double log_abs_determinant() const { return log_abs_product(pivots_); }
  bool pivots_positive() const;
  double pivot(const Index row) const { return pivots_[analysis_.plan().step_of[row]]; }

  // Overwrites x with the solution. Needs Keep::kFactors, as does selected_inverse().
  template <class Value>
  void solve(Value* x, bool transposed) const;

  // The entries of the inverse along the pattern (Takahashi, Fagan and Chen 1973).
  Vector selected_inverse() const;

 private:
  // Side 0 is L and side 1 is U'. A symmetric factor has one side, which answers for both.
  const double* panel(const Front& front, const int side) const {
    return panels_[side % sides_].data() + front.panel_start;
  }

  const Analysis& analysis_;
  int sides_;
  Vector pivots_;
  std::array<Vector, 2> panels_;
};

}  // namespace semisar

#pragma once

#include "smooth/spline_basis.h"

namespace semisar {

// The natural cubic splines with `df` coefficients besides a constant. The knots are evenly spaced
// quantiles, with the outer two at 1% and 99% so that no outlier has a piece to itself. Tied values
// can leave fewer coefficients. With a `share_even`, each knot moves that far towards an even grid.
class NaturalBasis {
 public:
  NaturalBasis(const VectorRef& sorted, Index df, double share_even = 0);

  Index size() const { return to_splines_.cols(); }
  const SplineBasis& splines() const { return splines_; }

  // One column of B-spline coefficients for each function.
  const Matrix& to_splines() const { return to_splines_; }

  Matrix design(const VectorRef& x, int derivative) const;

  // The coefficients that, with a constant, take these values at the knots.
  Matrix through(const MatrixRef& values) const;

  // The coefficients of a line with a slope of one.
  Vector line() const { return through(splines_.breaks()); }

 private:
  SplineBasis splines_;
  Matrix to_splines_;
};

}  // namespace semisar

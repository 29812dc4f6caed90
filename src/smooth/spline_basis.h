#pragma once

#include <array>
#include <vector>

#include "network/sparse.h"

namespace semisar {

// Cubic B-splines on increasing breakpoints, continued as straight lines beyond the outer two.
class SplineBasis {
 public:
  explicit SplineBasis(const VectorRef& breaks);

  Index size() const { return knots_.size() - 4; }
  Vector breaks() const { return knots_.segment(3, knots_.size() - 6); }

  // The given derivative (0, 1 or 2) of the four functions that are not zero at x.
  struct Row {
    Index first;
    Eigen::Vector4d values;
  };
  Row row(double x, int derivative) const;

  // One such row for each x.
  Sparse design(const VectorRef& x, int derivative) const;

  // The coefficients of the function f(x) = x.
  Vector greville_points() const;

  // The integrals of the products of second derivatives.
  Matrix roughness() const;

 private:
  // The four functions that are not zero between knots `span` and `span + 1`.
  std::array<double, 4> evaluate(Index span, double x, int derivative) const;

  Vector knots_;
  std::vector<Eigen::Matrix4d> pieces_;  // their derivatives 0 to 3 at the start of each span
};

}  // namespace semisar

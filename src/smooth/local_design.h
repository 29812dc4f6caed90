#pragma once

#include <vector>

#include "smooth/window_sums.h"

namespace semisar {

// The index u and the regressors Z of sum_j Z_j a_j(u), sorted by u, and the rule for windows that
// hold too little data.
class LocalDesign {
 public:
  LocalDesign(const VectorRef& index, const MatrixRef& z, Kernel kernel);

  Index size() const { return index_.size(); }
  Index terms() const { return z_.cols(); }
  Kernel kernel() const { return kernel_; }
  const std::vector<int>& order() const { return order_; }
  const Vector& index() const { return index_; }
  double span() const { return index_[size() - 1] - index_[0]; }

  // Z is held in an orthogonal basis with unit mean squares: z() = Z to_original().
  const RowMatrix& z() const { return z_; }
  const Matrix& to_original() const { return to_original_; }

  // The bandwidth above which the window at each sorted target has more rows than the local fit
  // has coefficients, and two distinct values of u. To report the coefficients, a window also
  // needs a few rows at each level of a two-valued regressor.
  Vector needed_bandwidths(const VectorRef& targets, bool for_coefficients) const;

  // The bandwidth at each sorted target for a curve that is shown: raised to twice what a thin
  // window needs, and until the window holds sqrt(n) rows for each term and so many `values` of u.
  Vector reported_bandwidths(const VectorRef& targets, double bandwidth, Index values) const;

  // The least bandwidth at which no more than 5% of the units have such a thin window.
  double smallest_bandwidth() const;

  // Moves each point that has a thin window, and lies beyond all units that do not, to the nearest
  // of those. A line through an outlier says nothing about the coefficients out there.
  Vector supported(const VectorRef& points, double bandwidth) const;

 private:
  Kernel kernel_;
  std::vector<int> order_;
  Vector index_;
  Vector distinct_;
  RowMatrix z_;
  Matrix to_original_;
  std::vector<Vector> level_indices_;  // u over the rows at one level of a two-valued regressor
};

}  // namespace semisar

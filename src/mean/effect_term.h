#pragma once

#include "dense/grouping.h"

namespace semisar {

// One term of the fixed effects. Each level of a factor has an intercept, and a slope on each
// column of `slopes`. With case weights, every row is multiplied by its `scale`, the root of its
// weight. The columns of one level are consecutive, and are made orthogonal; one that the earlier
// ones determine becomes zero.
class EffectTerm {
 public:
  // Either of the last two may be empty.
  explicit EffectTerm(Grouping factor, Matrix slopes = {}, const Vector& scales = {});

  const Grouping& factor() const { return factor_; }
  const Matrix& slopes() const { return slopes_; }
  Index width() const { return 1 + slopes_.cols(); }  // the columns of one level
  Index columns() const { return factor_.levels() * width(); }

  // The entries of a row are `width()` loadings, from its first column on.
  Index first_column(const Index row) const { return factor_[row] * width(); }
  double loading(const Index row, const Index j) const {
    return loadings_.size() == 0 ? 1 : loadings_(row, j);
  }

  // One over each column's squared norm, or zero for a column of zeros.
  const Vector& inverse_squares() const { return inverse_squares_; }

  // Adds D'x to the totals. A Value is a double or Lanes.
  template <class Value>
  void add_up(const Value* const x, Value* const totals) const {
    if (loadings_.size() == 0) return factor_.add_up(x, totals);
    for (Index i = 0; i < factor_.rows(); ++i) {
      for (Index j = 0; j < width(); ++j) totals[first_column(i) + j] += loadings_(i, j) * x[i];
    }
  }

  // One row of D z.
  template <class Value>
  Value row_times(const Index row, const Value* const z) const {
    if (loadings_.size() == 0) return z[factor_[row]];
    Value sum{};
    for (Index j = 0; j < width(); ++j) sum += loadings_(row, j) * z[first_column(row) + j];
    return sum;
  }

  Matrix coefficients(const MatrixRef& x) const;  // (D'D)^-1 D'x
  Matrix spread(const MatrixRef& z) const;        // D z

  // Turns coefficients of the orthogonal columns into intercepts and slopes.
  void to_slopes(double* coefficients) const;

 private:
  void orthogonalise(Index j);
  Vector level_products(Index a, Index b) const;

  Grouping factor_;
  Matrix slopes_;
  RowMatrix loadings_;  // empty for plain dummies
  Vector inverse_squares_;
  RowMatrix triangles_;  // entry (column of a, b): the multiple of loading a that was taken from b
};

}  // namespace semisar

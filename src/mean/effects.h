#pragma once

#include <optional>

#include "dense/grouping.h"
#include "dense/least_squares.h"
#include "mean/absorber.h"
#include "mean/gram.h"

namespace semisar {

// Fixed effects. D has a dummy for each level of each factor, P projects on D, and Q = I - P
// removes it. The factor with the most levels is removed by its means, and what that leaves of the
// others by their normal equations.
class Effects final : public Absorber {
 public:
  explicit Effects(std::vector<Grouping> factors);

  // The same for the filtered dummies (I - lambda m) D.
  Effects(const Effects& plain, const SparseView& m, double lambda);

  const std::vector<Grouping>& factors() const { return *factors_; }
  Index rows() const { return factors().front().rows(); }
  Index rank() const { return rank_; }

  // The columns of D are in an order of their own. Those of a factor's levels are consecutive.
  Index columns() const { return leading_levels() + rest_.cols(); }
  Index first_column(const std::size_t factor) const { return first_columns_[factor]; }
  bool is_kept(Index column) const;

  void remove_in_place(Block& x, bool transposed) const override;
  Vector one_minus_leverage() const override;

  // The regression on D, with a row for each column and zeros for the redundant ones.
  Matrix coefficients(const MatrixRef& y) const;

  Block spread(const Block& coefficients) const;  // D z
  Block spread_dual(Block coefficients) const;    // D (D'D)^-1 z
  double log_gram() const;                        // log|D'D|

  // What is left of the span of orthonormal columns.
  LeastSquares left_of(const MatrixRef& q) const;

 private:
  Matrix remove_columns(const MatrixRef& x, bool transposed) const override;

  Index leading_levels() const { return leading_ == nullptr ? 0 : leading_->levels(); }

  template <class Value>
  std::vector<Value> regress(const Value* x) const;
  template <class Value>
  void solve(Value* sums) const;
  template <class Value>
  void subtract(const Value* coefficients, Value* x) const;
  template <class Value>
  void remove_values(Value* x) const;

  std::shared_ptr<const std::vector<Grouping>> factors_;
  std::vector<Index> first_columns_;
  const Grouping* leading_ = nullptr;  // none once the dummies are filtered
  Sparse rest_;                        // the other columns of D
  Sparse rest_means_;                  // their means in each level of the leading factor
  std::optional<Gram> gram_;           // of those columns less these means
  Index rank_ = 0;
};

// The dummies of some factors, side by side.
Sparse dummies(const std::vector<const Grouping*>& factors, Index rows);

}  // namespace semisar

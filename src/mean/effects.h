#pragma once

#include <mutex>
#include <optional>

#include "dense/least_squares.h"
#include "mean/absorber.h"
#include "mean/cross_products.h"
#include "mean/effect_term.h"
#include "mean/gram.h"
#include "mean/redundancies.h"

namespace semisar {

// Fixed effects. D has the columns of each term and any other sparse ones, P projects on D, and Q =
// I - P removes it. The term with the most columns is removed level by level, and what that leaves
// of the others by their normal equations. Those are factorised, or solved by iteration where the
// factor would be large and full.
class Effects final : public Absorber {
 public:
  // The `others` may hold any values, and are already multiplied by any scales.
  explicit Effects(std::vector<EffectTerm> terms, const Sparse& others = {});

  // The same for the `filtered` columns of D, by iteration unless their `gram` is given.
  Effects(const Effects& plain, const Sparse& filtered, std::optional<Gram> gram);

  const std::vector<EffectTerm>& terms() const { return *terms_; }
  const Sparse& other_columns() const { return *others_; }  // the last of D
  bool has_other_columns() const { return others_->cols() > 0; }
  Index rows() const { return rest_.rows(); }
  Index rank() const { return rank_; }

  // The columns of D are in an order of their own. Those of one term are consecutive.
  Index columns() const { return leading_columns() + rest_.cols(); }
  Index first_column(const std::size_t term) const { return first_columns_[term]; }
  const std::vector<bool>& kept() const { return kept_; }
  bool is_filtered() const { return leading_ == nullptr && !terms_->empty(); }
  Sparse all_columns() const;

  // Whether the factor of the normal equations is large and nearly full.
  bool fills_in() const;

  // That factor. Where the equations are solved by iteration, it is made anew.
  Gram gram() const;

  void remove_in_place(Block& x, bool transposed) const override;
  Vector one_minus_leverage() const override;  // found once

  // The intercepts and slopes of the regression on D, term by term in the order given and then the
  // others, with zeros for the redundant ones.
  Matrix coefficients(const MatrixRef& y) const;

  Block spread(const Block& coefficients) const;  // D z
  double log_gram() const;                        // log|D'D|
  Vector column_norms() const;

  // D (D'D)^- z, for a generalised inverse that reads only the entries of z that it `uses()`.
  Block spread_dual(Block coefficients, double tolerance) const;
  bool uses(const Index column) const { return kept_[column] || redundancies_.are_known(); }

  // The tolerance of an iteration on blocks, which are random probes or replicates.
  static constexpr double kBlockTolerance = 1e-6;

  // The terms and the other columns of which each level lies within one cluster, of either of two
  // ways. Without clusters, each row is one. A term counts as it was before any filter.
  Effects nested_in(const Grouping* clusters, const Grouping* second) const;

  // What is left of the span of orthonormal columns.
  LeastSquares left_of(const MatrixRef& q) const;

 private:
  struct Leverages {
    std::mutex lock;
    Vector complements;
  };

  Vector exact_one_minus_leverage() const;
  Vector probed_one_minus_leverage() const;
  Matrix remove_columns(const MatrixRef& x, bool transposed) const override;

  Index leading_columns() const { return leading_ == nullptr ? 0 : leading_->columns(); }
  CrossProducts normal_equations() const { return {rest_, rest_on_leading_, leading_squares_}; }
  CrossProducts iterated_equations() const;
  std::vector<bool> rest_kept() const { return {kept_.begin() + leading_columns(), kept_.end()}; }
  void take_leading(const std::vector<const EffectTerm*>& sorted);
  std::vector<bool> prepare_solving();

  template <class Value>
  std::vector<Value> regress(const Value* x, double tolerance) const;
  template <class Value>
  void solve(Value* sums, double tolerance) const;
  template <class Value>
  Value row_of(Index row, const Value* z) const;
  template <class Value>
  void remove_values(Value* x, double tolerance = kBlockTolerance) const;

  std::shared_ptr<const std::vector<EffectTerm>> terms_;
  std::shared_ptr<const Sparse> others_;
  std::vector<Index> first_columns_;
  const EffectTerm* leading_ = nullptr;  // none without terms, or once they are filtered
  Sparse rest_;                          // the other columns of D
  Sparse rest_on_leading_;               // their coefficients on the leading term
  Vector leading_squares_;               // the squared norms of that term's columns
  std::optional<Gram> gram_;             // of those columns less that regression
  Vector preconditioner_;                // in its place, for iteration
  Sparse rest_norms_;                    // a diagonal matrix, where those columns are orthogonal
  Redundancies redundancies_;            // among those columns
  std::vector<bool> kept_;               // the columns of D that are not redundant
  Index rank_ = 0;
  std::shared_ptr<Leverages> leverages_ = std::make_shared<Leverages>();
};

// Whether iteration with sparse columns of so many entries is faster than a full factor.
bool iteration_pays(Index columns, double entries);

// A dummy for each level.
Sparse dummies(const Grouping& factor);

}  // namespace semisar

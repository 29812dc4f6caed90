#pragma once

#include <vector>

#include "mean/cross_products.h"

namespace semisar {

// What is redundant among the dummies of two factors. The levels that rows connect form a
// component. Adding a constant to its effects of one factor, and taking it from those of the other,
// changes nothing. Leaving out one level of each component would make the normal equations regular,
// but would also slow their iteration and double the variance of random probes. So the equations
// stay singular, and these directions are taken out of their right-hand side.
class Redundancies {
 public:
  Redundancies() = default;  // none are known

  // Among the levels of the smaller factor, once the larger is removed. Row g of `meetings` has an
  // entry for each level that meets level g of the larger.
  explicit Redundancies(const Sparse& meetings);

  // The same among the levels of both factors, those of the larger first.
  Redundancies of_both(const Sparse& meetings) const;

  bool are_known() const { return directions_.rows() > 0; }
  Index largest_component() const;
  std::vector<bool> all_but_one_of_each() const;

  // Projects a right-hand side on the range of the normal equations.
  template <class Value>
  void remove_from(Value* const sums) const {
    for (Index c = 0; c < directions_.rows(); ++c)
      add_row(directions_, c, (-1 / real(size(c))) * row_times(directions_, c, sums), sums);
  }

  // Moves to the solution that is zero at the one level of each component that is not `kept`.
  template <class Value>
  void normalise(const std::vector<bool>& kept, Value* const solution) const {
    for (Index c = 0; c < directions_.rows(); ++c) {
      Sparse::InnerIterator it(directions_, c);
      while (it && kept[it.index()]) ++it;
      if (it) add_row(directions_, c, -it.value() * solution[it.index()], solution);
    }
  }

 private:
  Index size(const Index component) const {
    return directions_.outerIndexPtr()[component + 1] - directions_.outerIndexPtr()[component];
  }

  Sparse directions_;  // a row of signs for each component
};

}  // namespace semisar

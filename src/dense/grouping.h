#pragma once

#include <vector>

#include "dense/types.h"

namespace semisar {

// A factor: the level of each row, from 0. Every level has a row.
class Grouping {
 public:
  explicit Grouping(std::vector<int> codes);

  Index rows() const { return static_cast<Index>(codes_.size()); }
  Index levels() const { return sizes_.size(); }
  int operator[](const Index row) const { return codes_[row]; }
  const Vector& sizes() const { return sizes_; }

  // Adds each row to the total of its level. A Value is a double or Lanes.
  template <class Value>
  void add_up(const Value* const x, Value* const totals) const {
    for (Index i = 0; i < rows(); ++i) totals[codes_[i]] += x[i];
  }

  // These have a row for each level, and spread() goes back to the rows.
  Matrix sums(const MatrixRef& x) const;
  Matrix means(const MatrixRef& x) const;
  Matrix spread(const MatrixRef& by_level) const;

 private:
  std::vector<int> codes_;
  Vector sizes_;
};

}  // namespace semisar

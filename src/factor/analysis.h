#pragma once

#include <string>
#include <vector>

#include "factor/elimination.h"

namespace semisar {

// A run of pivot columns that share their rows, held as one dense square while it is eliminated.
struct Front {
  int first;  // the step of its first pivot
  int pivots;
  int size;         // pivots and the rows below them
  int first_child;  // fronts, in increasing order; -1 ends the list
  int next_sibling;
  Index rows_start;   // into Analysis::rows() and Analysis::positions()
  Index panel_start;  // into the stored factor
  Index entries_start;
  Index entries_end;

  int below() const { return size - pivots; }
};

// An entry of the matrix on or below the diagonal, and where its front wants it.
struct FrontEntry {
  int row;
  int column;
  int lower;  // position in the pattern
  int upper;  // position of its mirror image
};

// A run of fronts that holds whole subtrees, and so waits for no other front.
struct Branch {
  int first;
  int end;
};

// The symbolic part of a factorisation, shared by every matrix whose entries lie in the pattern
// of I + m + m'. Such matrices are passed as vectors of values along that pattern.
class Analysis {
 public:
  explicit Analysis(const SparseView& m);

  // Lays out the fronts, which takes memory in proportion to the fill, or refuses if that is too
  // large. The cost in plan() can be read before.
  void build_fronts();
  std::string described_size() const;  // the size of the factor and the limit, for a refusal

  Index size() const { return pattern_.rows(); }
  const Elimination& plan() const { return plan_; }
  const std::vector<Front>& fronts() const { return fronts_; }
  const Sparse& pattern() const { return pattern_; }

  // The parts of the tree that threads take, in order. The fronts outside them are the trunk. They
  // do not depend on the number of threads, and a small problem has none.
  const std::vector<Branch>& branches() const { return branches_; }

  const std::vector<FrontEntry>& entries() const { return entries_; }
  Index panel_size() const { return panel_size_; }
  Index largest_front() const { return largest_front_; }

  // The steps of a front's rows, and the place in the parent front of each row below the pivots.
  const int* rows(const Front& front) const { return rows_.data() + front.rows_start; }
  const int* positions(const Front& front) const {
    return positions_.data() + front.rows_start + front.pivots;
  }

  Vector align(const SparseView& m) const;
  Vector filter_values(Vector aligned, double rho) const;  // I - rho m
  void add_diagonal(const Vector& added, Vector& values) const;
  Vector scale_columns(const Vector& values, const Vector& factors) const;
  Vector diagonal(const Vector& values) const;
  Vector row_products(const Vector& a, const Vector& b) const;  // sum_j a_ij b_ij

 private:
  void group_pivots();
  void find_branches();
  void lay_out(Front& front, const std::vector<int>& mirror, std::vector<int>& position);

  Sparse pattern_;
  Elimination plan_;
  std::vector<int> diagonal_;
  std::vector<Front> fronts_;
  std::vector<Branch> branches_;
  std::vector<int> rows_;
  std::vector<int> positions_;
  std::vector<FrontEntry> entries_;
  Index panel_size_ = 0;
  Index largest_front_ = 0;
};

}  // namespace semisar

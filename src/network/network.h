#pragma once

#include <optional>
#include <vector>

#include "network/sparse.h"

namespace semisar {

// A weights matrix, and the facts about it that choose among algorithms. All of them are found
// from the numbers.
class Network {
 public:
  // R's compressed columns of W are the compressed rows of W'. They must outlive the network.
  explicit Network(const SparseView& transposed);

  Index size() const { return w_.rows(); }
  double links() const { return real(w_.nonZeros()); }
  SparseView w() const { return view(w_); }
  SparseView wt() const { return wt_; }
  SparseView side(const bool transposed) const { return transposed ? wt() : w(); }

  // So full that methods for sparse matrices only lose time.
  bool is_dense() const { return links() > 0.2 * square(real(size())); }

  bool symmetric() const { return symmetric_; }
  bool non_negative() const { return non_negative_; }

  // Whether S = diag(scale) W diag(scale)^-1 is symmetric for some positive scale, as it is for
  // any symmetric matrix whose rows were then rescaled.
  bool symmetrisable() const { return scale_.size() > 0; }
  const Vector& scale() const { return scale_; }

  // S if there is one, and otherwise W: a matrix with the eigenvalues and diagonals of powers of W.
  SparseView similar() const;
  SparseView similar_transposed() const { return symmetrisable() ? similar() : wt(); }
  Matrix dense_similar() const;

  // No eigenvalue is larger than this in modulus.
  double norm_bound() const { return norm_bound_; }

  // The sum shared by all rows that have links, if no link leads to a row without any. It is
  // then an eigenvalue.
  std::optional<double> common_row_sum() const { return common_row_sum_; }

  // Calls visit(j) for each link between the unit and a unit j, in either direction.
  template <class Visit>
  void for_each_adjacent(const int unit, const Visit& visit) const {
    for (Sparse::InnerIterator it(w_, unit); it; ++it) visit(static_cast<int>(it.index()));
    if (symmetrisable()) return;
    for (SparseView::InnerIterator it(wt_, unit); it; ++it) visit(static_cast<int>(it.index()));
  }

  struct Survey {
    Index components = 0;
    double flops = 0;  // a forecast for one factorisation, at far less than the cost of ordering
    std::vector<int> order;  // the units as the search reached them, with neighbours close together
  };
  Survey survey() const;

 private:
  void measure_rows();
  void find_scale();

  SparseView wt_;
  Sparse w_;
  Vector scale_;
  Vector similar_values_;
  bool symmetric_ = false;
  bool non_negative_ = true;
  double norm_bound_ = 0;
  std::optional<double> common_row_sum_;
};

}  // namespace semisar

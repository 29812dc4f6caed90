#pragma once

#include <functional>

#include "dense/grouping.h"
#include "network/sparse.h"

namespace semisar {

// The weight K_ij with which the product of the scores of two rows counts in a covariance. It is
// the same for all rows of a cell, which is a cluster, or a place in a period.
struct ErrorKernel {
  // The product with a matrix over the cells, each of whose weights is raised to some power.
  using Product = std::function<Matrix(const MatrixRef&, int power)>;

  Grouping cells;
  Product times;
  bool is_diagonal;  // whether only the rows of one cell are joined

  // The sum over all pairs of rows of the products of their scores, times their weights.
  Matrix products(const MatrixRef& scores) const;

  double reach = 1;  // about how many cells have a weight with any one
};

// One within a cluster, or within either of two if there is a `second`. They must outlive this.
ErrorKernel cluster_kernel(const Grouping& first, const Grouping* second);

// A kernel between places times one between periods (Conley 1999; Driscoll and Kraay 1998). The
// arrays of `time` must outlive this.
ErrorKernel space_time_kernel(const Grouping& places, const Grouping& periods,
                              ErrorKernel::Product space, const SparseView& time);

// m x, with each entry of m raised to the power.
Matrix powered_product(const SparseView& m, const MatrixRef& x, int power);

// The rows, level after level.
std::vector<int> rows_by_level(const Grouping& levels);

// A level for each pair of levels that occurs.
Grouping intersection(const Grouping& first, const Grouping& second);

}  // namespace semisar

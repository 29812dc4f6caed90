#pragma once

#include <vector>

#include "dense/types.h"

namespace semisar {

// The positions of x in increasing order. Ties keep the order they came in.
std::vector<int> sort_order(const VectorRef& x);

Matrix gather_rows(const MatrixRef& x, const std::vector<int>& rows);

inline Vector sorted_values(const VectorRef& x) { return gather_rows(x, sort_order(x)); }

Vector distinct_values(const VectorRef& sorted);

// A quantile by linear interpolation, as R's quantile() does by default.
double sorted_quantile(const VectorRef& sorted, double probability);

// The same for values in any order. Only those near a quantile are sorted.
Vector quantiles(const VectorRef& values, const VectorRef& probabilities);

// For each of the sorted targets, the distance to the k-th nearest of the sorted points.
Vector kth_distances(const VectorRef& points, const VectorRef& targets, Index k);

// The quantiles of each row at these probabilities, as those of type 5 in R. The k-th smallest of n
// values stands at the probability (k - 1/2) / n.
Matrix row_quantiles(const MatrixRef& values, const VectorRef& probabilities);

}  // namespace semisar

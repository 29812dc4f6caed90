#pragma once

#include <vector>

#include "network/sparse.h"

namespace semisar {

// The transpose of the matrix whose row i holds the next counts[i] of the values, in the columns
// that `neighbours` numbers from 1. Values given twice for one place are summed.
Sparse transposed_links(const int* counts, Index units, const int* neighbours,
                        const VectorRef& values);

// One matrix over the rows of a panel. Row r is unit `positions[r]` of `blocks[periods[r]]`, both
// counted from 0, and each unit of a period's block has exactly one row.
Sparse stacked(const std::vector<SparseView>& blocks, const std::vector<int>& periods,
               const std::vector<int>& positions);

Sparse transpose(const SparseView& m);

// diag(s) m diag(s)^-1.
Sparse conjugated_by(const SparseView& m, const Vector& s);

bool same_pattern(const SparseView& a, const SparseView& b);

// The sum of the matrices times these values, without entries that are zero.
Sparse combination(const std::vector<SparseView>& matrices, const VectorRef& values);

// The root of a node in a forest of disjoint sets, in which each root links to itself. It shortens
// the path on its way.
inline int root_of(std::vector<int>& link, int node) {
  while (link[node] != node) node = link[node] = link[link[node]];
  return node;
}

}  // namespace semisar

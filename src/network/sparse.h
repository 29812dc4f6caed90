#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "dense/types.h"

namespace semisar {

// Compressed rows with sorted columns.
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor, int>;
using SparseView = Eigen::Map<const Sparse>;

inline SparseView view(const Sparse& m) {
  return {m.rows(), m.cols(), m.nonZeros(), m.outerIndexPtr(), m.innerIndexPtr(), m.valuePtr()};
}

// Asks for the rows that follow `position` in a queue. Among units in no spatial order, each would
// be a miss in the cache. GCC drops a call that only prefetches, unless it is inlined first.
[[gnu::always_inline]] inline void prefetch_ahead(const SparseView& m,
                                                  const std::vector<int>& queue,
                                                  const std::size_t position,
                                                  const bool with_values) {
  constexpr std::size_t kAhead = 12;
  if (position + 2 * kAhead >= queue.size()) return;
  __builtin_prefetch(m.outerIndexPtr() + queue[position + 2 * kAhead]);
  const int* const ends = m.outerIndexPtr() + queue[position + kAhead];
  for (const int p : {ends[0], ends[1]}) {
    __builtin_prefetch(m.innerIndexPtr() + p);
    if (with_values) __builtin_prefetch(m.valuePtr() + p);
  }
}

}  // namespace semisar

#pragma once

#include <vector>

#include "network/network.h"
#include "runtime/parallel.h"

namespace semisar {

// Whether neighbours lie so far apart in the numbering that most links miss the cache.
bool is_scattered(const Network& network);

// A copy of a network in which unit k is unit order[k] of the original. Its traces are the same.
class Renumbered {
 public:
  Renumbered(const Network& original, const std::vector<int>& order);
  Renumbered(const Renumbered&) = delete;
  Renumbered& operator=(const Renumbered&) = delete;

  const Network& network() const { return network_; }
  const std::vector<int>& order() const { return order_; }

  // A vector or a block over the units of the original, in the numbering of the copy.
  template <class Storage>
  Storage moved(const Storage& x) const {
    Storage result(x.size());
    parallel_rows(network_.size(), [&](const Index begin, const Index end) {
      for (Index k = begin; k < end; ++k) result[k] = x[order_[k]];
    });
    return result;
  }

  // Columns over the units of the copy, in the numbering of the original.
  Matrix restored(const MatrixRef& columns) const;

 private:
  const std::vector<int> order_;
  const Sparse transposed_;
  const Network network_;
};

}  // namespace semisar

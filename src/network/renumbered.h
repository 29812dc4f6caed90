#pragma once

#include <vector>

#include "network/network.h"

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

  // Columns over the units of the copy, in the numbering of the original.
  Matrix restored(const MatrixRef& columns) const;

 private:
  const std::vector<int> order_;
  const Sparse transposed_;
  const Network network_;
};

}  // namespace semisar

#pragma once

#include <vector>

#include "dense/lanes.h"

namespace semisar {

// Vectors of random signs in which a unit's signs follow the rank of its key, not its row. With a
// key that moves with the unit, an estimate from them does not depend on the order of the rows.
class KeyedProbes {
 public:
  explicit KeyedProbes(const VectorRef& key);

  Index size() const { return static_cast<Index>(ranks_.size()); }
  void fill(Index block, Block& z) const;

 private:
  std::vector<int> ranks_;
};

// Writes the inner product of each pair of blocks, a[i] and b[j] in column i * b.size() + j, to
// the eight rows of `samples` from `block` * 8.
void record_products(const std::vector<Block>& a, const std::vector<Block>& b, Index block,
                     Matrix& samples);

// Such a row as a square matrix.
Matrix as_square(const VectorRef& flat);

// The standard error of the mean of some samples.
double error_of_mean(const VectorRef& samples);

// How many blocks bring the error that `blocks` leave down to the target, and at most `most`.
Index blocks_needed(Index blocks, double error, double target, Index most);

}  // namespace semisar

#pragma once

#include <cstdint>
#include <vector>

#include "dense/grouping.h"
#include "dense/lanes.h"

namespace semisar {

enum class Resampling {
  kResidual,  // with replacement
  kWild,      // with random signs
  // With their own signs, shuffled among residuals of about the same size. Given the sizes, those
  // signs are exchangeable if the errors are symmetric, and also if they have one distribution.
  kPermuted
};

// The errors of a bootstrap's replicates, made from residuals that must outlive this.
class ErrorDraws {
 public:
  // With clusters, the rows of each share one random sign, whatever the kind.
  ErrorDraws(const VectorRef& residuals, Resampling kind, const Grouping* clusters = nullptr);

  // Fills `draws`, which has a row for each residual, with the eight replicates of a block.
  void fill(std::uint64_t seed, Index block, Block& draws) const;

 private:
  VectorRef residuals_;
  Resampling kind_;
  const Grouping* clusters_;
  std::vector<int> by_size_;
};

}  // namespace semisar

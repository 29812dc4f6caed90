#pragma once

#include <vector>

#include "mean/residual_maker.h"
#include "model/regression.h"

namespace semisar {

// Errors that are correlated within clusters bias a quadratic form r'F r by its blocks within the
// clusters. With a dot for keeping only those, e'D e for D = (R.)^-1 (F.) has that expectation;
// equation (18.6).
class ClusterBlocks {
 public:
  // The clusters must outlive this. The weights say which of them are neighbours.
  ClusterBlocks(const Grouping& clusters, const std::vector<SparseView>& weights);

  // D e, for F = R K, or with `both_sides` for R K R.
  Vector centred(const ResidualMaker& maker, const Operator& k, bool both_sides, const Vector& e);

 private:
  Vector within_blocks(const std::function<void(Block&)>& map, const Vector& x) const;

  const Grouping& clusters_;
  std::vector<int> colours_;  // clusters of one colour share a vector, with random signs
  Vector signs_;
  Index blocks_;
  int steps_ = 0;  // of the solution with R., once they are settled
};

}  // namespace semisar

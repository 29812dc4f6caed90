#include "recentred/cluster_blocks.h"

#include <algorithm>
#include <numeric>

#include "mean/effect_probes.h"
#include "network/colouring.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"
#include "runtime/random.h"

namespace semisar {

ClusterBlocks::ClusterBlocks(const Grouping& clusters, const std::vector<SparseView>& weights)
    : clusters_(clusters), colours_(clusters.levels()), signs_(Vector::Ones(clusters.levels())) {
  constexpr int kClusterColours = 16;
  constexpr double kExactWork = 1e6;              // rows times clusters
  constexpr std::uint64_t kSignSeed = 1U << 24U;  // apart from other probes
  const Index count = clusters.levels();
  std::iota(colours_.begin(), colours_.end(), 0);
  blocks_ = block_count(count);
  if (count <= kClusterColours ||
      !takes(FastPath::kColouredClusters, real(count) * real(clusters.rows()) > kExactWork))
    return;
  colours_ = spread_colours(view(column_graph(dummies(clusters), weights)), kClusterColours);
  blocks_ = block_count(kClusterColours);
  for (Index g = 0; g < count; ++g) signs_[g] = RandomStream(kSignSeed, g).sign();
}

// The product of x with the blocks of a linear map.
Vector ClusterBlocks::within_blocks(const std::function<void(Block&)>& map, const Vector& x) const {
  Vector result = unfilled<Vector>(x.size());
  parallel_for(blocks_, [&](const Index block) {
    const auto for_each_row = [&](const auto& use) {
      for (Index i = 0; i < x.size(); ++i) {
        const int colour = colours_[clusters_[i]];
        if (colour / kLanes == block) use(i, colour % kLanes, signs_[clusters_[i]]);
      }
    };
    Block z(x.size(), Lanes{});
    for_each_row(
        [&](const Index i, const int lane, const double sign) { z[i].set(lane, sign * x[i]); });
    map(z);
    for_each_row(
        [&](const Index i, const int lane, const double sign) { result[i] = sign * z[i][lane]; });
  });
  checkpoint();
  return result;
}

// The blocks of R have their eigenvalues between zero and one, and most are one. Richardson's steps
// leave alone the directions that the mean all but fits. Their number is settled at the first call,
// so that the score stays smooth.
Vector ClusterBlocks::centred(const ResidualMaker& maker, const Operator& k, const bool both_sides,
                              const Vector& e) {
  constexpr int kMostSteps = 12;
  constexpr double kSettled = 2e-3;
  const auto residuals = [&maker](Block& z) { maker.apply(z, false); };
  const Vector right = within_blocks(
      [&](Block& z) {
        if (both_sides) residuals(z);
        k(z, false);
        residuals(z);
      },
      e);
  Vector solution = right;
  for (int step = 1; step <= (steps_ > 0 ? steps_ : kMostSteps); ++step) {
    const Vector change = right - within_blocks(residuals, solution);
    solution += change;
    if (steps_ == 0 && (change.norm() <= kSettled * solution.norm() || step == kMostSteps))
      steps_ = step;
  }
  return solution;
}

}  // namespace semisar

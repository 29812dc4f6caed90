#include "dense/probes.h"

#include <algorithm>

#include "dense/sorting.h"
#include "runtime/parallel.h"
#include "runtime/random.h"

namespace semisar {

KeyedProbes::KeyedProbes(const VectorRef& key) : ranks_(key.size()) {
  const std::vector<int> order = sort_order(key);
  for (int rank = 0; rank < key.size(); ++rank) ranks_[order[rank]] = rank;
}

void KeyedProbes::fill(const Index block, Block& z) const {
  z.resize(ranks_.size());
  parallel_rows(size(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i) z[i] = random_signs(RandomStream(block, ranks_[i]).bits());
  });
}

void record_products(const std::vector<Block>& a, const std::vector<Block>& b, const Index block,
                     Matrix& samples) {
  Index column = 0;
  for (const Block& left : a) {
    for (const Block& right : b) {
      const Lanes product = dot(left, right);
      for (int lane = 0; lane < kLanes; ++lane)
        samples(block * kLanes + lane, column) = product[lane];
      ++column;
    }
  }
}

Matrix as_square(const VectorRef& flat) {
  const auto size = static_cast<Index>(std::lround(std::sqrt(real(flat.size()))));
  return Eigen::Map<const Matrix>(flat.data(), size, size).transpose();
}

double error_of_mean(const VectorRef& samples) {
  const double count = real(samples.size());
  return (samples.array() - samples.mean()).matrix().norm() / std::sqrt(count * (count - 1));
}

Index blocks_needed(const Index blocks, const double error, const double target, const Index most) {
  if (!(error > target)) return blocks;
  const double wanted = std::ceil(real(blocks) * square(error / target));
  return std::max(blocks, static_cast<Index>(std::min(wanted, real(most))));
}

}  // namespace semisar

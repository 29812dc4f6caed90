#include "inference/error_draws.h"

#include <algorithm>
#include <array>

#include "dense/sorting.h"
#include "runtime/random.h"

namespace semisar {
namespace {

constexpr double kSmallestStratum = 10;

// Each stratum has about sqrt(n) units. A unit's signs for the eight lanes are the bits of a byte.
void permute_signs(const VectorRef& residuals, const std::vector<int>& by_size,
                   std::vector<RandomStream>& streams, Block& draws) {
  const Index n = residuals.size();
  const Index strata = std::max<Index>(
      1, static_cast<Index>(real(n) / std::max(kSmallestStratum, std::sqrt(real(n)))));
  std::vector<std::uint16_t> signs(n);  // as bytes, they could alias the streams
  for (Index stratum = 0; stratum < strata; ++stratum) {
    const auto first = by_size.begin() + stratum * n / strata;
    const auto last = by_size.begin() + (stratum + 1) * n / strata;
    std::array<Index, kLanes> positives{};
    positives.fill(std::count_if(first, last, [&](const int unit) { return residuals[unit] > 0; }));
    for (auto unit = first; unit != last; ++unit) {
      const Index remaining = last - unit;
      unsigned bits = 0;
#pragma GCC unroll 8
      for (unsigned lane = 0; lane < kLanes; ++lane) {
        const bool positive = streams[lane].below(remaining) < positives[lane];
        positives[lane] -= static_cast<Index>(positive);
        bits |= static_cast<unsigned>(positive) << lane;
      }
      signs[*unit] = static_cast<std::uint16_t>(bits);
    }
  }
  for (Index i = 0; i < n; ++i)
    draws[i] = std::abs(residuals[i]) * random_signs(std::uint64_t{signs[i]} << 56U);
}

}  // namespace

ErrorDraws::ErrorDraws(const VectorRef& residuals, const Resampling kind,
                       const Grouping* const clusters)
    : residuals_(residuals),
      kind_(kind),
      clusters_(clusters),
      by_size_(kind == Resampling::kPermuted ? sort_order(residuals.cwiseAbs())
                                             : std::vector<int>()) {}

void ErrorDraws::fill(const std::uint64_t seed, const Index block, Block& draws) const {
  const Index n = residuals_.size();
  std::vector<RandomStream> streams;
  streams.reserve(kLanes);
  for (int lane = 0; lane < kLanes; ++lane) streams.emplace_back(seed, block * kLanes + lane);
  if (clusters_ != nullptr) {
    Block signs(clusters_->levels());
    for (Lanes& sign : signs) sign = random_signs(streams.front().bits());
    for (Index i = 0; i < n; ++i) draws[i] = residuals_[i] * signs[(*clusters_)[i]];
    return;
  }
  if (kind_ == Resampling::kPermuted) return permute_signs(residuals_, by_size_, streams, draws);
  for (Index i = 0; i < n; ++i) {
    const auto draw = [&](const int lane) {
      RandomStream& stream = streams[lane];
      return kind_ == Resampling::kWild ? stream.sign() * residuals_[i]
                                        : residuals_[stream.below(n)];
    };
    draws[i] = {Lanes::Quad{draw(0), draw(1), draw(2), draw(3)},
                Lanes::Quad{draw(4), draw(5), draw(6), draw(7)}};
  }
}

}  // namespace semisar

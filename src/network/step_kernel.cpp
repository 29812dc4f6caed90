#include "network/step_kernel.h"

#include <algorithm>
#include <string>
#include <vector>

#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr double kMaxEntries = 2e8;
constexpr Index kSampledUnits = 200;
constexpr Index kParts = 16;

// The units around one unit, ring by ring.
class Rings {
 public:
  Rings(const Network& network, const Index neighbours)
      : network_(network), neighbours_(neighbours), centre_of_(network.size(), -1) {}

  // Each unit may be the centre once.
  void spread_from(const int centre) {
    reached_.assign(1, centre);
    ends_.assign(1, 1);
    centre_of_[centre] = centre;
    for (std::size_t next = 0; static_cast<Index>(reached_.size()) <= neighbours_;) {
      for (; next < ends_.back(); ++next) {
        network_.for_each_adjacent(reached_[next], [&](const int other) {
          if (centre_of_[other] != centre) reached_.push_back(other);
          centre_of_[other] = centre;
        });
      }
      if (reached_.size() == ends_.back()) break;
      ends_.push_back(reached_.size());
    }
  }

  std::size_t size() const { return reached_.size(); }

  double weighted_sum(const double* const x, const int power) const {
    const auto rings = static_cast<double>(ends_.size());
    double left = rings;
    double sum = 0;
    std::size_t next = 0;
    for (const std::size_t end : ends_) {
      double of_ring = 0;
      for (; next < end; ++next) of_ring += x[reached_[next]];
      sum += whole_power(left-- / rings, power) * of_ring;
    }
    return sum;
  }

 private:
  const Network& network_;
  Index neighbours_;
  std::vector<int> centre_of_;
  std::vector<int> reached_;
  std::vector<std::size_t> ends_;
};

void require_affordable(const Network& network, const Index neighbours) {
  const Index n = network.size();
  const Index count = std::min(n, kSampledUnits);
  Rings rings(network, neighbours);
  double entries = 0;
  for (Index j = 0; j < count; ++j) {
    rings.spread_from(static_cast<int>(j * n / count));
    entries += static_cast<double>(rings.size()) * real(n) / real(count);
  }
  if (entries <= kMaxEntries) return;
  throw SizeError(
      "The HAC kernel would have about " + std::to_string(static_cast<long long>(entries / 1e6)) +
      " million entries, and the limit is 200 million. A hub puts all its spokes within "
      "two steps. Lower `hac_neighbours`, give `coords`, or use `se = \"hc\"`.");
}

}  // namespace

Matrix step_kernel_product(const Network& network, const Index neighbours, const MatrixRef& x,
                           const int power) {
  require_affordable(network, neighbours);
  const Index n = network.size();
  Matrix result(n, x.cols());
  parallel_for(kParts, [&](const Index part) {
    Rings rings(network, neighbours);
    for (Index unit = part * n / kParts; unit < (part + 1) * n / kParts; ++unit) {
      rings.spread_from(static_cast<int>(unit));
      for (Index j = 0; j < x.cols(); ++j)
        result(unit, j) = rings.weighted_sum(x.col(j).data(), power);
      if (unit % 256 == 0) checkpoint();
    }
  });
  return result;
}

}  // namespace semisar

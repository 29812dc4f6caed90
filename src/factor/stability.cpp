#include "factor/stability.h"

#include <algorithm>
#include <cmath>

#include "network/spectrum.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "search/scalar.h"

namespace semisar {

double first_failing_pivot(const Factoriser& factoriser, double inside) {
  constexpr int kHalvings = 36;
  Progress progress("Bounding rho", kHalvings);
  const auto holds = [&](const double rho) {
    progress.advance();
    return factoriser.factor(rho, Keep::kDeterminant).pivots_positive();
  };
  const double far = 1000 * std::abs(inside);
  double outside = 1.2 * inside;
  for (; holds(outside); outside *= 1.2) {
    inside = outside;
    if (std::abs(inside) > far) return std::copysign(kInfinity, inside);
  }
  return last_holding(holds, inside, outside, kHalvings);
}

double spectral_radius(const Network& network) {
  constexpr double kCheapFlops = 1e8;
  if (const std::optional<double> sum = network.common_row_sum()) return *sum;
  if (network.symmetrisable()) {
    const Interval bounds = lanczos_extremes(network, 8192).bounds;
    return std::max(-bounds.lower, bounds.upper);
  }
  if (network.non_negative()) {
    Factoriser factoriser(network);
    if (takes(FastPath::kPowerIteration, factoriser.flops() > kCheapFlops)) {
      if (const std::optional<double> root = perron_root(network)) return *root;
    }
    factoriser.prepare();
    return 1 / first_failing_pivot(factoriser, 0.999 / network.norm_bound());
  }
  if (takes(FastPath::kPowerIteration, network.size() > 1000)) return growth_rate(network);
  double radius = 0;
  for (const auto& value : all_eigenvalues(network)) radius = std::max(radius, std::abs(value));
  return radius;
}

bool is_stable(const Network& network) {
  return network.norm_bound() < 1 || perron_bound(network, 40) < 1 || spectral_radius(network) < 1;
}

}  // namespace semisar

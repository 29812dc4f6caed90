#include "logdet/admissible.h"

#include <algorithm>
#include <utility>

#include "runtime/fast_paths.h"

namespace semisar {
namespace {

constexpr Index kComplexSpectrumUnits = 600;  // up to here, complex eigenvalues are simply computed
constexpr int kFinalSteps = 4096;

}  // namespace

AdmissibleRange::AdmissibleRange(const Network& network, FactoriserSource factoriser)
    : network_(network),
      factoriser_(std::move(factoriser)),
      spectrum_{-network.norm_bound(), network.norm_bound()},
      ends_{1 / spectrum_.lower, 1 / spectrum_.upper} {
  if (network.common_row_sum()) effort_[1] = kFinal;
}

Interval AdmissibleRange::searched() const {
  const double far = 1000 / network_.norm_bound();
  return known().within({-far, far});
}

void AdmissibleRange::set_spectrum(const Interval& spectrum, const Effort effort) {
  const double tiny = 1e-10 * network_.norm_bound();
  const std::array<double, 2> extremes{std::min(spectrum.lower, 0.0),
                                       std::max(spectrum.upper, 0.0)};
  for (int side = 0; side < 2; ++side) {
    if (effort_[side] == kFinal) continue;
    ends_[side] = std::abs(extremes[side]) > tiny ? 1 / extremes[side] : (2 * side - 1) * kInfinity;
    effort_[side] = effort;
  }
  if (network_.symmetrisable()) spectrum_ = {1 / searched().lower, 1 / searched().upper};
}

void AdmissibleRange::set_exact(const Interval& extreme_eigenvalues) {
  set_spectrum(extreme_eigenvalues, kFinal);
}

void AdmissibleRange::widen(const int side) {
  const int quick_steps = static_cast<int>(std::clamp(2e7 / network_.links(), 32.0, 512.0));
  if (network_.symmetrisable()) {
    const bool last = effort_[side] == kEstimate;
    const Enclosure enclosure = lanczos_extremes(network_, last ? kFinalSteps : quick_steps);
    set_spectrum(enclosure.bounds, enclosure.sharp || last ? kFinal : kEstimate);
  } else if (effort_[side] == kNorms) {
    // Powers of a nearly triangular W are far larger than its radius suggests, and would swamp a
    // series that was scaled by it.
    const double radius =
        std::max(perron_bound(network_, std::min(quick_steps, 64)), 0.1 * network_.norm_bound());
    spectrum_ = {-radius, radius};
    set_spectrum(spectrum_, kEstimate);
  } else if (!takes(FastPath::kPivotBounds, network_.size() > kComplexSpectrumUnits)) {
    set_exact(real_extremes(all_eigenvalues(network_)));
  } else {
    if (std::isfinite(ends_[side]))
      ends_[side] = first_failing_pivot(factoriser_(), 0.999 * ends_[side]);
    effort_[side] = kFinal;
  }
}

bool AdmissibleRange::widen_near(const double rho) {
  const int side = rho > 0 ? 1 : 0;
  const double near = effort_[side] == kNorms ? 0.9 : 0.98;
  if (effort_[side] == kFinal || rho / ends_[side] < near) return false;
  widen(side);
  return true;
}

bool AdmissibleRange::reach(const double rho) {
  const int side = rho > 0 ? 1 : 0;
  const bool is_costly = network_.size() > kComplexSpectrumUnits;
  if (network_.symmetrisable() || effort_[side] != kEstimate || !is_costly) return false;
  const double target = 1.001 * rho;
  for (double inside = ends_[side]; inside != target;) {
    inside = 1.2 * inside / target < 1 ? 1.2 * inside : target;
    if (!factoriser_().factor(inside, Keep::kDeterminant).pivots_positive()) return false;
  }
  ends_[side] = target;
  return true;
}

void AdmissibleRange::widen_fully() {
  for (int side = 0; side < 2; ++side) {
    while (effort_[side] != kFinal) widen(side);
  }
}

}  // namespace semisar

#include "logdet/sparse_logdet.h"

#include <algorithm>
#include <utility>

#include "factor/determinants.h"

namespace semisar {
namespace {

// With these settings, the error in the second derivative is of the order of 0.02^4.
constexpr Index kWindowNodes = 6;
constexpr double kWindowWidth = 0.02;
constexpr double kTrustedWidth = 0.7;

double middle(const Interval& range) { return (range.lower + range.upper) / 2; }

}  // namespace

SparseLogDet::SparseLogDet(const Factoriser& factoriser, const Interval& admissible,
                           std::unique_ptr<LogDet> guide)
    : factoriser_(factoriser), admissible_(admissible), guide_(std::move(guide)) {}

double SparseLogDet::length_scale(const double rho) const {
  const double nearer_bound = std::min(-admissible_.lower, admissible_.upper);
  const double unit = std::min(nearer_bound, 10 / factoriser_.network().norm_bound());
  return std::min(admissible_.room(rho), std::max(std::abs(rho), unit));
}

const Interpolant& SparseLogDet::nearest_window(const double rho) const {
  const auto distance = [rho](const Interpolant& window) {
    return std::abs(rho - middle(window.range())) / (window.range().upper - window.range().lower);
  };
  return *std::min_element(windows_.begin(), windows_.end(),
                           [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
}

Jet SparseLogDet::at(const double rho) const {
  return windows_.empty() ? guide_->at(rho) : nearest_window(rho).at(rho);
}

Interval SparseLogDet::trusted(const double rho) const {
  if (windows_.empty()) return guide_->trusted(rho);
  const double centre = middle(nearest_window(rho).range());
  const double reach = kTrustedWidth * length_scale(centre);
  return {centre - reach, centre + reach};
}

Refinement SparseLogDet::refine(const double rho, const Tolerance& tolerance) {
  if (!windows_.empty() && nearest_window(rho).range().contains(rho)) return Refinement::kSettled;
  const double reach = kWindowWidth * length_scale(rho);
  // The guide's error is a bound, and some ten times the true one.
  if (!surveyed_ && !(guide_->error(rho).slope * tolerance.sensitivity < 4 * reach)) {
    survey();
    return Refinement::kImproved;
  }
  windows_.emplace_back(
      admissible_, Interval{rho - reach, rho + reach},
      [this](const Vector& rhos) { return values(rhos); }, kWindowNodes);
  return Refinement::kImproved;
}

void SparseLogDet::survey() {
  guide_->survey();
  surveyed_ = true;
}

Vector SparseLogDet::values(const Vector& rhos) const {
  const Analysis& analysis = factoriser_.analysis();
  return log_abs_determinants(
      analysis, rhos.size(),
      [&](const Index j) { return analysis.filter_values(factoriser_.aligned(), rhos[j]); },
      factoriser_.network().symmetrisable());
}

}  // namespace semisar

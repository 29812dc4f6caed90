#include "logdet/spectral_sums.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "runtime/fast_paths.h"

namespace semisar {
namespace {

constexpr Index kDegree = 255;
constexpr Index kWholeSpectrumUnits = 500;

}  // namespace

SpectralSums::SpectralSums(System& system) : system_(system) {
  const Network& network = system.network();
  const bool is_large = system.route() == Route::kSeries || network.size() > kWholeSpectrumUnits;
  if (system.route() == Route::kEigen || !takes(FastPath::kSpectralSeries, is_large)) {
    find_eigenvalues();
    return;
  }
  system.range().widen_near(0.95 / network.norm_bound());
  const double eigen_work = std::pow(real(network.size()), 3) / (network.symmetrisable() ? 16 : 1);
  const double budget = takes(FastPath::kSpectralSeries, system.route() == Route::kSeries)
                            ? kMaxSeriesWork
                            : std::min(kMaxSeriesWork, eigen_work);
  series_.emplace(network, system.range().spectrum(),
                  [budget](const double work) { return work < budget; });
  series_->survey();
}

void SpectralSums::find_eigenvalues() {
  series_.reset();
  eigenvalues_ = all_eigenvalues(system_.network());
  system_.range().set_exact(real_extremes(eigenvalues_));
}

Vector SpectralSums::sum(const SpectralFunction& f) const {
  if (series_) return series_->traces(series_->basis().expand(f, kDegree));
  Vector total = Vector::Zero(f(0).size());
  for (const std::complex<double>& w : eigenvalues_) total += f(w).real();
  return total;
}

Vector SpectralSums::errors(const SpectralFunction& f) const {
  if (!series_) return Vector::Zero(f(0).size());
  return series_->trace_errors(series_->basis().expand(f, kDegree));
}

bool SpectralSums::refine(const SpectralFunction& f, const Vector& tolerances) {
  if (!series_) return false;
  const Refinement outcome = series_->refine(series_->basis().expand(f, kDegree), tolerances);
  if (outcome == Refinement::kGaveUp) find_eigenvalues();
  return outcome != Refinement::kSettled;
}

Vector SpectralSums::mean_sum(const SpectralFunction& f) {
  if (!mean_basis_) {
    system_.range().widen_near(0.95 / system_.network().norm_bound());
    mean_sums_ =
        mean_basis_.emplace(system_.network(), system_.range().spectrum()).mean_sums(kDegree);
  }
  return cross(mean_basis_->expand(f, kDegree), mean_sums_);
}

Interval SpectralSums::usable() const {
  Interval range = system_.range().searched();
  if (series_) range = range.within(series_->basis().convergent());
  return mean_basis_ ? range.within(mean_basis_->convergent()) : range;
}

// The map takes a line or a circle to one whose farthest point from zero is the image of an end.
double SpectralSums::largest_ratio(const double a, const double b, const double rho) {
  const auto ratio = [=](const std::complex<double> w) {
    return std::abs((a + b * w) / (1.0 - rho * w));
  };
  const auto at_ends = [&] {
    const Interval& ends = system_.range().spectrum();
    return std::max(ratio(ends.lower), ratio(ends.upper));
  };
  if (series_ && at_ends() >= 1 && system_.network().symmetrisable()) system_.range().widen_fully();
  double largest = series_ ? at_ends() : 0;
  for (const std::complex<double>& w : eigenvalues_) largest = std::max(largest, ratio(w));
  return largest;
}

}  // namespace semisar

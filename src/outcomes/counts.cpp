#include "outcomes/counts.h"

namespace semisar {
namespace {

constexpr double kNegligible = 32;  // the log of the integrand falls this far before the sum ends

// log Phi(z), whose slope is the inverse Mills ratio.
Jet log_probit(const double z) {
  const double value = log_normal_cdf(z);
  const double mills = std::exp(log_normal_density(z) - value);
  return {value, mills, -mills * (z + mills)};
}

// The log of the probability that a Poisson count lies in a range, whose upper end may be infinite,
// as a function of the log of its mean. The sum runs outwards from its largest term.
Jet log_poisson_range(const Interval& range, const double log_mean) {
  const double mean = std::exp(log_mean);
  const auto log_term = [&](const double y) { return y * log_mean - mean - std::lgamma(y + 1); };
  const double reach = 12 * std::sqrt(mean) + 12;
  if (range.lower < mean - reach && range.upper > mean + reach) return {0, 0, 0};
  const double peak = range.clamp(std::floor(mean));
  double sum = 1;
  for (const int side : {-1, 1}) {
    double term = 1;
    double y = peak;
    while (term > 1e-17 && y != (side < 0 ? range.lower : range.upper)) {
      sum += term *= side < 0 ? y / mean : mean / (y + 1);
      y += side;
    }
  }
  const double value = log_term(peak) + std::log(sum);
  const auto edge = [&](const double y) {
    return std::isfinite(y)
               ? Eigen::Vector2d(y * std::exp(log_term(y) - value) * Eigen::Vector2d(1, y - mean))
               : Eigen::Vector2d(0, 0);
  };
  const Eigen::Vector2d slopes = edge(range.lower) - edge(range.upper + 1);
  return {value, slopes[0], slopes[1] - square(slopes[0])};
}

}  // namespace

// Newton's method from between the cavity and the count. Steps of at most one keep it from
// overshooting into the steep side of the probability.
Normal CountOutcome::laplace_approximation(const Index unit, const Normal& cavity) const {
  const Guess seen = guess(unit);
  const double share = seen.precision / (seen.precision + 1 / cavity.variance);
  Normal at{cavity.mean + share * (seen.value - cavity.mean), cavity.variance};
  for (int step = 0; step < 500; ++step) {
    const Jet kernel = log_kernel(unit, at.mean);
    at.variance = 1 / (1 / cavity.variance - std::min(kernel.curvature, 0.0));
    const double change = at.variance * (kernel.slope - (at.mean - cavity.mean) / cavity.variance);
    at.mean += Interval{-1, 1}.clamp(change);
    if (square(change) < 1e-6 * at.variance) break;
  }
  return at;
}

// The trapezoidal rule converges geometrically for a smooth integrand that vanishes at both ends.
// It walks out from the mode, so unlike Gauss-Hermite it also follows a long tail on one side.
Tilted CountOutcome::tilt(const Index unit, const Normal& cavity, const Vector& /*cuts*/) const {
  const Normal peak = laplace_approximation(unit, cavity);
  const double step = std::min(0.7 * std::sqrt(peak.variance), widest_step(unit));
  const auto log_integrand = [&](const double z) {
    return log_kernel(unit, z).value - square(z - cavity.mean) / (2 * cavity.variance);
  };
  const double highest = log_integrand(peak.mean);
  PowerSums sums;
  sums.add(0, 1);
  for (const int side : {-1, 1}) {
    for (int node = side; std::abs(node) < 100000; node += side) {
      const double log_weight = log_integrand(peak.mean + node * step) - highest;
      if (!(log_weight > -kNegligible)) break;
      sums.add(node, std::exp(log_weight));
    }
  }
  return sums.distribution(
      peak.mean, step,
      log_constants_[unit] + highest + std::log(step / std::sqrt(2 * kPi * cavity.variance)));
}

PoissonOutcome::PoissonOutcome(const VectorRef& counts, const VectorRef& log_exposures,
                               Matrix ranges)
    : CountOutcome(counts), log_exposures_(log_exposures), ranges_(std::move(ranges)) {
  for (Index i = 0; i < size(); ++i) {
    const double y = counts[i];
    if (y > 0 && !is_suppressed(i)) set_log_constant(i, y * (std::log(y) - 1) - std::lgamma(y + 1));
  }
}

// The probability of a range of counts has an edge as sharp as the peak of the count at its end.
double PoissonOutcome::widest_step(const Index unit) const {
  return is_suppressed(unit) ? std::min(0.4, 0.7 / std::sqrt(response(unit) + 1)) : 0.4;
}

Guess PoissonOutcome::guess(const Index unit) const {
  if (is_suppressed(unit)) {
    const double typical = std::min(ranges_.row(unit).mean(), 1.5 * response(unit));
    return {std::log(typical + 0.5) - log_exposures_[unit], 1};
  }
  const double count = response(unit) + 0.5;
  return {std::log(count) - log_exposures_[unit], count};
}

// exp(z) times a normal density is another one, moved by its variance.
double PoissonOutcome::expected_rate(const Index unit, const Normal& cavity) const {
  double log_rate = log_exposures_[unit] + cavity.mean + cavity.variance / 2;
  if (!is_missing(unit)) {
    log_rate += tilt(unit, {cavity.mean + cavity.variance, cavity.variance}, {}).log_mass -
                tilt(unit, cavity, {}).log_mass;
  }
  return std::exp(log_rate);
}

// The kernel is measured from its maximum, which keeps its digits when the count is large.
Jet PoissonOutcome::log_kernel(const Index unit, const double z) const {
  if (is_suppressed(unit))
    return log_poisson_range({ranges_(unit, 0), ranges_(unit, 1)}, log_exposures_[unit] + z);
  const double y = response(unit);
  if (y == 0) {
    const double mean = std::exp(log_exposures_[unit] + z);
    return {-mean, -mean, -mean};
  }
  const double log_ratio = log_exposures_[unit] + z - std::log(y);
  const double excess = std::expm1(log_ratio);
  return {y * (log_ratio - excess), -y * excess, -y * (1 + excess)};
}

BinomialOutcome::BinomialOutcome(const VectorRef& shares, const VectorRef& trials)
    : CountOutcome(shares), trials_(trials) {
  for (Index i = 0; i < size(); ++i) {
    if (is_missing(i)) continue;
    const double successes = std::round(shares[i] * trials[i]);
    set_log_constant(i, std::lgamma(trials[i] + 1) - std::lgamma(successes + 1) -
                            std::lgamma(trials[i] - successes + 1));
  }
}

// The empirical logit, on the scale of the probit.
Guess BinomialOutcome::guess(const Index unit) const {
  const double successes = response(unit) * trials_[unit] + 0.5;
  const double failures = trials_[unit] + 1 - successes;
  return {std::log(successes / failures) / 1.7, square(1.7) / (1 / successes + 1 / failures)};
}

Jet BinomialOutcome::log_kernel(const Index unit, const double z) const {
  const double successes = response(unit) * trials_[unit];
  const double failures = trials_[unit] - successes;
  const Jet up = log_probit(z);
  const Jet down = log_probit(-z);
  return {successes * up.value + failures * down.value,
          successes * up.slope - failures * down.slope,
          successes * up.curvature + failures * down.curvature};
}

}  // namespace semisar

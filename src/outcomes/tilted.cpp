#include "outcomes/tilted.h"

#include <boost/math/quadrature/gauss.hpp>
#include <cmath>

namespace semisar {
namespace {

// Beyond this many standard deviations, and in intervals narrower than this, the closed form of the
// moments cancels.
constexpr double kFarTail = 6;
constexpr double kNarrow = 0.5;

double upper_tail(const double z) { return 0.5 * std::erfc(z / std::sqrt(2.0)); }

// Integration by parts gives m_k = (k - 1) m_(k - 2) + l^(k - 1) phi(l) - u^(k - 1) phi(u).
Tilted by_recursion(const Interval& ends) {
  const bool is_bounded = std::isfinite(ends.upper);
  double at_lower = std::exp(log_normal_density(ends.lower));
  double at_upper = is_bounded ? std::exp(log_normal_density(ends.upper)) : 0;
  std::array<double, 5> sums{upper_tail(ends.lower) - (is_bounded ? upper_tail(ends.upper) : 0)};
  for (int k = 1; k < 5; ++k) {
    sums[k] = (k > 1 ? (k - 1) * sums[k - 2] : 0) + at_lower - at_upper;
    at_lower *= ends.lower;
    if (is_bounded) at_upper *= ends.upper;
  }
  return PowerSums(sums).distribution(0, 1, 0);
}

// The density at l + x is phi(l) exp(-l x - x^2 / 2), which is negligible from x = 40 / l.
Tilted by_quadrature(const Interval& ends) {
  using Rule = boost::math::quadrature::gauss<double, 30>;
  const double half = std::min(ends.upper - ends.lower, 40 / std::max(ends.lower, 1.0)) / 2;
  PowerSums sums;
  for (std::size_t k = 0; k < Rule::abscissa().size(); ++k) {
    for (const double side : {-1.0, 1.0}) {
      const double x = half * (1 + side * Rule::abscissa()[k]);
      sums.add(x, half * Rule::weights()[k] * std::exp(-x * (ends.lower + x / 2)));
    }
  }
  return sums.distribution(ends.lower, 1, log_normal_density(ends.lower));
}

}  // namespace

void PowerSums::add(const double x, double weight) {
  for (double& sum : sums_) {
    sum += weight;
    weight *= x;
  }
}

Tilted PowerSums::distribution(const double centre, const double scale,
                               const double log_factor) const {
  const double mean = sums_[1] / sums_[0];
  const double second = sums_[2] / sums_[0];
  const double third = sums_[3] / sums_[0];
  const double variance = second - square(mean);
  const double central_third = third - mean * (3 * second - 2 * square(mean));
  const double central_fourth =
      sums_[4] / sums_[0] - mean * (4 * third - mean * (6 * second - 3 * square(mean)));
  return {log_factor + std::log(sums_[0]), centre + scale * mean, square(scale) * variance,
          central_third / (variance * std::sqrt(variance)), central_fourth / square(variance) - 3};
}

Tilted truncated(const Normal& normal, const Interval& ends) {
  const double spread = std::sqrt(normal.variance);
  const Interval standard{(ends.lower - normal.mean) / spread, (ends.upper - normal.mean) / spread};
  // The interval is reflected into the upper tail, where erfc() keeps its digits.
  const double sign = standard.lower + standard.upper < 0 ? -1 : 1;
  const Interval upper = sign > 0 ? standard : Interval{-standard.upper, -standard.lower};
  const bool cancels = upper.lower > kFarTail || upper.upper - upper.lower < kNarrow;
  Tilted part = cancels ? by_quadrature(upper) : by_recursion(upper);
  part.mean = normal.mean + sign * spread * part.mean;
  part.variance *= normal.variance;
  part.skewness *= sign;
  const auto density = [&](const double end) {
    return std::isfinite(end) ? std::exp(log_normal_density(end) - part.log_mass) / spread : 0;
  };
  part.lower_slope = -density(standard.lower);
  part.upper_slope = density(standard.upper);
  return part;
}

double log_normal_density(const double z) { return -(square(z) + std::log(2 * kPi)) / 2; }

double log_normal_cdf(const double z) {
  if (z > 0) return std::log1p(-upper_tail(z));
  if (z > -36) return std::log(upper_tail(-z));
  const double x = 1 / square(z);
  return log_normal_density(z) - std::log(-z) + std::log1p(-x * (1 - 3 * x * (1 - 5 * x)));
}

}  // namespace semisar

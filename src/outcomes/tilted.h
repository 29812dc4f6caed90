#pragma once

#include <array>

#include "dense/types.h"

// A normal density times the probability of one observation; equation (16.3).
namespace semisar {

struct Normal {
  double mean;
  double variance;
};

struct Tilted {
  double log_mass = 0;
  double mean = 0;
  double variance = 0;
  double skewness = 0;
  double excess_kurtosis = 0;

  // For an interval, the derivatives of `log_mass` in its ends.
  double lower_slope = 0;
  double upper_slope = 0;
};

// The mass and the first four moments about a point near the mean.
class PowerSums {
 public:
  PowerSums() = default;
  explicit PowerSums(const std::array<double, 5>& sums) : sums_(sums) {}

  void add(double x, double weight);

  // The distribution of centre + scale x, whose mass is exp(log_factor) times the weights.
  Tilted distribution(double centre, double scale, double log_factor) const;

 private:
  std::array<double, 5> sums_{};
};

// The part of a normal distribution within an interval, of which one end may be infinite.
Tilted truncated(const Normal& normal, const Interval& ends);

double log_normal_density(double z);
double log_normal_cdf(double z);

}  // namespace semisar

#include <cmath>

#include "cases.h"
#include "outcomes/counts.h"
#include "outcomes/mixing.h"

using namespace semisar;

namespace {

// Simpson's rule for exp(log_density) over an interval. `peak` is about the log of its height.
Tilted by_simpson(const std::function<double(double)>& log_density, const Interval& ends,
                  const double peak) {
  constexpr int kSteps = 20000;
  const double step = (ends.upper - ends.lower) / kSteps;
  const auto mean_of = [&](const std::function<double(double)>& f) {
    double sum = 0;
    for (int j = 0; j <= kSteps; ++j) {
      const double z = ends.lower + j * step;
      const double inner_weight = j % 2 == 1 ? 4 : 2;
      sum += (j % kSteps == 0 ? 1 : inner_weight) * std::exp(log_density(z) - peak) * f(z);
    }
    return sum * step / 3;
  };
  const double mass = mean_of([](double) { return 1.0; });
  const double mean = mean_of([](const double z) { return z; }) / mass;
  const auto central = [&](const int power) {
    return mean_of([&](const double z) { return std::pow(z - mean, power); }) / mass;
  };
  const double variance = central(2);
  return {peak + std::log(mass), mean, variance, central(3) / std::pow(variance, 1.5),
          central(4) / square(variance) - 3};
}

void check_same(const Tilted& found, const Tilted& expected) {
  CHECK(found.log_mass == doctest::Approx(expected.log_mass).epsilon(1e-7));
  CHECK(std::abs(found.mean - expected.mean) < 1e-6 * std::sqrt(expected.variance));
  CHECK(found.variance / expected.variance == doctest::Approx(1).epsilon(1e-6));
  CHECK(found.skewness == doctest::Approx(expected.skewness).epsilon(1e-4));
  CHECK(found.excess_kurtosis == doctest::Approx(expected.excess_kurtosis).epsilon(1e-3));
}

}  // namespace

TEST_CASE("a truncated normal has its moments in narrow intervals and far in the tails") {
  for (const double lower : {-3.0, 0.0, 2.5, 5.9, 6.1, 40.0, 300.0}) {
    for (const double width : {1e-3, 0.49, 0.51, 3.0, kInfinity}) {
      const double reach = std::min(width, lower > 5 ? 45 / lower : 14.0);
      const Tilted expected = by_simpson(log_normal_density, {lower, lower + reach},
                                         log_normal_density(std::max(lower, 0.0)));
      check_same(truncated({0, 1}, {lower, lower + width}), expected);
      Tilted mirrored = truncated({0, 1}, {-lower - width, -lower});
      mirrored.mean *= -1;
      mirrored.skewness *= -1;
      check_same(mirrored, expected);
    }
  }
}

TEST_CASE("a tilted count has its moments under narrow and under wide cavities") {
  const Vector none = Vector::Zero(1);
  for (const double count : {0.0, 1.0, 7.0, 500.0}) {
    const Vector y = Vector::Constant(1, count);
    for (const double variance : {0.01, 1.0, 16.0}) {
      const Tilted found = PoissonOutcome(y, none).tilt(0, {0.5, variance}, {});
      const auto log_density = [&](const double z) {
        return count * z - std::exp(z) - std::lgamma(count + 1) - std::log(variance) / 2 +
               log_normal_density((z - 0.5) / std::sqrt(variance));
      };
      const double reach = 20 * std::sqrt(found.variance);
      check_same(found, by_simpson(log_density, {found.mean - reach, found.mean + reach},
                                   log_density(found.mean)));
    }
  }
}

TEST_CASE("a suppressed count has the summed probabilities of its range") {
  const Vector none = Vector::Zero(1);
  for (const Interval range : {Interval{0, 4}, Interval{1, 9}, Interval{12, kInfinity}}) {
    const Vector y = Vector::Constant(1, std::isinf(range.upper) ? range.lower : range.upper);
    const PoissonOutcome outcome(y, none, Eigen::RowVector2d(range.lower, range.upper));
    const Normal cavity{1.8, 0.4};
    double mass = 0;
    double mean = 0;
    for (int count = 0; count < 1500; ++count) {
      if (count < range.lower || count > range.upper) continue;
      const Vector one = Vector::Constant(1, count);
      const Tilted tilted = PoissonOutcome(one, none).tilt(0, cavity, {});
      mass += std::exp(tilted.log_mass);
      mean += std::exp(tilted.log_mass) * tilted.mean;
    }
    const Tilted found = outcome.tilt(0, cavity, {});
    CHECK(found.log_mass == doctest::Approx(std::log(mass)).epsilon(1e-7));
    CHECK(found.mean == doctest::Approx(mean / mass).epsilon(1e-7));
  }
}

TEST_CASE("Anderson mixing solves a linear iteration that diverges by itself") {
  RandomStream random(1, 0);
  const Matrix m = 2 * random_matrix(random, 3, 3) + Matrix::Identity(3, 3) * 1.5;
  const Vector b = random_matrix(random, 3, 1);
  AndersonMixing mixing;
  Vector x = Vector::Zero(3);
  for (int step = 0; step < 5; ++step) {
    const Vector image = product(m, x) + b;
    x = mixing.next(image, image - x);
  }
  CHECK(gap(x, product(dense_inverse(dense_filter(m, 1)), b)) < 1e-6);
}

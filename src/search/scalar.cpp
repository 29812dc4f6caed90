#include "search/scalar.h"

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/tools/roots.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <cstdint>

#include "runtime/errors.h"

namespace semisar {
namespace {

struct Sample {
  double x;
  double y;
};

// The samples have opposite signs.
double find_zero(const Slope& slope, Sample low, Sample high, const double precision) {
  if (high.x < low.x) std::swap(low, high);
  std::uintmax_t most_steps = 200;
  const auto [lower, upper] = boost::math::tools::toms748_solve(
      [&slope](const double x) { return require_number(slope(x)); }, low.x, high.x, low.y, high.y,
      [precision](const double a, const double b) { return b - a <= 2 * precision; }, most_steps);
  return (lower + upper) / 2;
}

double precision_for(const Interval& range) { return 1e-14 * (range.upper - range.lower); }

}  // namespace

double climb(const Slope& slope, const double start, const Interval& range, const double error) {
  Sample here{range.clamp(start), require_number(slope(range.clamp(start)))};
  const double scale = std::min(range.upper - range.lower,
                                4 * std::max(std::abs(range.lower), std::abs(range.upper)));
  const double first = std::max(1e-3 * scale, error / 4);
  const double precision = std::max(precision_for(range), 1e-4 * error);
  for (double step = std::copysign(first, here.y); here.y != 0; step *= 3) {
    // Never more than most of the way to the end, where the slope may not be finite.
    const double gap = (step > 0 ? range.upper : range.lower) - here.x;
    if (!(std::abs(gap) > 1e-9 * scale + 1e-15 * std::abs(here.x))) return here.x;
    const double x = here.x + (std::abs(step) < 0.9 * std::abs(gap) ? step : 0.9 * gap);
    const Sample next{x, require_number(slope(x))};
    if ((next.y > 0) != (here.y > 0)) return find_zero(slope, next, here, precision);
    here = next;
  }
  return here.x;
}

std::vector<double> find_peaks(const Slope& slope, const Interval& range, const int points) {
  constexpr double kReach = 5;  // in logits: the grid covers all but 0.7% at each end
  std::vector<double> peaks;
  Sample before{};
  for (int k = 0; k < points; ++k) {
    const double logit = kReach * (2.0 * k / (points - 1) - 1);
    const double x = range.lower + (range.upper - range.lower) / (1 + std::exp(-logit));
    const Sample here{x, require_number(slope(x))};
    if (k == 0 && here.y <= 0) peaks.push_back(x);
    if (k > 0 && before.y > 0 && here.y <= 0) {
      peaks.push_back(find_zero(slope, here, before, precision_for(range)));
    }
    before = here;
  }
  if (before.y > 0) peaks.push_back(before.x);
  return peaks;
}

double last_holding(const std::function<bool(double)>& holds, const double inside,
                    const double outside, const int bisections) {
  const auto at = [=](const double share) { return inside + share * (outside - inside); };
  const auto sign = [&](const double share) {
    return share == 0 || (share < 1 && holds(at(share))) ? 1.0 : -1.0;
  };
  const auto is_narrow = [width = std::ldexp(1.0, -bisections)](const double a, const double b) {
    return b - a <= width;
  };
  return at(boost::math::tools::bisect(sign, 0.0, 1.0, is_narrow).first);
}

// Boost keeps the nodes that are not negative.
template <unsigned kNodes>
Quadrature gauss_legendre(const Interval& range) {
  using Rule = boost::math::quadrature::gauss<double, kNodes>;
  const double half = (range.upper - range.lower) / 2;
  Quadrature result{Vector(kNodes), Vector(kNodes)};
  for (unsigned j = 0; j < Rule::abscissa().size(); ++j) {
    const Index above = kNodes / 2 + j;
    const Index below = kNodes - 1 - above;
    result.nodes[above] = range.lower + half * (1 + Rule::abscissa()[j]);
    result.nodes[below] = range.lower + half * (1 - Rule::abscissa()[j]);
    result.weights[above] = result.weights[below] = half * Rule::weights()[j];
  }
  return result;
}

template Quadrature gauss_legendre<3>(const Interval&);
template Quadrature gauss_legendre<60>(const Interval&);

}  // namespace semisar

#include "model/search.h"

#include <algorithm>
#include <cmath>

#include "logdet/interpolant.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

struct Sample {
  double x;
  double y;
};

// Chandrupatla (1997): inverse quadratic interpolation where the last three points make it safe,
// and bisection otherwise. The samples have opposite signs.
double find_zero(const Slope& slope, Sample newest, Sample opposite, const double precision) {
  double step = 0.5;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const double x = newest.x + step * (opposite.x - newest.x);
    const Sample a{x, slope(x)};
    Sample c = newest;
    if ((a.y > 0) != (newest.y > 0)) std::swap(c, opposite);
    newest = a;
    const Sample& b = opposite;
    const double least = precision / std::abs(b.x - a.x);
    if (least > 0.5 || a.y == 0) break;
    const double along = (a.x - b.x) / (c.x - b.x);
    const double rise = (a.y - b.y) / (c.y - b.y);
    step = 0.5;
    if (square(rise) < along && square(1 - rise) < 1 - along) {
      step = a.y / (b.y - a.y) * c.y / (b.y - c.y) +
             (c.x - a.x) / (b.x - a.x) * a.y / (c.y - a.y) * b.y / (c.y - b.y);
    }
    step = std::clamp(step, least, 1 - least);
  }
  return std::abs(newest.y) < std::abs(opposite.y) ? newest.x : opposite.x;
}

double precision_for(const Interval& range) { return 1e-14 * (range.upper - range.lower); }

}  // namespace

double climb(const Slope& slope, const double start, const Interval& range) {
  Sample here{range.clamp(start), require_number(slope(range.clamp(start)))};
  const double scale = std::min(range.upper - range.lower,
                                4 * std::max(std::abs(range.lower), std::abs(range.upper)));
  for (double step = std::copysign(1e-3 * scale, here.y); here.y != 0; step *= 3) {
    // Never more than most of the way to the end, where the slope may not be finite.
    const double gap = (step > 0 ? range.upper : range.lower) - here.x;
    if (!(std::abs(gap) > 1e-9 * scale + 1e-15 * std::abs(here.x))) return here.x;
    const double x = here.x + (std::abs(step) < 0.9 * std::abs(gap) ? step : 0.9 * gap);
    const Sample next{x, require_number(slope(x))};
    if ((next.y > 0) != (here.y > 0)) return find_zero(slope, next, here, precision_for(range));
    here = next;
  }
  return here.x;
}

std::vector<double> find_peaks(const Slope& slope, const Interval& range, const int points) {
  constexpr double kReach = 5;  // in logits: the grid covers all but 0.7% at each end
  std::vector<double> peaks;
  Sample before{};
  for (int k = 0; k < points; ++k) {
    const double x = from_logit(range, kReach * (2.0 * k / (points - 1) - 1));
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

}  // namespace semisar

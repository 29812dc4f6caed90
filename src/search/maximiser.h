#pragma once

#include <optional>
#include <utility>

#include "dense/eigenvalues.h"
#include "dense/least_squares.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

// A function of several parameters, as the maximiser needs it. A Point holds the parameters with
// whatever was computed at them.
template <class Point>
class Objective {
 public:
  struct Level {
    double value;
    double noise;  // what rounding or an approximation may have left in it
  };
  struct Derivatives {
    Vector gradient;
    Matrix information;  // minus the Hessian, or an estimate of that
  };

  virtual ~Objective() = default;

  // The point a step away, or nothing outside the admissible region.
  virtual std::optional<Point> moved(const Point& from, const Vector& step) = 0;
  virtual Level level(const Point& point) const = 0;
  virtual Derivatives derivatives(const Point& point) = 0;
  // The step to try in place of Newton's, which promises this gain.
  virtual Vector bounded(const Point& from, Vector step, double gain) const = 0;
  // Is told of each step that is taken, so that it can update an estimated Hessian.
  virtual void learn(const Point& /*from*/, const Point& /*to*/) {}
};

template <class Point>
struct Ascent {
  enum End { kConverged, kStuck, kOutOfSteps };
  Point point;
  End end;
  Vector next_step;
};

// Newton's steps until less than `tolerance` is left to gain. A step is halved until it goes up,
// and a direction of positive curvature is followed uphill.
template <class Point>
Ascent<Point> ascend(Objective<Point>& objective, Point point, const double tolerance,
                     const int max_steps) {
  constexpr int kMaxHalvings = 16;
  for (int count = 0; count < max_steps; ++count) {
    checkpoint();
    const auto [gradient, information] = objective.derivatives(point);
    Matrix inverse = inverse_positive(information);
    if (!inverse.allFinite()) {
      Matrix absolute = 2 * positive_part(information) - information;
      absolute.diagonal().array() += 1e-10;
      inverse = inverse_positive(absolute);
    }
    Vector step = times(inverse, gradient);
    const double gain = require_finite(step.dot(gradient)) / 2;
    step = objective.bounded(point, std::move(step), gain);
    if (gain <= tolerance) return {std::move(point), Ascent<Point>::kConverged, step};

    const auto here = objective.level(point);
    for (int halving = 0;; ++halving, step /= 2) {
      if (halving > kMaxHalvings) return {std::move(point), Ascent<Point>::kStuck, {}};
      std::optional<Point> next = objective.moved(point, step);
      if (!next) continue;
      const auto there = objective.level(*next);
      if (!(there.value + there.noise + here.noise > here.value)) continue;
      objective.learn(point, *next);
      point = *std::move(next);
      break;
    }
  }
  return {std::move(point), Ascent<Point>::kOutOfSteps, {}};
}

}  // namespace semisar

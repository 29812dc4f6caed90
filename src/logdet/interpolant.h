#pragma once

#include <functional>

#include "dense/types.h"
#include "logdet/jet.h"

namespace semisar {

// The logit of the position of x in an interval, and its inverse.
Jet logit_position(const Interval& poles, double x);
double from_logit(const Interval& poles, double position);

// Chebyshev interpolation over `range` of a function that is singular at the ends of `poles`. In
// the logit of the position between the poles, those singularities are infinitely far away and a
// logarithmic one is a straight line, so few nodes are enough even close to a bound.
class Interpolant {
 public:
  using Function = std::function<Vector(const Vector&)>;

  // An interpolant with a fixed number of nodes.
  Interpolant(const Interval& poles, const Interval& range, const Function& function, Index nodes);

  // Doubles the nodes until the last coefficients are below 1e-9 of the largest.
  static Interpolant adaptive(const Interval& poles, const Interval& range,
                              const Function& function);

  Jet at(double x) const;
  const Interval& poles() const { return poles_; }
  const Interval& range() const { return range_; }

 private:
  Vector node_positions(Index nodes) const;
  void fit();

  Interval poles_;
  Interval range_;
  double centre_;
  double half_width_;
  Vector values_;
  Vector coefficients_;
};

}  // namespace semisar

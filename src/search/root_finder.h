#pragma once

#include <functional>
#include <optional>

#include "dense/types.h"

namespace semisar {

// Estimating equations in some parameters theta, as the root finder needs them.
class Equations {
 public:
  virtual ~Equations() = default;

  // Their values, or nothing outside the admissible region.
  virtual std::optional<Vector> at(const Vector& theta) = 0;
  // Minus their Jacobian at the point of the last call of at(), which gave these values.
  virtual Matrix negative_jacobian(const Vector& theta, const Vector& values) = 0;
  // Roughly the inverse covariance of the estimates, by which steps are measured in standard
  // errors.
  virtual Matrix precision(const Matrix& negative_jacobian) const = 0;

  // How many times too long a step is. It is infinite if the search has reached a bound.
  virtual double overshoot(const Vector& /*theta*/, const Vector& /*step*/) { return 0; }
  // Makes the equations more accurate, as suits a root that is `distance` standard errors from
  // theta. Returns whether their values have changed.
  virtual bool refine(const Vector& /*theta*/, double /*distance*/) { return false; }
  // Whether random probes leave an error in the values, which no root need be finer than.
  virtual bool is_probed() const { return false; }
};

struct RootPlan {
  int max_steps;
  bool stays_at_peak;       // gives up where the equations do not decrease as at a maximum
  bool is_jacobian_costly;  // it is then taken seldom, and kept up by Broyden's updates
  Matrix first_jacobian{};  // a guess at the negative Jacobian to start from, if not empty
};

struct Solution {
  Vector theta;
  Vector values;
  Matrix negative_jacobian;
};

// Newton's method, with steps that are halved until they lead nearer to the root. If it finds one,
// the last call of at() was there.
std::optional<Solution> find_root(Equations& equations, const Vector& start, const RootPlan& plan);

// Whether every leading principal minor is positive, as for minus the Hessian at a maximum.
bool is_peak(Matrix negative_jacobian);

// The Jacobian of f from differences along the columns of `steps`. They are central, unless the
// `value` at theta is given.
Matrix differenced_jacobian(const std::function<Vector(const Vector&)>& f, const Vector& theta,
                            const Matrix& steps, const Vector& value = {});

}  // namespace semisar

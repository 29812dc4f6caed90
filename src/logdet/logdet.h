#pragma once

#include "dense/types.h"
#include "logdet/jet.h"

namespace semisar {

// The errors in the slope and curvature of log|I - rho W| that an estimate can bear.
struct Tolerance {
  double slope;
  double curvature;
  double sensitivity = kInfinity;  // how far a unit of error in the slope moves the estimate
};

enum class Refinement { kSettled, kImproved, kGaveUp };

// A curve for log|I - rho W| that is cheap to evaluate and is made accurate only where the
// optimiser ends up: maximise on the curve, refine at the maximum, and repeat until settled.
class LogDet {
 public:
  virtual ~LogDet() = default;

  virtual Jet at(double rho) const = 0;

  // The range around rho in which at() is a fair guide.
  virtual Interval trusted(double rho) const = 0;

  virtual Refinement refine(double /*rho*/, const Tolerance& /*tolerance*/) {
    return Refinement::kSettled;
  }

  // Makes the whole curve good enough to tell where a likelihood has its peaks.
  virtual void survey() {}

  // The estimated size of the error in at(rho), once settled there. Zero on an exact route.
  virtual Jet error(double /*rho*/) const { return {}; }

  // Values as accurate as the route can give.
  virtual Vector values(const Vector& rhos) const {
    return rhos.unaryExpr([this](const double rho) { return at(rho).value; });
  }
};

}  // namespace semisar

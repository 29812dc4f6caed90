#pragma once

#include "estimate/curve_likelihood.h"
#include "estimate/maximise.h"
#include "mean/effect_probes.h"

namespace semisar {

// The tilt of a CurveLikelihood: m / n diag(G) - diag(G Q). It is empty without effects.
class CurveTilt {
 public:
  // It starts as that of the linear model. The arguments must outlive this.
  CurveTilt(const Regression& regression, const Factoriser& factoriser,
            const SpatialEstimate& linear);

  const Vector& values() const { return values_; }

  // The maximum of a likelihood that reads values(), once the tilt is that of the maximum itself.
  std::optional<CurveLikelihood::Point> solve(const CurveLikelihood& likelihood,
                                              CurveLikelihood::Point point, Matrix& bend);

  // What the tilt's own change adds to minus the Jacobian of the score.
  Matrix bend(const CurveLikelihood& likelihood, const CurveLikelihood::Point& point);

 private:
  Vector at(const Vector& slopes, double target);

  const Regression& regression_;
  const Factoriser& factoriser_;
  std::optional<EffectProbes> probes_;
  Vector values_;
};

}  // namespace semisar

#pragma once

#include "mean/effect_probes.h"
#include "model/spatial_terms.h"
#include "nonlinear/curve_likelihood.h"

namespace semisar {

// What effects add to the score of each slope in a CurveLikelihood: m / n diag(G) - diag(G Q),
// where m = tr(Q). It is empty without effects.
class ScoreCorrection {
 public:
  // The correction starts as that of the linear model. The arguments must outlive this.
  ScoreCorrection(const Regression& regression, const Factoriser& factoriser,
                  const SpatialEstimate& linear);

  const Vector& values() const { return values_; }

  // The maximum of a likelihood that reads values(), once they are those of the maximum itself.
  std::optional<CurveLikelihood::Point> solve(const CurveLikelihood& likelihood,
                                              CurveLikelihood::Point point, Matrix& logdet_hessian);

  // What the change in values() adds to minus the Jacobian of the score.
  Matrix hessian(const CurveLikelihood& likelihood, const CurveLikelihood::Point& point);

 private:
  Vector at(const Vector& slopes, double target);

  const Regression& regression_;
  const Factoriser& factoriser_;
  std::optional<EffectProbes> probes_;
  Vector values_;
};

}  // namespace semisar

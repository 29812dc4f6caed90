#pragma once

#include "estimate/concentrated.h"
#include "estimate/regression.h"

namespace semisar {

struct SpatialEstimate {
  double value = 0;
  double rough_error = 1;  // its standard error, from the curvature of the profile
  Jet log_det;
  Jet log_det_error;
};

struct Maximum {
  SpatialEstimate rho;
  SpatialEstimate lambda;
  double log_likelihood = -kInfinity;
};

// The highest peak of the concentrated likelihood.
Maximum maximise(const ErrorProfile& profile, const SpatialParameter& lag,
                 const SpatialParameter& error);

}  // namespace semisar

#pragma once

#include "estimate/likelihood.h"

namespace semisar {

// The error in the slope of each log-determinant includes what probes leave in the score.
struct RobustFit : SpatialFit {
  Vector shares;  // of each error's variance that its residual keeps
};

// The root of the recentred score nearest to the maximum of the likelihood, for any mean. It is
// consistent whatever the variances of the errors, and however much of the spatial pattern the mean
// absorbs. Without a spatial parameter it is least squares with the HC3 covariance.
RobustFit fit_robust(const Regression& regression, const SpatialParameter& lag,
                     const SpatialParameter& error);

}  // namespace semisar

#pragma once

#include "estimate/regression.h"

// Quick measures of when estimates that assume equal variances cannot be trusted.
namespace semisar {

// The arguments hold both spatial parameters at their estimates.

// A row for each estimate: the ratio of the variance that the residuals suggest to that under equal
// variances, the normal deviate of that ratio under any independent and identical errors, and its
// degrees of freedom under normal ones. There are rows for each column of X, the linear part of
// rho's score, and each quadratic part.
Matrix variance_ratios(const Regression& regression, const SpatialParameter& lag,
                       const SpatialParameter& error, const VectorRef& innovations);

// The mean of rho's score that comes from the absorbed part of the mean, beyond what an intercept
// gives. Times the variance of rho, it is about the bias of maximum likelihood. It is estimated
// from a few probes.
double absorbed_score(const Absorber& absorbed, System& lag, double rho);

}  // namespace semisar

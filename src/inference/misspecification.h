#pragma once

#include "model/regression.h"

// Quick measures of misspecification, which say when estimates that assume equal variances cannot
// be trusted.
namespace semisar {

// The spatial terms are held at their estimates.

// A row for each estimate: the ratio of the variance that the residuals suggest to that under equal
// variances, the normal deviate of that ratio under any independent and identical errors, and its
// degrees of freedom under normal ones. There are rows for each column of X, the linear part of
// rho's score, and each quadratic part.
Matrix variance_ratios(const Regression& regression, const SpatialTerms& terms,
                       const VectorRef& innovations);

// The mean of rho's score that comes from the absorbed part of the mean, beyond what an intercept
// gives. Times the variance of rho, it is about the bias of maximum likelihood. It is estimated
// from a few probes.
double score_bias(const Absorber& absorber, System& lag, double rho);

}  // namespace semisar

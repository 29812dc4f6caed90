#pragma once

#include "model/regression.h"

namespace semisar {

// The mean of rho's score that comes from the absorbed part of the mean, beyond what an intercept
// gives. Times the variance of rho, it is about the bias of maximum likelihood. It is estimated
// from a few probes.
double score_bias(const Absorber& absorber, System& lag, double rho);

}  // namespace semisar

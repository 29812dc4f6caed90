#pragma once

#include "moments/endogenous.h"

namespace semisar {

// [X, W y] without any effects. The lags come last so that an intercept can come first, where least
// squares needs it.
Matrix with_lags(const Regression& regression, const SpatialTerms& terms);

// Reorders from (b, spatial parameters) to (spatial parameters, b).
void move_to_front(Index spatial, MomentFit& fit);

// Two-stage least squares with any number of lags of the response; equation (6.1).
MomentFit fit_two_stage(const Regression& regression, const SpatialTerms& terms,
                        const LeastSquares& instruments, const Dependence& dependence);

Matrix moment_covariance(const LeastSquares& instruments, const InstrumentedFit& fit,
                         const Dependence& dependence, Index df);

// Hansen's statistic for an instrumented fit whose moments have that covariance.
double overidentification(const LeastSquares& instruments, const InstrumentedFit& fit,
                          const Dependence& dependence, const Matrix& covariance);

}  // namespace semisar

#pragma once

#include "estimate/endogenous.h"

namespace semisar {

// [X, W y] without any effects. The lag comes last so that an intercept can come first, where least
// squares needs it.
Matrix with_lag(const Regression& regression, const SparseView& w);

// Reorders from (b, spatial parameters) to (spatial parameters, b).
void move_to_front(Index spatial, MomentFit& fit);

// Two-stage least squares for the SAR.
MomentFit fit_two_stage(const Regression& regression, const SparseView& w,
                        const LeastSquares& instruments, const Dependence& dependence);

// Hansen's statistic for the residuals of an instrumented fit.
double overidentification(const LeastSquares& instruments, const InstrumentedFit& fit,
                          const Dependence& dependence, Index contrasts);

// The same robust covariance for least squares.
Matrix robust_covariance(const Regression& regression, const VectorRef& residuals,
                         const Dependence& dependence);

}  // namespace semisar

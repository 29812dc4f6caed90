#pragma once

#include "moments/endogenous.h"

namespace semisar {

// [X, W y] without any effects. The lag comes last so that an intercept can come first, where least
// squares needs it.
Matrix with_lag(const Regression& regression, const SparseView& w);

// Reorders from (b, spatial parameters) to (spatial parameters, b).
void move_to_front(Index spatial, MomentFit& fit);

// Two-stage least squares for the SAR; equation (6.1).
MomentFit fit_two_stage(const Regression& regression, const SparseView& w,
                        const LeastSquares& instruments, const Dependence& dependence);

Matrix moment_covariance(const LeastSquares& instruments, const InstrumentedFit& fit,
                         const Dependence& dependence, Index df);

// Hansen's statistic for an instrumented fit whose moments have that covariance.
double overidentification(const LeastSquares& instruments, const InstrumentedFit& fit,
                          const Dependence& dependence, const Matrix& covariance);

// The covariance of least squares for errors that are not classical; equation (6.2).
Matrix robust_covariance(const Regression& regression, const VectorRef& residuals,
                         const Dependence& dependence);

}  // namespace semisar

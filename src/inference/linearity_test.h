#pragma once

#include "inference/bootstrap.h"
#include "model/regression.h"

// Statistics for the hypothesis that f is linear. The first column of X is the intercept. The
// first stage is run again for every response, and the regression's arrays must outlive the result.
namespace semisar {

// The relative fall in the residual sum of squares when a natural cubic spline in W y, with knots
// at its quartiles, replaces W y in the regression on X and the control function.
Statistic spline_statistic(const Regression& regression, const SparseView& w, bool control);

// V = sqrt(m n) (s2_lin - s2_diff) / s2_diff, with s2_lin from the linear SAR by likelihood.
Statistic yatchew_statistic(const Regression& regression, const SparseView& w, bool control,
                            int difference_order, const Interpolant& log_det);

}  // namespace semisar

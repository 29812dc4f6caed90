#pragma once

#include "nonlinear/curve_design.h"

namespace semisar {

struct CurveLikelihoodFit {
  CurveFit fit;
  double log_likelihood;
  double linear_log_likelihood;
};

// y = X b + f(W y) + e by maximum likelihood, with f a natural cubic spline. The first column of X
// is the intercept. With `sandwich_errors`, the covariance allows for any independent errors. With
// effects, f takes their mean, and there is neither a likelihood nor such a covariance.
//
// The Jacobian rewards a wiggly f, so the bases are small and each coefficient is charged as in the
// BIC. That charge leaves a bias of about a standard error, so the basis taken is the one after the
// best.
CurveLikelihoodFit fit_curve_likelihood(const Regression& regression, const SpatialTerm& lag,
                                        bool sandwich_errors);

}  // namespace semisar

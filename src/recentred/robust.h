#pragma once

#include "likelihood/likelihood.h"

namespace semisar {

// The error in the slope of each log-determinant includes what probes leave in the score.
struct RobustFit : SpatialFit {
  std::optional<Estimates> maximum;  // of the likelihood, if the search started there
  double sigma;
  Vector variances;           // of each error, from its own residual
  std::vector<Matrix> paths;  // the integrated_score() of each free parameter, or none
};

// The root of the recentred score nearest to the maximum of the likelihood, for any mean. It is
// consistent whatever the variances of the errors, and however much of the spatial pattern the mean
// absorbs. Without a spatial parameter it is least squares with the HC3 covariance. With clusters,
// the covariance allows for any correlation within one.
//
// A basis that is `to_be_shrunk` can all but interpolate an outlying row, which its penalty will
// not. HC3 would give that row's error a vast variance, so HC2 is then used.
RobustFit fit_robust(const Regression& regression, const SpatialTerms& terms, bool to_be_shrunk);

// The same for a panel with random effects, clustered by unit; equation (7.6). The rows are
// quasi-demeaned as at the maximum of the likelihood. The result has no mean.
RobustFit fit_robust_random(const Regression& regression, const SpatialTerms& terms);

// The score of lambda at zero and at the estimates of `rho`, as a standard normal deviate that
// allows for their error; equation (18.9).
double robust_error_score(const Regression& regression, const SpatialTerms& terms,
                          const VectorRef& rho);

}  // namespace semisar

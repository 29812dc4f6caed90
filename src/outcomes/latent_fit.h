#pragma once

#include "likelihood/likelihood.h"
#include "outcomes/propagation.h"

// Maximum likelihood for a SAR or an SEM whose response is seen only in part; section 16.
namespace semisar {

struct LatentFit {
  // Its covariance is of the spatial parameter, b, the cuts and sigma, with zeros for any that is
  // not estimated. Its innovations are their mean given the responses.
  SpatialFit spatial;
  LatentParameters parameters;
  bool sigma_vanishes = false;  // it is then held at a floor, and lambda at zero
  double pair_correction = 0;   // which the log-likelihood includes
  Vector latent;
  Vector conditional_means;
  Vector conditional_variances;
};

struct LatentRequest {
  bool is_corrected;        // by the pair correction
  bool needs_conditionals;  // also of the units whose response is exact
};

// Any fixed effects of a lag model have to span their own lags. A Separation has its direction in
// the columns of the regression.
LatentFit fit_latent(const Regression& regression, const SpatialTerm& term, const Outcome& outcome,
                     const LatentRequest& request);

// The distribution of each latent value given the responses of the other units, where the trend
// and the parameters are known. The sweeps start from any `sites`.
Approximation latent_conditionals(const SparseView& w, bool is_lag, const VectorRef& trend,
                                  const Outcome& outcome, const LatentParameters& at,
                                  const Vector* sites = nullptr);

}  // namespace semisar

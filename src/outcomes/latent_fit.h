#pragma once

#include "likelihood/penalised.h"
#include "outcomes/latent_residuals.h"

// Maximum likelihood for a SAR or an SEM whose response is seen only in part; section 16.
namespace semisar {

struct LatentFit {
  // Its covariance is of each rho, b, sigma, the cuts and the parameters of the prior, with zeros
  // for any that is not estimated. Its innovations are their mean given the responses. Its mean
  // lacks the effects that have a prior.
  SmoothFit spatial;
  LatentParameters parameters;
  bool sigma_vanishes = false;  // it is then held at a floor, and lambda at zero
  double pair_correction = 0;   // which the log-likelihood includes
  Vector latent;
  Vector conditional_means;
  Vector conditional_variances;

  Vector effects;           // their mean given the responses
  Matrix effect_slopes;     // of that in the parameters of the covariance
  Vector effect_variances;  // what their errors add to the variance of each latent value
  Vector deviations;        // s of each factor
  Vector deviates;          // of the tests
};

struct LatentRequest {
  bool is_corrected = true;         // by the pair correction
  bool needs_conditionals = false;  // also of the units whose response is exact
  bool is_robust = false;           // the covariance, also within any clusters of the regression
  std::vector<EffectFactor> factors{};
  const Penalties* penalties = nullptr;
  std::vector<ResidualTest> tests{};
};

// The terms are lags, or one error, or none. Any absorbed effects of a lag model have to span their
// own lags. A Separation has its direction in the columns of the regression.
LatentFit fit_latent(const Regression& regression, const SpatialTerms& terms,
                     const Outcome& outcome, const LatentRequest& request);

// The distribution of each latent value given the responses of the other units, where the trend
// and the parameters are known. The sweeps start from any `sites`.
Approximation latent_conditionals(const Weights& weights, bool is_lag, const VectorRef& trend,
                                  const Outcome& outcome, const LatentParameters& at,
                                  const Vector* sites = nullptr);

}  // namespace semisar

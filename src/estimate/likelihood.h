#pragma once

#include "estimate/information.h"

namespace semisar {

struct SpatialFit {
  Maximum estimates;
  Vector coefficients;
  Vector mean;  // with the offset
  Vector innovations;
  Covariance covariance;
};

struct LikelihoodFit : SpatialFit {
  double log_likelihood_at_zero = kMissing;  // with every spatial parameter at zero
};

// SAR, SEM and SARAR by maximum likelihood, and least squares when there is neither parameter.
// Where a part of the mean is absorbed, it is the profile likelihood. Effects and panels go on to
// fit_within().
LikelihoodFit fit_likelihood(const Regression& regression, const SpatialParameter& lag,
                             const SpatialParameter& error, InformationKind information);

// The concentrated log-likelihood along one parameter, with the other held at its `fixed` value.
Vector likelihood_path(const Regression& regression, const SpatialParameter& lag,
                       const SpatialParameter& error, const Vector& path);

}  // namespace semisar

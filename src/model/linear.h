#pragma once

#include "model/covariance.h"

namespace semisar {

// The variables of y = rho W y + X b + offset + u.
struct Regression {
  VectorRef response;
  VectorRef offset;
  MatrixRef x;
};

struct LikelihoodFit {
  Maximum maximum;
  Vector coefficients;
  Vector mean;  // with the offset
  Vector innovations;
  Covariance covariance;
  double log_likelihood_at_zero = kMissing;  // with every spatial parameter at zero
};

// [X, y - offset, W y].
Matrix likelihood_data(const Regression& regression, const SpatialParameter& lag);

// SAR, SEM and SARAR by maximum likelihood, and least squares when there is neither parameter.
// With `remove_smooth`, the complement of a linear smoother, it is the profile likelihood of a
// model with a nonparametric part, and that part is counted in the mean.
LikelihoodFit fit_likelihood(const Regression& regression, const SpatialParameter& lag,
                             const SpatialParameter& error, InformationKind information,
                             const Transform& remove_smooth = nullptr);

// The concentrated log-likelihood along one parameter, with the other held at its `fixed` value.
Vector likelihood_path(const Regression& regression, const SpatialParameter& lag,
                       const SpatialParameter& error, const Vector& path);

}  // namespace semisar

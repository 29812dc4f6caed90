#pragma once

#include "model/within_data.h"

namespace semisar {

enum class InformationKind { kNone, kExpected, kObserved, kQuasi, kCluster };

struct SpatialFit {
  Estimates estimates;
  Vector coefficients;
  Vector mean;  // with the offset
  Vector innovations;
  ProbedMatrix covariance;                   // of the free spatial parameters and then b
  double log_likelihood_at_zero = kMissing;  // with every spatial parameter at zero
};

// SAR, SEM and SARAR by maximum likelihood, for any number of lags, and least squares when there is
// neither parameter. With a smoother in the mean it is the profile likelihood.
//
// With effects, the score has tr(Q K) in place of tr(K), which keeps its mean at zero however many
// they are; equation (4.1). Where W maps the dummies into their own span, that is the
// likelihood of Lee and Yu (2010), and in an error model it is a restricted likelihood. Otherwise
// it is the slope of no likelihood, and the log-likelihood of the fit is NaN.
SpatialFit fit_likelihood(const Regression& regression, const SpatialTerms& terms,
                          InformationKind information);

// Its spatial parameters and its log-likelihood alone.
Estimates likelihood_estimates(WithinData& data);

// The concentrated log-likelihood along the one free parameter, for a fit that has a likelihood.
Vector likelihood_path(const Regression& regression, const SpatialTerms& terms, const Vector& path);

// The log of the integral (15.6) over this range of rho, but for a term that is the same for all W.
double integrated_likelihood(const Regression& regression, const SpatialTerms& terms,
                             const Interval& range);

}  // namespace semisar

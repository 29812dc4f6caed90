#pragma once

#include "model/regression.h"

namespace semisar {

struct DynamicFit {
  Vector parameters;  // rho, lambda, tau and eta, with zeros for those that the model lacks
  Vector errors;      // what a series leaves in them
  Route route;
  Vector coefficients;
  Matrix covariance;  // of the free parameters and then b
  Vector innovations;
  Vector mean;          // without the terms in y
  double largest_root;  // the process is stable if this is below one
};

// y_t = rho W y_t + tau y_t-1 + eta W y_t-1 + X_t b + effects + u_t in a balanced panel, by the
// score less its expectation given the first period (after Yang 2018). It has no bias of the order
// of 1 / T. That is equation (7.2). `time_lag` holds y_t-1. The terms must have a lag, for
// its weights, even if rho is held at zero.
DynamicFit fit_dynamic(const Regression& regression, const VectorRef& time_lag,
                       const SpatialTerms& terms);

}  // namespace semisar

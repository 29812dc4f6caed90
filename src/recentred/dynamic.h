#pragma once

#include "model/regression.h"

namespace semisar {

struct DynamicFit {
  Vector parameters;  // rho, lambda, tau and eta, with zeros for those that the model lacks
  Vector errors;      // what a series leaves in them
  Route route;
  Vector coefficients;
  ProbedMatrix covariance;  // of the free parameters and then b
  Matrix tau_path;          // where the score has no root; see FlattestPoint
  Vector innovations;
  Vector mean;          // with the terms in y_t-1
  double largest_root;  // the process is stable if this is below one
};

// y_t = rho W y_t + tau y_t-1 + eta W y_t-1 + X_t b + effects + u_t in a balanced panel.
struct DynamicModel {
  enum Estimator {
    kRecentred,  // the score less its expectation given the first period; equation (7.2)
    kRobust,     // the same under unequal variances; equation (7.5)
    kCorrected,  // the within likelihood less its bias of the order of 1 / T; equation (7.4)
  };

  const Regression& regression;
  const SpatialTerms& terms;  // with a lag, for its weights, even if rho is held at zero
  VectorRef last_response;    // y_t-1
  bool has_tau;
  bool has_eta;
  Estimator estimator;
};

DynamicFit fit_dynamic(const DynamicModel& model);

// Neyman's C(alpha) tests of the residuals at these `parameters`, as standard normal deviates;
// equation (12.9).
struct DynamicTests {
  double serial;
  double spatial;  // NaN in a model with lambda
};
DynamicTests test_dynamic(const DynamicModel& model, const VectorRef& parameters);

}  // namespace semisar

#pragma once

#include <optional>

#include "logdet/system.h"
#include "model/likelihood.h"

namespace semisar {

// rho or lambda. Without a system the model does not have it, and it is zero.
struct SpatialParameter {
  System* system = nullptr;
  std::optional<double> fixed;

  bool present() const { return system != nullptr; }
  bool free() const { return present() && !fixed; }
};

struct SpatialEstimate {
  double value = 0;
  double rough_error = 1;  // its standard error, from the curvature of the profile
  Jet log_det;
  Jet log_det_error;
};

struct Maximum {
  SpatialEstimate rho;
  SpatialEstimate lambda;
  double log_likelihood = -kInfinity;
};

constexpr const char* kExactFit =
    "The model fits the response exactly, so there is no error variance to estimate. Remove the "
    "regressor that copies the response.";

constexpr const char* kLagIsRegressor =
    "W y is a combination of the regressors, so its effect cannot be told from theirs. Remove any "
    "lag of the response from the formula, or use other weights.";

// The highest peak of the concentrated likelihood.
Maximum maximise(const ErrorProfile& profile, const SpatialParameter& lag,
                 const SpatialParameter& error);

}  // namespace semisar

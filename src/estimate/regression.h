#pragma once

#include <optional>

#include "logdet/system.h"
#include "mean/absorber.h"

// What every estimator is given.
namespace semisar {

// The variables of y = rho W y + X b + offset + the absorbed part of the mean + u.
struct Regression {
  VectorRef response;
  VectorRef offset;
  MatrixRef x;
  const Absorber* absorbed = nullptr;  // none if X is the whole mean
};

// rho or lambda. Without a system the model does not have it, and it is zero.
struct SpatialParameter {
  System* system = nullptr;
  std::optional<double> fixed;

  bool present() const { return system != nullptr; }
  bool free() const { return present() && !fixed; }
};

constexpr const char* kExactFit =
    "The model fits the response exactly, so there is no error variance to estimate. Remove the "
    "regressor that copies the response.";

constexpr const char* kLagIsRegressor =
    "W y is a combination of the regressors, so its effect cannot be told from theirs. Remove any "
    "lag of the response from the formula, or use other weights.";

// [X, y - offset, W y].
Matrix regression_data(const Regression& regression, const SpatialParameter& lag);

}  // namespace semisar

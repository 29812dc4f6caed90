#pragma once

#include <optional>
#include <utility>

#include "logdet/system.h"
#include "mean/panel.h"

// What every estimator is given.
namespace semisar {

// The variables of y = rho W y + X b + offset + the absorbed part of the mean + u.
struct Regression {
  VectorRef response;
  VectorRef offset;
  MatrixRef x;
  const Absorber* absorbed = nullptr;  // none if X is the whole mean
  const Effects* effects = nullptr;    // the absorbed part, where that is fixed effects
  const Panel* panel = nullptr;

  // The columns must outlive the result.
  Regression with_columns(const MatrixRef& columns) const {
    return {response, offset, columns, absorbed, effects, panel};
  }

  bool is_grouped() const { return effects != nullptr || panel != nullptr; }

  // The rows, less the dimensions that the effects take.
  Index contrasts() const { return response.size() - (effects == nullptr ? 0 : effects->rank()); }

  // Columns without the effects, and y - offset so.
  Matrix within(Matrix m) const { return effects == nullptr ? std::move(m) : effects->remove(m); }
  Vector target() const { return within(response - offset); }
};

// rho or lambda. Without a system the model does not have it, and it is zero.
struct SpatialParameter {
  System* system = nullptr;
  std::optional<double> fixed;
  System* period = nullptr;  // of one period, where every period has the same weights

  // The Jacobian of a likelihood is `copies` of the log-determinant, each without the `lost`
  // eigenvalues that effects take.
  double copies = 1;
  double lost = 0;
  double lost_eigenvalue = 0;

  Jet jacobian(double value) const;

  // The one that a fit has set up, which for some effects is not the period's.
  System& used_system() const {
    return *(period != nullptr && period->has_log_det() ? period : system);
  }
  bool present() const { return system != nullptr; }
  bool free() const { return present() && !fixed; }
};

constexpr const char* kExactFit =
    "The model fits the response exactly, so there is no error variance to estimate. Remove the "
    "regressor that copies the response.";

constexpr const char* kLagIsRegressor =
    "W y is a combination of the regressors, so its effect cannot be told from theirs. Remove any "
    "lag of the response from the formula, or use other weights.";

constexpr const char* kRegressorAbsorbed =
    "A regressor is absorbed by the smooth or spatial part of the model. Remove it from the "
    "formula.";

// [X, y - offset, W y].
Matrix regression_data(const Regression& regression, const SpatialParameter& lag);

}  // namespace semisar

#pragma once

#include <utility>

#include "mean/panel.h"
#include "model/spatial_terms.h"

// What every estimator is given. Equations are cited by their numbers in vignette("methods").
namespace semisar {

// The variables of y = rho W y + X b + offset + the absorbed part of the mean + u.
struct Regression {
  VectorRef response;
  VectorRef offset;
  MatrixRef x;
  const Absorber* absorber = nullptr;  // null if X is the whole mean
  const Effects* effects = nullptr;    // the absorber, where that is fixed effects
  const Panel* panel = nullptr;
  const Grouping* clusters = nullptr;  // within which the errors may be correlated
  const Vector* scales = nullptr;      // the roots of any case weights, already applied to each row

  ProbeSource probes = nullptr;  // for the rows, by probe_key()
  // The rows whose y only stands in for an unknown one. The last columns of the effects are theirs,
  // at some rho. Only the robust estimator takes any.
  const std::vector<int>* unknown_responses = nullptr;

  // Whether intervals allow for a small map and for few clusters; section 18.
  bool small_sample = false;
  // Whether the clusters hold neighbours, so that the robust score is centred by their blocks.
  bool has_blocks = false;

  // The columns must outlive the result.
  Regression with_columns(const MatrixRef& columns) const {
    return {response, offset, columns, absorber,          effects,      panel,
            clusters, scales, probes,  unknown_responses, small_sample, has_blocks};
  }

  // The column of an intercept.
  Vector constant() const { return scales == nullptr ? Vector::Ones(response.size()) : *scales; }

  // An intercept for each unit of the panel.
  EffectTerm unit_intercepts() const {
    return EffectTerm(panel->units(), {}, scales == nullptr ? Vector() : *scales);
  }

  // Whether the effects absorb what is unknown about some rows.
  bool has_gaps() const { return effects != nullptr && effects->has_other_columns(); }

  // Whether they hold a factor, and so the intercept.
  bool absorbs_constant() const { return effects != nullptr && !effects->terms().empty(); }

  bool is_grouped() const { return effects != nullptr || panel != nullptr; }

  // The rows, less the dimensions that the effects take.
  Index within_df() const { return response.size() - (effects == nullptr ? 0 : effects->rank()); }

  // Some columns without the absorbed part of the mean, and y - offset without it.
  Matrix within(Matrix m) const { return absorber == nullptr ? std::move(m) : absorber->remove(m); }
  Vector target() const { return within(response - offset); }

  // [X, y - offset, W_1 y, W_2 y, ...], with the lag_columns() of the terms.
  Matrix columns(const SpatialTerms& terms) const;

  // W y for each lag among the terms.
  Matrix lags(const SpatialTerms& terms) const;

  // A key for probes that moves with its unit, and keeps its order when the origin or the scale of
  // y changes.
  Vector probe_key() const;

  // Throws if residuals of this norm are only rounding error.
  void require_error_variance(double residual_norm) const;
};

// Throws if what the regressors leave of W y, which has this norm, is only rounding error.
void require_lag_variation(double residual_norm, const VectorRef& lagged_response);

constexpr const char* kExactFit =
    "The model fits the response exactly, so there is no error variance to estimate. Remove the "
    "regressor that copies the response.";

constexpr const char* kRegressorAbsorbed =
    "A regressor is absorbed by the smooth or spatial part of the model. Remove it from the "
    "formula.";

}  // namespace semisar

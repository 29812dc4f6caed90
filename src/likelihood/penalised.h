#pragma once

#include "likelihood/likelihood.h"
#include "score/linear_quadratic.h"
#include "smooth/reml.h"

namespace semisar {

// What penalties do to the coefficients. With H = (X'X + S)^-1, they are F = H X'X times the
// unpenalised ones.
struct Smoothing {
  Smoothing(const MatrixRef& data, double df, const Penalties& penalties, const PenalisedFit& fit);

  Matrix shrinkage;  // F
  Matrix bias;       // sigma^2 H S H: the mean square of the bias, over the prior of the penalty
  SmoothnessSpread spread;
  double sigma;
};

struct SmoothFit : SpatialFit {
  std::optional<Smoothing> smoothing;
};

// These take the `columns` [X, y, W y], with a W y for each rho. The first is [X, y - rho W y].
Matrix with_target(const Matrix& columns, const Vector& rho);

// The slopes in rho of the restricted likelihood without its log-Jacobian, at a `fit` to that.
Vector penalised_lag_forms(const Matrix& columns, const Vector& rho, const Penalties& penalties,
                           const PenalisedFit& fit);

// The expected W y informs rho by what the penalised fit leaves of it; equation (8.2).
LinearQuadraticScore bayesian_score(const QuadraticForms& forms, const Matrix& columns,
                                    const PenalisedFit& fit, const Vector& e);

// The restricted likelihood of the additive model for the filtered response, plus the log-Jacobian;
// equation (8.1). The covariance is the Bayesian one, with the uncertainty in the spatial
// parameters. The estimates hold the ordinary likelihood at these coefficients.
SmoothFit fit_penalised(const Regression& regression, const SpatialTerms& terms,
                        const Penalties& penalties);

// For an estimator that has fitted the whole basis with no penalty, and left this residual sum of
// squares. Given its spatial parameters, the smoothness is chosen by the restricted likelihood.
// Equation (8.3) gives the result. With random effects, `blup_shrinkage` says how much of each
// unit's mean they take.
struct Shrunk {
  Smoothing smoothing;
  Vector residual_change;
};
Shrunk shrink(const Regression& regression, const SpatialTerms& terms, const Penalties& penalties,
              const VectorRef& coefficients, double squares, const VectorRef& blup_shrinkage);

}  // namespace semisar

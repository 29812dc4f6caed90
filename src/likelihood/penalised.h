#pragma once

#include <functional>

#include "likelihood/likelihood.h"
#include "score/linear_quadratic.h"
#include "smooth/reml.h"

namespace semisar {

// What penalties do to the coefficients. With H = (X'X + S)^-1, they are F = H X'X times the
// unpenalised ones.
struct Smoothing {
  // `data_of` gives the data by which the weight of a penalty was chosen. They differ only in the
  // error variance that they show.
  Smoothing(const std::function<Matrix(Index)>& data_of, double df, const Penalties& penalties,
            const PenalisedFit& fit);

  Matrix shrinkage;  // F
  Matrix bias;       // sigma^2 H S H: the mean square of the bias, over the prior of the penalty
  Matrix spread;     // the sum of the covariances of each SmoothnessSpread
  Matrix drift;      // a column for each
  double sigma;
};

struct SmoothFit : SpatialFit {
  std::optional<Smoothing> smoothing;
};

// The restricted likelihood of the additive model for the filtered response, plus the log-Jacobian;
// equation (8.1). The covariance is the Bayesian one, with the uncertainty in the spatial
// parameters. The estimates hold the ordinary likelihood at these coefficients.
SmoothFit fit_penalised(const Regression& regression, const SpatialTerms& terms,
                        const Penalties& penalties);

// For an estimator that has fitted the whole basis with no penalty, and left this residual sum of
// squares. Given its spatial parameters, the smoothness is chosen by the restricted likelihood.
// Equation (8.3) gives the result. With random effects, `blup_shrinkage` says how much of each
// unit's mean they take. With `instruments`, the penalties are those of two-stage least squares.
// Given a robust `covariance` of the coefficients, each penalty is chosen for the noise of its own
// term; equation (8.5).
struct Shrunk {
  Smoothing smoothing;
  Vector residual_change;
};
Shrunk shrink(const Regression& regression, const SpatialTerms& terms, const Penalties& penalties,
              const VectorRef& coefficients, double squares, const VectorRef& blup_shrinkage,
              const LeastSquares* instruments, const MatrixRef& covariance);

}  // namespace semisar

#pragma once

#include "dense/least_squares.h"
#include "model/regression.h"

namespace semisar {

// Tests of a least squares fit against spatial alternatives.
struct ScoreTests {
  double moran;  // Moran's I of the residuals, with its mean and variance under normal errors
  double moran_mean;
  double moran_variance;
  double error;       // Rao scores for lambda,
  double lag;         // rho,
  double lag_error;   // both,
  double durbin;      // the Durbin terms,
  double lag_durbin;  // and those with rho
  Index durbin_df;

  // Each of these allows for the other, if that is small.
  double error_given_lag;
  double lag_given_error;
  double durbin_given_lag;
  double lag_given_durbin;
};

// `durbin` holds the columns whose lags the Durbin tests would add. Unless they are `classical`,
// these tests allow for unequal variances; equation (18.9).
ScoreTests score_tests(const Regression& regression, const MatrixRef& durbin,
                       const SpatialTerm& tested, bool classical);

// With lambda = 0 outside the model: the score statistic for lambda, allowing for an estimated rho.
double residual_score(const Regression& regression, SpatialTerms terms,
                      const MatrixRef& rho_covariance, const VectorRef& innovations);

// Anselin and Kelejian (1997): Moran's test for the residuals of two-stage least squares.
double instrumented_moran(const Regression& regression, const SpatialTerms& terms,
                          const Network& tested, bool classical);

// Koenker's form of the Breusch-Pagan test: n R^2 of the squared errors on a constant and x.
struct ChiSquared {
  double statistic;
  Index df;
};
ChiSquared breusch_pagan(const MatrixRef& x, const VectorRef& innovations);

// Pace and LeSage (2008): least squares against the error model's coefficients.
ChiSquared spatial_hausman(const Regression& regression, System& error, double lambda,
                           bool classical);

}  // namespace semisar

#pragma once

#include "model/regression.h"
#include "smooth/natural_spline.h"

// What the estimators of y = X b + f(W y) + e with a natural spline for f have in common. The first
// column of X is the intercept, which f holds. With effects, f takes their mean.
//
// With case weights, whose roots are S, the rows come as S y = S X b + S f(W y) + e.
namespace semisar {

// Removes any effects from some columns but keeps their means, for an intercept to take.
Matrix around_means(const Regression& regression, Matrix columns);

// The variables, and the regression on X and the effects. The `weights` are W itself, and not
// S W S^-1. The arguments must outlive this.
struct CurveData {
  CurveData(const Regression& model, const Network& weights);

  Matrix residuals(Matrix columns) const;

  // An orthonormal basis of what X adds to the effects.
  MatrixRef own_basis() const;

  const Regression& regression;
  const Network& network;
  Vector scales;  // S
  LeastSquares x;

  Vector lagged;  // W y
  Vector target;  // y less the offset
  Vector left;    // the residuals of that
  Vector shares;  // one less each row's leverage in that regression
};

struct CurveFit {
  Vector slopes;
  Vector breaks;
  Vector curve;       // B-spline coefficients, which hold the intercept
  Matrix covariance;  // of the slopes and then those
  Vector residuals;
  double df = 0;  // of f, besides the intercept
};

// From the coefficients of [X, the basis] and their covariance.
CurveFit curve_fit(const NaturalBasis& basis, const Vector& coefficients, const Matrix& covariance,
                   Vector residuals, double df);

constexpr const char* kCurveNotIdentified =
    "A curve in W y cannot be told from the regressors. Remove any that is a function of a lag of "
    "the response, or use weights that give W y more distinct values.";

}  // namespace semisar

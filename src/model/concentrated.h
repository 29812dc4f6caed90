#pragma once

#include "dense/least_squares.h"
#include "logdet/interpolant.h"

namespace semisar {

// |e0 - rho eL|^2, where e0 and eL are what is left of y and W y once everything else in the
// model is taken out. The models differ only in how they make these two vectors.
class LagResiduals {
 public:
  // From the two columns e0 and eL, or their coordinates in any orthonormal basis.
  LagResiduals(const MatrixRef& pair, Index df);

  // From e0'e0, e0'eL and eL'eL.
  LagResiduals(double squares, double mixed, double lagged, Index df);

  double sum_of_squares(const double rho) const { return least_ + lagged_ * square(rho - centre_); }

  // The Gaussian log-likelihood with b and the variance concentrated out; equation (2.1).
  Jet log_likelihood(double rho, const Jet& log_det) const;

  // The rho that maximises it over the range of a ready curve.
  double best_rho(const Interpolant& log_det) const;

 private:
  double df_;
  double lagged_;
  double centre_;
  double least_;
};

// Some columns and their lags by M, as coordinates in the span of both. Inner products are kept, so
// work on them does not depend on n.
struct Condensed {
  Matrix plain;
  Matrix lagged;  // empty in a model without lambda

  static Condensed of(const MatrixRef& plain, const MatrixRef& lagged);
  Matrix filtered(const double lambda) const {
    return lambda == 0 ? plain : plain - lambda * lagged;
  }
};

// What X leaves of y and of the lags, from the columns [X, y, W_1 y, W_2 y, ...].
Matrix residual_columns(const MatrixRef& columns, Index lags);

// y - sum of rho_k W_k y, from columns that end with [y, W_1 y, W_2 y, ...].
Vector less_lags(const MatrixRef& columns, const Vector& rho);

// The Gaussian log-likelihood with the variance concentrated out, before any log-Jacobian.
double gaussian_log_likelihood(double sum_of_squares, double df);

// The residuals of y = sum of rho_k W_k y + X b + u, u = lambda M u + e, as lambda varies.
class ErrorProfile {
 public:
  // The columns are [X, y, W_1 y, ...] after any transformation, which has left `df` dimensions.
  ErrorProfile(Condensed columns, Index lags, Index df);

  struct Slice {
    Matrix left;         // the residual_columns()
    Matrix left_slopes;  // their derivatives in lambda at fixed coefficients, negated
    double df;

    // Without the log-Jacobians: the log-likelihood, and its slopes in each rho and in lambda.
    double log_likelihood(const Vector& rho) const;
    Vector slopes(const Vector& rho) const;
  };
  Slice at(double lambda) const;
  double df() const { return real(df_); }

 private:
  Index df_;
  Index lags_;
  Condensed columns_;
};

}  // namespace semisar

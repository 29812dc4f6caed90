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
  double least_squares_rho() const { return centre_; }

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

// e0 and eL, from the columns [X, y, W y].
Matrix residual_pair(const MatrixRef& columns);

// The residuals of y = rho W y + X b + u, u = lambda M u + e, as lambda varies.
class ErrorProfile {
 public:
  // The columns are [X, y, W y] after any transformation, which has left them `df` dimensions.
  ErrorProfile(Condensed columns, Index df);

  struct Slice {
    LagResiduals residuals;
    Matrix pair;         // e0 and eL
    Matrix pair_slopes;  // their derivatives in lambda at fixed coefficients, negated

    // The derivative in lambda of -log(sum of squares) / 2.
    double lambda_slope(double rho) const;
  };

  Slice at(double lambda) const;
  double df() const { return real(df_); }

 private:
  Index df_;
  Condensed columns_;
};

}  // namespace semisar

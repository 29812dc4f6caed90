#pragma once

#include <optional>

#include "dense/least_squares.h"
#include "logdet/interpolant.h"
#include "network/sparse.h"

namespace semisar {

// |e0 - rho eL|^2, where e0 and eL are what is left of y and W y once everything else in the
// model is taken out. The models differ only in how they make these two vectors.
class LagResiduals {
 public:
  // From the two columns e0 and eL, or their coordinates in any orthonormal basis.
  LagResiduals(const MatrixRef& pair, Index units);

  // From e0'e0, e0'eL and eL'eL.
  LagResiduals(double own, double mixed, double lagged, Index units);

  double sum_of_squares(const double rho) const { return least_ + lagged_ * square(rho - centre_); }

  // The Gaussian log-likelihood with b and the variance concentrated out.
  Jet log_likelihood(double rho, const Jet& log_det) const;

  // The rho that maximises it over the range of a ready curve.
  double best_rho(const Interpolant& log_det) const;

 private:
  double units_;
  double lagged_;
  double centre_;
  double least_;
};

// The residuals of y = rho W y + X b + u, u = lambda M u + e, as lambda varies. The data are first
// reduced to coordinates in their own span, so an evaluation does not depend on n.
class ErrorProfile {
 public:
  // `data` is [X, y, W y]. Without error weights the model has no lambda.
  ErrorProfile(const MatrixRef& data, const std::optional<SparseView>& error_weights);

  // From such data and their lags by M, which are empty without lambda. The columns may have been
  // transformed, and then have `units` dimensions.
  ErrorProfile(const MatrixRef& data, const MatrixRef& lagged, Index units);

  struct Slice {
    LagResiduals residuals;
    Matrix pair;         // e0 and eL
    Matrix pair_slopes;  // their derivatives in lambda at fixed coefficients, negated

    // The derivative in lambda of -log(sum of squares) / 2.
    double lambda_slope(double rho) const;
  };

  Slice at(double lambda) const;
  double units() const { return real(units_); }

 private:
  Index units_;
  Matrix plain_;
  Matrix lagged_;
};

}  // namespace semisar

#pragma once

#include "dense/least_squares.h"
#include "mean/residual_maker.h"
#include "search/maximiser.h"

namespace semisar {

// Penalties on the coefficients b. Each row of `roots` belongs to one, whose value is its weight
// times the sum of the squares of those rows times b.
struct Penalties {
  Matrix roots;
  Matrix owners;             // with a one in each row, in the column of its penalty
  std::vector<int> columns;  // those that some penalty touches, on which their sum has full rank

  Index count() const { return owners.cols(); }
  Index unpenalised() const { return roots.cols() - static_cast<Index>(columns.size()); }
};

// Penalised least squares at given log weights. `data` is [X, y] in any orthonormal coordinates of
// the `df` dimensions of the rows. An infinite `df` stands for a variance that is known to be one.
class PenalisedFit {
 public:
  PenalisedFit(const MatrixRef& data, double df, const Penalties& penalties, Vector log_weights);

  const Vector& log_weights() const { return log_weights_; }
  const Vector& coefficients() const { return coefficients_; }
  const Matrix& penalty_root() const { return root_; }  // E, with S = E'E
  // U, with (X'X + S)^-1 = U U'.
  Matrix inverse_root() const { return design_.columns().r_inverse(); }
  double variance() const { return std::isinf(df_) ? 1 : squares_ / df_; }

  // Minus the restricted log-likelihood, with the variance concentrated out, less a constant.
  double criterion() const;
  // Those of the restricted log-likelihood, in the log weights.
  Objective<PenalisedFit>::Derivatives derivatives(const Penalties& penalties) const;

 private:
  Vector log_weights_;
  double df_;
  Matrix root_;
  ResidualMaker design_;
  LeastSquares prior_;
  Vector coefficients_;
  double squares_;
};

// The fit at the weights that maximise the restricted likelihood. The search may start near an
// `earlier` result.
PenalisedFit fit_reml(const MatrixRef& data, double df, const Penalties& penalties,
                      const Vector& earlier = {});

// What not knowing the weight of one penalty adds to the covariance of the coefficients: the mean
// over its posterior, from a flat prior on the standard deviation that it stands for. It matters
// where a curve has been shrunk to a line, whose band would otherwise allow for no curvature.
struct SmoothnessSpread {
  Matrix covariance;  // about the coefficients of the fit
  Vector drift;       // their mean over the posterior less those
};
SmoothnessSpread smoothness_spread(const MatrixRef& data, double df, const Penalties& penalties,
                                   const PenalisedFit& fit, Index penalty);

}  // namespace semisar

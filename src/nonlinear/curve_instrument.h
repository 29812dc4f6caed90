#pragma once

#include "model/regression.h"
#include "nonlinear/curve_design.h"

namespace semisar {

// A forecast u of W y in which no unit's own error takes part, so that any function of u is an
// instrument for f(W y), whatever the distribution of the errors; equation (9.6). It is the
// reduced form of a rough linear model, whose walks from a unit back to itself carry the mean only.
class LagForecast {
 public:
  explicit LagForecast(const CurveData& data);

  // The slope of the rough model, and its residuals and u.
  double slope() const { return slope_; }
  const Vector& residuals() const { return residuals_; }
  const Vector& values() const { return values_; }

  // P, which carries a change in the residuals to u. Its diagonal is zero.
  SparseView paths() const { return view(paths_); }

  SparseView transposed_paths() const { return view(transposed_paths_); }
  // diag(S P V H) for the hat matrix H and error variances V of mean one. A unit's residual holds a
  // little of the errors in its forecast, and this is minus the covariance of the two.
  const Vector& overlap() const { return overlap_; }

 private:
  double slope_;
  Sparse paths_;
  Sparse transposed_paths_;
  Vector residuals_;
  Vector values_;
  Vector overlap_;
};

}  // namespace semisar

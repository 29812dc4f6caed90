#pragma once

#include "model/regression.h"
#include "moments/instruments.h"
#include "smooth/curve.h"

// Debarsy and Verardi (2010): y = X b + f(W y) + e. In these functions the first column of X is the
// intercept, which f absorbs.
namespace semisar {

// Least squares after sorting by W y and differencing.
struct DifferencedFit {
  DifferencedFit(const MatrixRef& z, const VectorRef& y, const VectorRef& lagged_response,
                 const Vector& weights);

  std::vector<int> order;
  LeastSquares regression;
  Vector coefficients;
  double variance;
};

struct NonlinearOptions {
  int difference_order;
  bool control;    // add the first-stage residual as a regressor
  bool kernel;     // smooth with a kernel in place of the spline
  bool corrected;  // allow for the first stage and for the bias of differencing
};

struct NonlinearFit {
  Vector coefficients;  // the slopes, and then the control function's
  Curve curve;
  Matrix covariance;        // of the coefficients and then the curve's
  Vector bias;              // of the same, from what differencing leaves; squared in `covariance`
  Vector partial_response;  // y less the linear part and the control function
  Vector residuals;         // y less the linear part and the curve
  double difference_variance;
  double endogeneity = kMissing;  // the t statistic of the control function
  std::optional<FirstStage> first;
};

NonlinearFit fit_nonlinear(const Regression& regression, const SparseView& w,
                           const NonlinearOptions& options);

}  // namespace semisar

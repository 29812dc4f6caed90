#pragma once

#include "linalg/types.h"

namespace semisar {

// A linear smoother of y on one variable, with its smoothness chosen from the data. Whatever the
// method, the curve is held as a cubic spline with coefficients L y.
struct Curve {
  Vector breaks;
  Vector coefficients;
  Matrix of_others;  // L applied to other columns
  Matrix noise;      // L L'
  Matrix bias;       // what smoothing bias adds to the mean squared error, per unit of variance
  double effective_df;
  double smoothness;  // the penalty or the bandwidth
};

// A penalised cubic spline, with the penalty chosen by restricted maximum likelihood.
Curve penalised_spline(const VectorRef& x, const VectorRef& y, const MatrixRef& others);

// A local linear fit with a cross-validated bandwidth, interpolated between some 50 points.
Curve kernel_curve(const VectorRef& x, const VectorRef& y, const MatrixRef& others);

}  // namespace semisar

#pragma once

#include <initializer_list>
#include <vector>

#include "smooth/spline_basis.h"

namespace semisar {

// The splines that hold a curve in x, with breaks at quantiles, and their values at the data.
class CurveBasis {
 public:
  // `order` sorts x, which must outlive this. A kernel's curve gets more breaks.
  CurveBasis(const Vector& x, const std::vector<int>& order, bool for_kernel);

  const Vector& x() const { return x_; }
  const SplineBasis& splines() const { return splines_; }
  SparseView rows() const { return view(rows_); }

 private:
  const Vector& x_;
  SplineBasis splines_;
  Sparse rows_;
};

// A linear smoother of y on one variable, with its smoothness chosen from the data. Whatever the
// method, the curve is held as a cubic spline with coefficients L y.
struct Curve {
  Vector breaks;
  Vector coefficients;
  Matrix of_others;  // L applied to other matrices, side by side
  Matrix noise;      // L L'
  Matrix bias;       // what smoothing bias adds to the mean squared error, per unit of variance
  double effective_df;
  double smoothness;  // the penalty or the bandwidth
};

// A penalised cubic spline, with the penalty chosen by restricted maximum likelihood.
Curve penalised_spline(const CurveBasis& data, const VectorRef& y,
                       std::initializer_list<MatrixRef> others);

// A local linear fit with a cross-validated bandwidth, interpolated between some 50 points.
Curve kernel_curve(const CurveBasis& data, const VectorRef& y,
                   std::initializer_list<MatrixRef> others);

}  // namespace semisar

#pragma once

#include "nonlinear/curve_instrument.h"

namespace semisar {

// The moments Z(u)'e less their mean, for one basis B of f; equation (9.7). The slopes and effects
// are concentrated out, so e is what they leave of y - B c. Z is a spline basis in the forecast u,
// which moves with c.
class CurveMoments {
 public:
  // The first two arguments must outlive this.
  CurveMoments(const CurveData& data, const LagForecast& forecast, NaturalBasis basis,
               NaturalBasis instruments);

  const NaturalBasis& basis() const { return basis_; }
  const NaturalBasis& instruments() const { return instruments_; }
  const Vector& start() const { return start_; }  // the c of the forecast's rough model

  // The moments to first order around some c.
  struct Expansion {
    Vector c;
    Vector e;
    Vector u;
    double error_variance;
    Vector moments;
    Matrix negative_jacobian;
    LeastSquares left;  // of what X and the effects leave of Z
  };
  Expansion at(const Vector& c) const;
  // The variance of the moments, and then of the coefficients of X given f; equation (9.8).
  Matrix variance(const Expansion& expansion) const;

  Vector residuals(const Vector& c) const;
  Vector slopes(const Vector& c) const;  // the coefficients of X
  Matrix shift() const;                  // minus their derivatives in c

 private:
  Vector change(const Vector& c) const;  // what c adds to the rough model's f, centred, times S

  const CurveData& data_;
  const LagForecast& forecast_;
  NaturalBasis basis_;
  NaturalBasis instruments_;
  Sparse splines_;  // S times the B-splines of f at W y
  Vector start_;
};

}  // namespace semisar

#pragma once

#include <optional>

#include "nonlinear/curve_instrument.h"

namespace semisar {

// The equations Z(u)'e = their mean, for one basis B of f; equation (9.7). The slopes and effects
// are concentrated out, so e is what they leave of y - B c. Z is a spline basis in the forecast u,
// which moves with c.
class CurveMoments {
 public:
  // The first two arguments must outlive this. Both bases have the same size.
  CurveMoments(const CurveData& data, const LagForecast& forecast, NaturalBasis basis,
               NaturalBasis instruments);

  // False if the regressors hold a function of W y that the basis has too.
  bool identified() const { return left_.rank() == basis_.size(); }

  struct Root {
    NaturalBasis basis;
    Vector coefficients;  // of X, and then c
    Matrix covariance;
    Vector residuals;
  };

  // The root that a search from c reaches, if any.
  std::optional<Root> solve(const Vector& c) const;

 private:
  class Search;
  struct Point {
    Vector c;
    Vector e;
    Vector u;
    Sparse splines;  // the B-splines of Z at u
    Sparse slopes;   // and their derivatives
    Vector moments;
  };

  Point at(const Vector& c) const;
  LeastSquares left_instruments(const Point& point) const;  // what X and the effects leave of Z
  Matrix negative_jacobian(const Point& point) const;
  std::optional<Root> with_covariance(const Point& root, const Matrix& negative_jacobian) const;

  const CurveData& data_;
  const LagForecast& forecast_;
  NaturalBasis basis_;
  NaturalBasis instruments_;
  Matrix shift_;       // the coefficients of B on X
  LeastSquares left_;  // of what X and the effects leave of B
  Matrix carried_;     // P times the centred B
  Vector line_;        // the c of the forecast's rough model
};

}  // namespace semisar

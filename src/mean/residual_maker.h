#pragma once

#include "dense/least_squares.h"
#include "mean/absorber.h"

namespace semisar {

// R = (I - Q Q') M, which turns a response into its residuals. M removes the absorbed part of the
// mean, if there is one, and Q is an orthonormal basis of M X.
class ResidualMaker {
 public:
  // The absorbed part must outlive this.
  ResidualMaker(const MatrixRef& x, const Absorber* absorber);

  const LeastSquares& columns() const { return columns_; }  // of M X
  MatrixRef transposed_basis() const;                       // M'Q

  void apply(Block& x, bool transposed) const;
  Matrix residuals(const MatrixRef& y) const;
  Matrix transposed(const MatrixRef& x) const;  // R'x
  Matrix coefficients(const MatrixRef& y) const;
  Matrix influence() const;  // whose transpose gives the coefficients

  // diag(R R'): the share of its error's variance that a unit's residual keeps, if all are equal.
  Vector one_minus_leverage() const;

 private:
  const Absorber* absorber_;
  LeastSquares columns_;
  Matrix transposed_basis_;
};

// A unit whose leverage is nearer to one determines its own fit, and its residual says nothing.
constexpr double kLeverageTolerance = 1e-8;

// 1 / (1 - leverage), or zero for such a unit.
Vector leverage_factors(const Vector& one_minus_leverage);

}  // namespace semisar

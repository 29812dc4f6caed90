#pragma once

#include "dense/least_squares.h"
#include "mean/absorber.h"

namespace semisar {

// R = (I - Q Q') M, which turns a response into its residuals. The mean has three kinds of part:
// * absorbed ones, which M removes: fixed effects, any other sparse columns, or a kernel smooth;
// * dense columns X, for which Q is an orthonormal basis of M X;
// * penalties |E b|^2 on blocks of those. Q is then the top of such a basis for M X stacked on E,
//   so that Q Q' is the hat matrix of penalised least squares.
class ResidualMaker {
 public:
  // The absorbed part must outlive this. It may be null, and the `penalty_root` E may be empty.
  ResidualMaker(const MatrixRef& x, const Absorber* absorber, const Matrix& penalty_root = {});

  Index rank() const { return columns_.rank(); }
  const LeastSquares& columns() const { return columns_; }         // of M X, stacked on E
  MatrixRef basis() const { return columns_.q().topRows(rows_); }  // Q
  MatrixRef transposed_basis() const;                              // M'Q

  void apply(Block& x, bool transposed) const;
  Matrix residuals(const MatrixRef& y) const;
  Matrix transposed(const MatrixRef& x) const;  // R'x
  Matrix coefficients(const MatrixRef& y) const;
  double penalised_squares(const VectorRef& y) const;  // |R y|^2 + |E b|^2
  Matrix influence() const;                            // whose transpose gives the coefficients

  // diag(R R'): the share of its error's variance that a unit's residual keeps, if all are equal.
  Vector one_minus_leverage() const;

 private:
  Matrix within(const MatrixRef& y) const;
  Matrix less_columns(const MatrixRef& y) const;

  const Absorber* absorber_;
  Index rows_;
  LeastSquares columns_;
  Matrix transposed_basis_;
};

// A unit whose leverage is nearer to one determines its own fit, and its residual says nothing.
constexpr double kLeverageTolerance = 1e-8;

// 1 / (1 - leverage), or zero for such a unit.
Vector leverage_factors(const Vector& one_minus_leverage);

}  // namespace semisar

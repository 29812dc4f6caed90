#include "mean/residual_maker.h"

#include "runtime/errors.h"

namespace semisar {

ResidualMaker::ResidualMaker(const MatrixRef& x, const Absorber* const absorber)
    : absorber_(absorber),
      columns_(absorber == nullptr ? Matrix(x) : absorber->remove(x),
               1e-2 * LeastSquares::kAliasTolerance),
      transposed_basis_(absorber == nullptr ? Matrix() : absorber->remove(columns_.q(), true)) {}

MatrixRef ResidualMaker::transposed_basis() const {
  return absorber_ == nullptr ? columns_.q() : MatrixRef(transposed_basis_);
}

void ResidualMaker::apply(Block& x, const bool transposed) const {
  if (transposed) project_out(columns_.q(), x);
  if (absorber_ != nullptr) absorber_->remove_in_place(x, transposed);
  if (!transposed) project_out(columns_.q(), x);
}

Matrix ResidualMaker::residuals(const MatrixRef& y) const {
  return absorber_ == nullptr ? columns_.residuals(y) : columns_.residuals(absorber_->remove(y));
}

Matrix ResidualMaker::transposed(const MatrixRef& x) const {
  if (absorber_ == nullptr) return columns_.residuals(x);
  return absorber_->remove(columns_.residuals(x), true);
}

Matrix ResidualMaker::coefficients(const MatrixRef& y) const {
  return absorber_ == nullptr ? columns_.coefficients(y)
                              : columns_.coefficients(absorber_->remove(y));
}

Matrix ResidualMaker::influence() const {
  return times(transposed_basis(), columns_.r_inverse().transpose());
}

Vector ResidualMaker::one_minus_leverage() const {
  const MatrixRef q = columns_.q();
  if (absorber_ == nullptr) return 1 - row_dots(q, q).array();
  const Matrix back = absorber_->remove(transposed_basis_);
  return absorber_->one_minus_leverage() + row_dots(q, times(q, cross(q, back)) - 2 * back);
}

Vector leverage_factors(const Vector& one_minus_leverage) {
  return one_minus_leverage.unaryExpr([](const double share) {
    return require_finite(share) < kLeverageTolerance ? 0 : 1 / share;
  });
}

}  // namespace semisar

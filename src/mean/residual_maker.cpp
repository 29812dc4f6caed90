#include "mean/residual_maker.h"

#include "runtime/errors.h"

namespace semisar {

ResidualMaker::ResidualMaker(const MatrixRef& x, const Absorber* const absorbed)
    : absorbed_(absorbed),
      columns_(absorbed == nullptr ? Matrix(x) : absorbed->remove(x),
               1e-2 * LeastSquares::kAliasTolerance),
      pulled_(absorbed == nullptr ? Matrix() : absorbed->remove(columns_.q(), true)) {}

MatrixRef ResidualMaker::pulled() const {
  return absorbed_ == nullptr ? columns_.q() : MatrixRef(pulled_);
}

void ResidualMaker::apply(Block& x, const bool transposed) const {
  if (transposed) project_out(columns_.q(), x);
  if (absorbed_ != nullptr) absorbed_->remove_in_place(x, transposed);
  if (!transposed) project_out(columns_.q(), x);
}

Matrix ResidualMaker::residuals(const MatrixRef& y) const {
  return absorbed_ == nullptr ? columns_.residuals(y) : columns_.residuals(absorbed_->remove(y));
}

Matrix ResidualMaker::transposed(const MatrixRef& x) const {
  if (absorbed_ == nullptr) return columns_.residuals(x);
  return absorbed_->remove(columns_.residuals(x), true);
}

Matrix ResidualMaker::coefficients(const MatrixRef& y) const {
  return absorbed_ == nullptr ? columns_.coefficients(y)
                              : columns_.coefficients(absorbed_->remove(y));
}

Matrix ResidualMaker::influence() const {
  return times(pulled(), columns_.r_inverse().transpose());
}

Vector ResidualMaker::shares() const {
  const MatrixRef q = columns_.q();
  if (absorbed_ == nullptr) return 1 - row_dots(q, q).array();
  const Matrix back = absorbed_->remove(pulled_);
  return absorbed_->shares() + row_dots(q, times(q, cross(q, back)) - 2 * back);
}

Vector inverse_shares(const Vector& shares) {
  return shares.unaryExpr(
      [](const double share) { return require_finite(share) < kLeastShare ? 0 : 1 / share; });
}

}  // namespace semisar

#include "mean/residual_maker.h"

#include "runtime/errors.h"

namespace semisar {

namespace {

Matrix stacked_on(Matrix top, const MatrixRef& bottom) {
  if (bottom.rows() == 0) return top;
  top.conservativeResize(top.rows() + bottom.rows(), Eigen::NoChange);
  top.bottomRows(bottom.rows()) = bottom;
  return top;
}

// A penalty determines its columns however little the data say of them, so none is then left out.
LeastSquares columns_beside(const MatrixRef& x, const Absorber* const absorber,
                            const Matrix& penalty_root) {
  const double tolerance = penalty_root.rows() > 0 ? 0 : 1e-2 * LeastSquares::kAliasTolerance;
  if (absorber == nullptr && penalty_root.rows() == 0) return LeastSquares(x, tolerance);
  return LeastSquares(
      stacked_on(absorber == nullptr ? Matrix(x) : absorber->remove(x), penalty_root), tolerance);
}

}  // namespace

ResidualMaker::ResidualMaker(const MatrixRef& x, const Absorber* const absorber,
                             const Matrix& penalty_root)
    : absorber_(absorber),
      rows_(x.rows()),
      columns_(columns_beside(x, absorber, penalty_root)),
      transposed_basis_(absorber == nullptr ? Matrix() : absorber->remove(basis(), true)) {}

MatrixRef ResidualMaker::transposed_basis() const {
  return absorber_ == nullptr ? basis() : MatrixRef(transposed_basis_);
}

// M y, above a row of zeros for each row of the penalties.
Matrix ResidualMaker::within(const MatrixRef& y) const {
  return stacked_on(absorber_ == nullptr ? join({y}) : absorber_->remove(y),
                    Matrix::Zero(columns_.q().rows() - rows_, y.cols()));
}

// (I - Q Q') y.
Matrix ResidualMaker::less_columns(const MatrixRef& y) const {
  if (columns_.q().rows() == rows_) return columns_.residuals(y);
  return y - times(basis(), cross(basis(), y));
}

void ResidualMaker::apply(Block& x, const bool transposed) const {
  if (transposed) project_out(basis(), x);
  if (absorber_ != nullptr) absorber_->remove_in_place(x, transposed);
  if (!transposed) project_out(basis(), x);
}

Matrix ResidualMaker::residuals(const MatrixRef& y) const {
  return absorber_ == nullptr ? less_columns(y) : less_columns(absorber_->remove(y));
}

Matrix ResidualMaker::transposed(const MatrixRef& x) const {
  return absorber_ == nullptr ? less_columns(x) : absorber_->remove(less_columns(x), true);
}

Matrix ResidualMaker::coefficients(const MatrixRef& y) const {
  return columns_.coefficients(within(y));
}

double ResidualMaker::penalised_squares(const VectorRef& y) const {
  return columns_.residuals(within(y)).squaredNorm();
}

Matrix ResidualMaker::influence() const {
  return times(transposed_basis(), columns_.r_inverse().transpose());
}

Vector ResidualMaker::one_minus_leverage() const {
  const MatrixRef q = basis();
  if (absorber_ == nullptr) {
    if (columns_.q().rows() == rows_) return 1 - row_dots(q, q).array();
    return 1 + row_dots(q, times(q, cross(q, q)) - 2 * q).array();
  }
  const Matrix back = absorber_->remove(transposed_basis_);
  return absorber_->one_minus_leverage() + row_dots(q, times(q, cross(q, back)) - 2 * back);
}

Vector leverage_factors(const Vector& one_minus_leverage) {
  return one_minus_leverage.unaryExpr([](const double share) {
    return require_finite(share) < kLeverageTolerance ? 0 : 1 / share;
  });
}

}  // namespace semisar

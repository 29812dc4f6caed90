#include "dense/least_squares.h"

#include <Eigen/Cholesky>

#include "dense/triangle.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"

namespace semisar {

// Up to here, whole columns stay in the cache.
constexpr Index kFewRows = 4096;

LeastSquares::LeastSquares(const MatrixRef& x, const double tolerance)
    : q_(unfilled(x.rows(), x.cols())), r_(Matrix::Zero(x.cols(), x.cols())) {
  const double rounding = std::min(tolerance, 1e-12);
  for (Index j = 0; j < x.cols(); ++j) {
    const Index k = rank();
    auto column = q_.col(k);
    column = x.col(j);
    const double original = column.norm();
    double norm = original;
    r_.col(k).setZero();
    for (int pass = 0; pass < 3 && k > 0; ++pass) {
      const Vector along = q().transpose() * column;
      column.noalias() -= q() * along;
      r_.col(k).head(k) += along;
      const double before = norm;
      norm = column.norm();
      if (norm > 0.5 * before) break;
    }
    const double centred = k > 1 ? std::hypot(norm, r_.col(k).segment(1, k - 1).norm()) : norm;
    if (!(norm > tolerance * centred && norm > rounding * original)) continue;
    column /= norm;
    r_(k, k) = norm;
    kept_.push_back(j);
    if (x.rows() > 10000) checkpoint();
  }
}

Matrix LeastSquares::coordinates(const MatrixRef& y) const { return cross(q(), y); }

Matrix LeastSquares::coefficients(const MatrixRef& y) const {
  Matrix solution = coordinates(y);
  if (solution.size() > 0) r().triangularView<Eigen::Upper>().solveInPlace(solution);
  return solution;
}

// The second pass removes the rounding error that a large mean leaves behind.
Matrix LeastSquares::residuals(const MatrixRef& y) const {
  Matrix rest = unfilled(y.rows(), y.cols());
  rest = y;
  for (int pass = 0; pass < 2 && rank() > 0; ++pass) {
    const Matrix along = coordinates(rest);
    for (Index j = 0; j < y.cols(); ++j) rest.col(j).noalias() -= q() * along.col(j);
  }
  return rest;
}

Matrix LeastSquares::r_inverse() const {
  Matrix inverse = Matrix::Identity(rank(), rank());
  if (rank() > 0) r().triangularView<Eigen::Upper>().solveInPlace(inverse);
  return inverse;
}

Matrix LeastSquares::influence() const { return times(q(), r_inverse().transpose()); }

Matrix LeastSquares::unscaled_covariance() const {
  const Matrix inverse = r_inverse();
  return times(inverse, inverse.transpose());
}

LeastSquares full_rank(const MatrixRef& x, const char* const problem) {
  LeastSquares fit(x, 1e-2 * LeastSquares::kAliasTolerance);
  if (fit.rank() < x.cols()) throw FitError(problem);
  return fit;
}

Matrix condensed(const MatrixRef& x) {
  return x.rows() > kFewRows + x.cols() ? upper_triangle({x})
                                        : LeastSquares(x, kKeepAll).coordinates(x);
}

std::vector<Index> independent_columns(const MatrixRef& x) {
  return (x.rows() > kFewRows + x.cols() ? LeastSquares(upper_triangle({x})) : LeastSquares(x))
      .kept();
}

// With few columns, Eigen's blocked product spends its time packing.
Matrix cross(const MatrixRef& a, const MatrixRef& b) {
  if (a.size() == 0 || b.size() == 0) return Matrix::Zero(a.cols(), b.cols());
  if (b.cols() > 8) return a.transpose() * b;
  Matrix product(a.cols(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) product.col(j).noalias() = a.transpose() * b.col(j);
  return product;
}

Matrix times(const MatrixRef& a, const MatrixRef& b) {
  if (a.size() == 0 || b.size() == 0) return Matrix::Zero(a.rows(), b.cols());
  Matrix product = unfilled(a.rows(), b.cols());
  if (b.cols() > 1) {
    product.noalias() = a * b;
  } else {
    product.col(0).noalias() = a * b.col(0);
  }
  return product;
}

Matrix sandwich(const MatrixRef& bread, const MatrixRef& meat) {
  const Matrix product = times(times(bread, meat), bread.transpose());
  return 0.5 * (product + product.transpose());
}

Vector row_dots(const MatrixRef& a, const MatrixRef& b) {
  Vector sums = evaluated(Vector::Zero(a.rows()));
  for (Index j = 0; j < a.cols(); ++j) sums += a.col(j).cwiseProduct(b.col(j));
  return sums;
}

Matrix join(const std::initializer_list<MatrixRef> parts) {
  Index columns = 0;
  for (const MatrixRef& part : parts) columns += part.cols();
  Matrix joined = unfilled(parts.begin()->rows(), columns);
  Index first = 0;
  for (const MatrixRef& part : parts) {
    if (part.cols() > 0) joined.middleCols(first, part.cols()) = part;
    first += part.cols();
  }
  return joined;
}

Matrix inverse_general(const MatrixRef& m) {
  const LeastSquares columns(m, 0);
  if (columns.rank() < m.cols()) return Matrix::Constant(m.rows(), m.cols(), kMissing);
  return columns.coefficients(Matrix::Identity(m.rows(), m.rows()));
}

Matrix inverse_positive(const MatrixRef& m) {
  const Index size = m.rows();
  if (size == 0) return m;
  const Vector scale = m.diagonal().cwiseSqrt().cwiseInverse();
  const Matrix scaled = scale.asDiagonal() * m * scale.asDiagonal();
  const Eigen::LLT<Matrix> cholesky(scaled);
  if (cholesky.info() != Eigen::Success || !scaled.allFinite()) {
    return Matrix::Constant(size, size, kMissing);
  }
  Matrix inverse = Matrix::Identity(size, size);
  cholesky.solveInPlace(inverse);
  return scale.asDiagonal() * inverse * scale.asDiagonal();
}

}  // namespace semisar

#include "mean/effect_term.h"

#include <utility>

#include "dense/least_squares.h"
#include "runtime/errors.h"

namespace semisar {

EffectTerm::EffectTerm(Grouping factor, Matrix slopes, const Vector& scales)
    : factor_(std::move(factor)), slopes_(std::move(slopes)) {
  if (slopes_.cols() == 0 && scales.size() == 0) {
    inverse_squares_ = factor_.sizes().cwiseInverse();
    return;
  }
  loadings_ = unfilled<RowMatrix>(factor_.rows(), width());
  for (Index i = 0; i < factor_.rows(); ++i) {
    loadings_(i, 0) = scales.size() == 0 ? 1 : scales[i];
    for (Index j = 1; j < width(); ++j) loadings_(i, j) = loadings_(i, 0) * slopes_(i, j - 1);
  }
  inverse_squares_.resize(columns());
  triangles_.setZero(columns(), width());
  for (Index j = 0; j < width(); ++j) orthogonalise(j);
}

Vector EffectTerm::level_products(const Index a, const Index b) const {
  Vector sums = Vector::Zero(factor_.levels());
  for (Index i = 0; i < factor_.rows(); ++i) sums[factor_[i]] += loadings_(i, a) * loadings_(i, b);
  return sums;
}

// Gram-Schmidt within each level, in two passes.
void EffectTerm::orthogonalise(const Index j) {
  const Vector before = level_products(j, j);
  for (Index step = 0; step < 2 * j; ++step) {
    const Index earlier = step % j;
    Vector multiples = level_products(earlier, j);
    for (Index level = 0; level < factor_.levels(); ++level) {
      multiples[level] *= inverse_squares_[level * width() + earlier];
      triangles_(level * width() + earlier, j) += multiples[level];
    }
    for (Index i = 0; i < factor_.rows(); ++i)
      loadings_(i, j) -= multiples[factor_[i]] * loadings_(i, earlier);
  }
  const Vector after = j == 0 ? before : level_products(j, j);
  for (Index level = 0; level < factor_.levels(); ++level) {
    const bool kept =
        require_finite(after[level]) > square(LeastSquares::kAliasTolerance) * before[level];
    inverse_squares_[level * width() + j] = kept ? 1 / after[level] : 0;
  }
  for (Index i = 0; i < factor_.rows(); ++i) {
    if (inverse_squares_[first_column(i) + j] == 0) loadings_(i, j) = 0;
  }
}

Matrix EffectTerm::coefficients(const MatrixRef& x) const {
  Matrix totals = Matrix::Zero(columns(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) add_up(x.col(j).data(), totals.col(j).data());
  return inverse_squares_.asDiagonal() * totals;
}

Matrix EffectTerm::spread(const MatrixRef& z) const {
  Matrix x = unfilled(factor_.rows(), z.cols());
  for (Index j = 0; j < z.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) x(i, j) = row_times(i, z.col(j).data());
  }
  return x;
}

void EffectTerm::to_slopes(double* const coefficients) const {
  for (Index first = 0; first < columns(); first += width()) {
    for (Index b = width() - 1; b > 0; --b) {
      for (Index a = 0; a < b; ++a)
        coefficients[first + a] -= triangles_(first + a, b) * coefficients[first + b];
    }
  }
}

}  // namespace semisar

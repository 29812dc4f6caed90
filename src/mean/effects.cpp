#include "mean/effects.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "network/links.h"
#include "network/products.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

// The largest first.
std::vector<const Grouping*> by_size(const std::vector<Grouping>& factors) {
  std::vector<const Grouping*> sorted(factors.size());
  std::iota(sorted.begin(), sorted.end(), factors.data());
  std::stable_sort(sorted.begin(), sorted.end(),
                   [](const Grouping* a, const Grouping* b) { return a->levels() > b->levels(); });
  return sorted;
}

template <class Value>
Value row_times(const Sparse& m, const Index row, const Value* const x) {
  Value sum{};
  for (Sparse::InnerIterator it(m, row); it; ++it) sum += it.value() * x[it.index()];
  return sum;
}

// Adds the transpose of a row of m, times a value.
template <class Value>
void add_row(const Sparse& m, const Index row, const Value& value, Value* const sums) {
  for (Sparse::InnerIterator it(m, row); it; ++it) sums[it.index()] += it.value() * value;
}

// Row i of a, times m, times row j of b.
double bilinear(const Sparse& a, const Index i, const Sparse& m, const Sparse& b, const Index j) {
  double sum = 0;
  for (Sparse::InnerIterator left(a, i); left; ++left) {
    for (Sparse::InnerIterator right(b, j); right; ++right)
      sum += left.value() * m.coeff(left.index(), right.index()) * right.value();
  }
  return sum;
}

}  // namespace

Sparse dummies(const std::vector<const Grouping*>& factors, const Index rows) {
  const auto count = static_cast<int>(factors.size());
  Index columns = 0;
  for (const Grouping* const factor : factors) columns += factor->levels();
  Sparse d(rows, columns);
  d.resizeNonZeros(rows * count);
  std::fill_n(d.valuePtr(), rows * count, 1.0);
  for (int i = 0; i <= rows; ++i) d.outerIndexPtr()[i] = i * count;
  for (int j = 0, first = 0; j < count; first += static_cast<int>(factors[j++]->levels())) {
    for (Index i = 0; i < rows; ++i) d.innerIndexPtr()[i * count + j] = first + (*factors[j])[i];
  }
  return d;
}

Effects::Effects(std::vector<Grouping> factors)
    : factors_(std::make_shared<const std::vector<Grouping>>(std::move(factors))),
      first_columns_(factors_->size()) {
  const std::vector<const Grouping*> sorted = by_size(*factors_);
  Index first = 0;
  for (const Grouping* const factor : sorted) {
    first_columns_[factor - factors_->data()] = first;
    first += factor->levels();
  }
  leading_ = sorted.front();
  rank_ = leading_->levels();
  rest_ = dummies({sorted.begin() + 1, sorted.end()}, rows());
  rest_means_.resize(leading_->levels(), rest_.cols());
  if (rest_.cols() == 0) return;
  const Sparse counts = product(view(transpose(view(dummies({leading_}, rows())))), view(rest_));
  rest_means_ = counts;
  for (Index level = 0; level < counts.rows(); ++level) {
    for (Sparse::InnerIterator it(rest_means_, level); it; ++it)
      it.valueRef() /= leading_->sizes()[level];
  }
  const Sparse plain = cross_product(view(rest_));
  gram_.emplace(Sparse(plain - product(view(transpose(view(counts))), view(rest_means_))),
                Vector(plain.diagonal()));
  rank_ += std::count(gram_->kept().begin(), gram_->kept().end(), true);
}

Effects::Effects(const Effects& plain, const SparseView& m, const double lambda)
    : factors_(plain.factors_),
      first_columns_(plain.first_columns_),
      rest_(product(view(filter_matrix(m, lambda)), view(dummies(by_size(*factors_), rows())))),
      rank_(plain.rank_) {
  std::vector<bool> kept(columns());
  for (Index j = 0; j < columns(); ++j) kept[j] = plain.is_kept(j);
  gram_.emplace(cross_product(view(rest_)), std::move(kept));
}

bool Effects::is_kept(const Index column) const {
  return column < leading_levels() || gram_->kept()[column - leading_levels()];
}

template <class Value>
std::vector<Value> Effects::regress(const Value* const x) const {
  std::vector<Value> sums(columns(), Value{});
  if (leading_ != nullptr) leading_->add_up(x, sums.data());
  for (Index i = 0; gram_ && i < rows(); ++i) add_row(rest_, i, x[i], &sums[leading_levels()]);
  solve(sums.data());
  return sums;
}

template <class Value>
void Effects::solve(Value* const sums) const {
  Value* const rest = sums + leading_levels();
  for (Index g = 0; g < leading_levels(); ++g) add_row(rest_means_, g, -1.0 * sums[g], rest);
  if (gram_) gram_->solve(rest);
  for (Index g = 0; g < leading_levels(); ++g)
    sums[g] = (1 / leading_->sizes()[g]) * sums[g] - row_times(rest_means_, g, rest);
}

template <class Value>
void Effects::subtract(const Value* const coefficients, Value* const x) const {
  parallel_rows(rows(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i) {
      x[i] -= row_times(rest_, i, coefficients + leading_levels());
      if (leading_ != nullptr) x[i] -= coefficients[(*leading_)[i]];
    }
  });
}

template <class Value>
void Effects::remove_values(Value* const x) const {
  subtract(regress(x).data(), x);
}

void Effects::remove_in_place(Block& x, const bool /*transposed*/) const {
  remove_values(x.data());
}

// Data can have a large mean, which leaves a rounding error that a second pass removes.
Matrix Effects::remove_columns(const MatrixRef& x, const bool /*transposed*/) const {
  Matrix rest = unfilled(x.rows(), x.cols());
  parallel_columns(x.rows(), x.cols(), [&](const Index j) {
    rest.col(j) = x.col(j);
    remove_values(rest.col(j).data());
    if (rest.col(j).norm() < 1e-2 * x.col(j).norm()) remove_values(rest.col(j).data());
  });
  return rest;
}

Vector Effects::one_minus_leverage() const {
  Vector result = Vector::Ones(rows());
  if (leading_ != nullptr) result -= leading_->spread(leading_->sizes().cwiseInverse());
  if (!gram_) return result;
  const Sparse inverse = gram_->selected_inverse();
  Vector of_means(leading_levels());
  for (Index g = 0; g < leading_levels(); ++g)
    of_means[g] = bilinear(rest_means_, g, inverse, rest_means_, g);
  parallel_rows(rows(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i) {
      result[i] -= bilinear(rest_, i, inverse, rest_, i);
      if (leading_ == nullptr) continue;
      const int g = (*leading_)[i];
      result[i] -= of_means[g] - 2 * bilinear(rest_, i, inverse, rest_means_, g);
    }
  });
  return result;
}

Matrix Effects::coefficients(const MatrixRef& y) const {
  Matrix result(columns(), y.cols());
  parallel_columns(y.rows(), y.cols(), [&](const Index j) {
    result.col(j) = Eigen::Map<const Vector>(regress(y.col(j).data()).data(), columns());
  });
  return result;
}

Block Effects::spread(const Block& coefficients) const {
  Block x(rows(), Lanes{});
  subtract(coefficients.data(), x.data());
  for (Lanes& row : x) row = -1.0 * row;
  return x;
}

Block Effects::spread_dual(Block coefficients) const {
  solve(coefficients.data());
  return spread(coefficients);
}

double Effects::log_gram() const {
  return (leading_ == nullptr ? 0 : leading_->sizes().array().log().sum()) +
         (gram_ ? gram_->log_determinant() : 0);
}

LeastSquares Effects::left_of(const MatrixRef& q) const {
  Matrix rest = remove(q);
  for (Index j = 0; j < rest.cols(); ++j) {
    if (rest.col(j).norm() < LeastSquares::kAliasTolerance) rest.col(j).setZero();
  }
  return LeastSquares(rest);
}

}  // namespace semisar

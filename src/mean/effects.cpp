#include "mean/effects.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "network/links.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

// Beyond this, the factor that iteration has avoided takes many seconds.
constexpr Index kMostExactLeverageColumns = 5000;
constexpr Index kLeverageBlocks = 16;
// The tolerances of an iteration on data.
constexpr double kCoefficientTolerance = 1e-12;
constexpr double kResidualTolerance = 1e-10;

// The largest first.
std::vector<const EffectTerm*> by_size(const std::vector<EffectTerm>& terms) {
  std::vector<const EffectTerm*> sorted(terms.size());
  std::iota(sorted.begin(), sorted.end(), terms.data());
  std::stable_sort(sorted.begin(), sorted.end(), [](const EffectTerm* a, const EffectTerm* b) {
    return a->columns() > b->columns();
  });
  return sorted;
}

// The columns of some terms, and any others, side by side. Zero loadings stay in the pattern.
Sparse columns_of(const std::vector<const EffectTerm*>& terms, const Index rows,
                  const Sparse& others = {}) {
  Index width = 0;
  Index columns = 0;
  for (const EffectTerm* const term : terms) {
    width += term->width();
    columns += term->columns();
  }
  Sparse d(rows, columns + others.cols());
  d.resizeNonZeros(rows * width + others.nonZeros());
  for (Index i = 0, entry = 0; i < rows; ++i) {
    Index first = 0;
    for (const EffectTerm* const term : terms) {
      for (Index j = 0; j < term->width(); ++j, ++entry) {
        d.innerIndexPtr()[entry] = static_cast<int>(first + term->first_column(i) + j);
        d.valuePtr()[entry] = term->loading(i, j);
      }
      first += term->columns();
    }
    if (others.cols() > 0) {
      for (Sparse::InnerIterator it(others, i); it; ++it, ++entry) {
        d.innerIndexPtr()[entry] = static_cast<int>(first + it.index());
        d.valuePtr()[entry] = it.value();
      }
    }
    d.outerIndexPtr()[i + 1] = static_cast<int>(entry);
  }
  return d;
}

// Row i of a, times m, times row j of b. `dense` is m, or is empty if that would be too large.
double bilinear(const Sparse& a, const Index i, const Sparse& m, const Matrix& dense,
                const Sparse& b, const Index j) {
  double sum = 0;
  for (Sparse::InnerIterator left(a, i); left; ++left) {
    for (Sparse::InnerIterator right(b, j); right; ++right) {
      sum += left.value() * right.value() *
             (dense.size() > 0 ? dense(right.index(), left.index())
                               : m.coeff(left.index(), right.index()));
    }
  }
  return sum;
}

// Which columns have all their entries in one of the clusters, or without clusters in one row.
std::vector<bool> lies_within(const Sparse& columns, const Grouping* const clusters) {
  std::vector<int> owners(columns.cols(), -1);
  std::vector<bool> result(columns.cols(), true);
  for (int i = 0; i < columns.rows(); ++i) {
    const int owner = clusters == nullptr ? i : (*clusters)[i];
    for (Sparse::InnerIterator it(columns, i); it; ++it) {
      const int earlier = std::exchange(owners[it.index()], owner);
      if (earlier >= 0 && earlier != owner) result[it.index()] = false;
    }
  }
  return result;
}

}  // namespace

bool iteration_pays(const Index columns, const double entries) {
  return columns > 2000 && std::pow(real(columns), 3) > 4e4 * entries;
}

Sparse dummies(const Grouping& factor) {
  const EffectTerm term(factor);
  return columns_of({&term}, factor.rows());
}

Effects::Effects(std::vector<EffectTerm> terms, const Sparse& others)
    : terms_(std::make_shared<const std::vector<EffectTerm>>(std::move(terms))),
      others_(std::make_shared<const Sparse>(others)),
      first_columns_(terms_->size()) {
  const std::vector<const EffectTerm*> sorted = by_size(*terms_);
  Index first = 0;
  for (const EffectTerm* const term : sorted) {
    first_columns_[term - terms_->data()] = first;
    first += term->columns();
  }
  if (sorted.empty()) {
    rest_ = *others_;
    rest_on_leading_.resize(0, rest_.cols());
  } else {
    take_leading(sorted);
  }
  if (rest_.cols() > 0) {
    const std::vector<bool> kept = prepare_solving();
    kept_.insert(kept_.end(), kept.begin(), kept.end());
  }
  rank_ = std::count(kept_.begin(), kept_.end(), true);
}

// The largest of the `sorted` terms leads, and the other columns are regressed on it.
void Effects::take_leading(const std::vector<const EffectTerm*>& sorted) {
  leading_ = sorted.front();
  const Vector& inverse_squares = leading_->inverse_squares();
  leading_squares_ = (inverse_squares.array() > 0).select(inverse_squares.cwiseInverse(), 0.0);
  for (Index g = 0; g < leading_columns(); ++g) kept_.push_back(inverse_squares[g] > 0);
  rest_ = columns_of({sorted.begin() + 1, sorted.end()}, leading_->factor().rows(), *others_);
  rest_on_leading_.resize(leading_->columns(), rest_.cols());
  if (rest_.cols() == 0) return;
  rest_on_leading_ = product(view(transpose(view(columns_of({leading_}, rows())))), view(rest_));
  for (Index g = 0; g < leading_columns(); ++g) {
    for (Sparse::InnerIterator it(rest_on_leading_, g); it; ++it)
      it.valueRef() *= inverse_squares[g];
  }
}

Effects::Effects(const Effects& plain, const Sparse& filtered, std::optional<Gram> gram)
    : terms_(plain.terms_),
      others_(plain.others_),
      first_columns_(plain.first_columns_),
      rest_(filtered),
      rest_on_leading_(0, filtered.cols()),
      gram_(std::move(gram)),
      redundancies_(plain.redundancies_.of_both(plain.rest_on_leading_)),
      kept_(plain.kept_),
      rank_(plain.rank_) {
  if (gram_) return;
  preconditioner_ = normal_equations().preconditioner(
      redundancies_.are_known() ? std::vector<bool>(columns(), true) : kept_);
}

// Returns which of the other columns are kept. Iteration is quick just where the factor would be
// full: when few steps lead from any level to any other.
std::vector<bool> Effects::prepare_solving() {
  constexpr int kQuickSteps = 40;
  const Vector squares = column_squares(rest_);
  if (terms().size() == 2 && !has_other_columns() && terms()[0].width() == 1 &&
      terms()[1].width() == 1) {
    redundancies_ = Redundancies(rest_on_leading_);
    rest_norms_.resize(rest_.cols(), rest_.cols());
    rest_norms_.setIdentity();
    rest_norms_.coeffs() = squares.cwiseSqrt();
    preconditioner_ = iterated_equations().preconditioner(std::vector<bool>(rest_.cols(), true));
    const auto is_quick = [this] {
      Block trial(rest_.cols());
      fill_probes(0, trial);
      redundancies_.remove_from(trial.data());
      return iterated_equations().solve(preconditioner_, kBlockTolerance, kQuickSteps,
                                        trial.data());
    };
    const double entries = real(rest_.nonZeros() + rest_on_leading_.nonZeros());
    if (takes(FastPath::kIterativeEffects,
              iteration_pays(redundancies_.largest_component(), entries) && is_quick()))
      return redundancies_.all_but_one_of_each();
  }
  return gram_
      .emplace(normal_equations().formed(), Vector((squares.array() > 0).select(squares, 1.0)))
      .kept();
}

CrossProducts Effects::iterated_equations() const {
  return {rest_norms_.rows() > 0 ? rest_norms_ : rest_, rest_on_leading_, leading_squares_};
}

Vector Effects::column_norms() const {
  Vector squares(columns());
  squares << leading_squares_, column_squares(rest_);
  return squares.cwiseSqrt();
}

Sparse Effects::all_columns() const { return columns_of(by_size(*terms_), rows(), *others_); }

bool Effects::fills_in() const {
  return rest_.cols() >= 500 && (!gram_ || 8 * gram_->fill() > square(real(rest_.cols())));
}

Gram Effects::gram() const {
  return gram_ ? *gram_ : Gram(normal_equations().formed(), rest_kept());
}

template <class Value>
std::vector<Value> Effects::regress(const Value* const x, const double tolerance) const {
  std::vector<Value> sums(columns(), Value{});
  if (leading_ != nullptr) leading_->add_up(x, sums.data());
  vectorised([&] {
    for (Index i = 0; rest_.cols() > 0 && i < rows(); ++i)
      add_row(rest_, i, x[i], &sums[leading_columns()]);
  });
  solve(sums.data(), tolerance);
  return sums;
}

template <class Value>
void Effects::solve(Value* const sums, const double tolerance) const {
  constexpr int kMaxSteps = 5000;
  Value* const rest = sums + leading_columns();
  vectorised([&] {
    for (Index g = 0; g < leading_columns(); ++g)
      add_row(rest_on_leading_, g, -1.0 * sums[g], rest);
  });
  redundancies_.remove_from(rest);
  if (gram_) {
    gram_->solve(rest);
  } else if (iterated_equations().solve(preconditioner_, tolerance, kMaxSteps, rest)) {
    redundancies_.normalise(rest_kept(), rest);
  } else {
    throw FitError(kCollinearEffects);
  }
  vectorised([&] {
    for (Index g = 0; g < leading_columns(); ++g)
      sums[g] = leading_->inverse_squares()[g] * sums[g] - row_times(rest_on_leading_, g, rest);
  });
}

// One row of D z.
template <class Value>
Value Effects::row_of(const Index row, const Value* const z) const {
  const Value sum = row_times(rest_, row, z + leading_columns());
  return leading_ == nullptr ? sum : sum + leading_->row_times(row, z);
}

template <class Value>
void Effects::remove_values(Value* const x, const double tolerance) const {
  const std::vector<Value> coefficients = regress(x, tolerance);
  parallel_rows(rows(), [&](const Index begin, const Index end) {
    vectorised([&] {
      for (Index i = begin; i < end; ++i) x[i] -= row_of(i, coefficients.data());
    });
  });
}

void Effects::remove_in_place(Block& x, const bool /*transposed*/) const {
  remove_values(x.data());
}

// Data can have a large mean, which leaves a rounding error that a second pass removes.
Matrix Effects::remove_columns(const MatrixRef& x, const bool /*transposed*/) const {
  Matrix rest = unfilled(x.rows(), x.cols());
  parallel_columns(x.rows(), x.cols(), [&](const Index j) {
    rest.col(j) = x.col(j);
    remove_values(rest.col(j).data(), kResidualTolerance);
    if (rest.col(j).norm() < 1e-2 * x.col(j).norm())
      remove_values(rest.col(j).data(), kResidualTolerance);
  });
  return rest;
}

// For random signs z, the mean squares of a row of M z and of z - M z are one minus its leverage
// and its leverage. Their ratio is exact at zero and one, and its errors cancel in sums over the
// rows.
Vector Effects::probed_one_minus_leverage() const {
  Vector left = Vector::Zero(rows());
  Vector taken = Vector::Zero(rows());
  Block z(rows());
  for (Index block = 0; block < kLeverageBlocks; ++block) {
    fill_probes(block, z);
    Block rest = z;
    remove_values(rest.data());
    for (Index i = 0; i < rows(); ++i) {
      for (int lane = 0; lane < kLanes; ++lane) {
        left[i] += square(rest[i][lane]);
        taken[i] += square(z[i][lane] - rest[i][lane]);
      }
    }
    checkpoint();
  }
  return left.cwiseQuotient(left + taken);
}

Vector Effects::one_minus_leverage() const {
  const std::lock_guard<std::mutex> guard(leverages_->lock);
  if (leverages_->complements.size() == 0) {
    const bool is_probed =
        takes(FastPath::kProbedLeverages, !gram_ && rest_.cols() > kMostExactLeverageColumns);
    leverages_->complements = is_probed ? probed_one_minus_leverage() : exact_one_minus_leverage();
  }
  return leverages_->complements;
}

// A row's leverage is that in the leading term, plus r'V r, where r is what the leading term leaves
// of its row of the other columns, and V is the inverse of their Gram matrix.
Vector Effects::exact_one_minus_leverage() const {
  const Index width = leading_ == nullptr ? 0 : leading_->width();
  const Sparse inverse = rest_.cols() > 0 ? gram().selected_inverse() : Sparse();
  // Where the inverse is fairly full, a dense copy spares the search for each entry.
  const bool is_full = 16 * real(inverse.nonZeros()) > square(real(inverse.rows()));
  const Matrix dense = takes(FastPath::kDenseLeverages, is_full) ? Matrix(inverse) : Matrix();
  RowMatrix of_levels(leading_columns(), width);
  for (Index g = 0; g < leading_columns(); ++g) {
    for (Index j = 0; j < width; ++j)
      of_levels(g, j) =
          bilinear(rest_on_leading_, g, inverse, dense, rest_on_leading_, g - g % width + j);
    of_levels(g, g % width) += leading_->inverse_squares()[g];
  }
  Vector result = unfilled<Vector>(rows());
  parallel_rows(rows(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i) {
      result[i] = 1 - bilinear(rest_, i, inverse, dense, rest_, i);
      for (Index a = 0; a < width; ++a) {
        const Index g = leading_->first_column(i) + a;
        double sum = -2 * bilinear(rest_, i, inverse, dense, rest_on_leading_, g);
        for (Index b = 0; b < width; ++b) sum += of_levels(g, b) * leading_->loading(i, b);
        result[i] -= leading_->loading(i, a) * sum;
      }
    }
  });
  return result;
}

Matrix Effects::coefficients(const MatrixRef& y) const {
  Matrix result(columns(), y.cols());
  parallel_columns(y.rows(), y.cols(), [&](const Index j) {
    const std::vector<double> all = regress(y.col(j).data(), kCoefficientTolerance);
    double* next = result.col(j).data();
    for (std::size_t term = 0; term < terms().size(); ++term) {
      std::copy_n(all.begin() + first_column(term), terms()[term].columns(), next);
      terms()[term].to_slopes(next);
      next += terms()[term].columns();
    }
    std::copy(all.end() - others_->cols(), all.end(), next);
  });
  return result;
}

Block Effects::spread(const Block& coefficients) const {
  Block x(rows());
  parallel_rows(rows(), [&](const Index begin, const Index end) {
    vectorised([&] {
      for (Index i = begin; i < end; ++i) x[i] = row_of(i, coefficients.data());
    });
  });
  return x;
}

Block Effects::spread_dual(Block coefficients, const double tolerance) const {
  solve(coefficients.data(), tolerance);
  return spread(coefficients);
}

double Effects::log_gram() const {
  double sum = rest_.cols() > 0 ? gram().log_determinant() : 0;
  for (Index g = 0; g < leading_columns(); ++g) {
    if (kept_[g]) sum -= std::log(leading_->inverse_squares()[g]);
  }
  return sum;
}

Effects Effects::nested_in(const Grouping* const clusters, const Grouping* const second) const {
  std::vector<EffectTerm> nested;
  for (const EffectTerm& term : terms()) {
    const auto holds = [levels = dummies(term.factor())](const Grouping* const way) {
      const std::vector<bool> within = lies_within(levels, way);
      return std::find(within.begin(), within.end(), false) == within.end();
    };
    if (holds(clusters) || (second != nullptr && holds(second))) nested.push_back(term);
  }
  Sparse inner = leading_ == nullptr ? rest_ : *others_;
  const std::vector<bool> within = lies_within(inner, clusters);
  inner.prune([&](Index /*row*/, const Index j, double /*value*/) { return within[j]; });
  return Effects(std::move(nested), inner.nonZeros() > 0 ? inner : Sparse(rows(), 0));
}

LeastSquares Effects::left_of(const MatrixRef& q) const {
  Matrix rest = remove(q);
  for (Index j = 0; j < rest.cols(); ++j) {
    if (rest.col(j).norm() < LeastSquares::kAliasTolerance) rest.col(j).setZero();
  }
  return LeastSquares(rest);
}

}  // namespace semisar

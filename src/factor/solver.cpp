#include "factor/solver.h"

#include <cmath>
#include <utility>

#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

Matrix Solver::solve(const MatrixRef& right, const bool transposed) const {
  Matrix solution = unfilled(right.rows(), right.cols());
  if (right.cols() <= 3) {
    for (Index j = 0; j < right.cols(); ++j) {
      Vector x = evaluated(right.col(j));
      solve_in_place(x, transposed);
      solution.col(j) = x;
    }
    return solution;
  }
  parallel_for(block_count(right.cols()), [&](const Index block) {
    Block x = pack(right, block);
    solve_in_place(x, transposed);
    unpack(x, block, solution);
  });
  return solution;
}

void Factoriser::prepare() {
  if (aligned_.size() > 0) return;
  analysis_.build_fronts();
  aligned_ = analysis_.align(network_.similar());
}

Factor Factoriser::factor(const double rho, const Keep keep) const {
  return {analysis_, analysis_.filter_values(aligned_, rho), network_.symmetrisable(), keep};
}

DirectSolver::DirectSolver(const Factoriser& factoriser, const double rho)
    : factoriser_(factoriser), factor_(factoriser.factor(rho, Keep::kFactors)) {
  if (!std::isfinite(factor_.log_abs_determinant())) throw RangeError(kSingularSystem);
}

// A^-1 = diag(scale)^-1 (I - rho S)^-1 diag(scale).
template <class Value>
void DirectSolver::solve_values(Value* const x, const bool transposed) const {
  const Vector& scale = factoriser_.network().scale();
  for (Index i = 0; i < scale.size(); ++i) x[i] = (transposed ? 1 / scale[i] : scale[i]) * x[i];
  factor_.solve(x, transposed);
  for (Index i = 0; i < scale.size(); ++i) x[i] = (transposed ? scale[i] : 1 / scale[i]) * x[i];
}

void DirectSolver::solve_in_place(Vector& x, const bool transposed) const {
  solve_values(x.data(), transposed);
}

void DirectSolver::solve_in_place(Block& x, const bool transposed) const {
  solve_values(x.data(), transposed);
}

Vector DirectSolver::diagonal_times(const SparseView& b) const {
  const Vector& scale = factoriser_.network().scale();
  Sparse columns = b.transpose();
  for (Index i = 0; i < scale.size(); ++i) {
    for (Sparse::InnerIterator it(columns, i); it; ++it) {
      it.valueRef() *= scale[it.index()] / scale[i];
    }
  }
  const Analysis& analysis = factoriser_.analysis();
  return analysis.row_products(factor_.selected_inverse(), analysis.align(view(columns)));
}

IterativeSolver::IterativeSolver(const Network& network, const double rho, const Interval& spectrum,
                                 const double tolerance)
    : network_(network),
      rho_(rho),
      centre_(rho * (spectrum.lower + spectrum.upper) / 2),
      radius_(std::abs(rho) * (spectrum.upper - spectrum.lower) / 2 / (1 - centre_)),
      tolerance_(tolerance) {}

double IterativeSolver::rate() const {
  if (!network_.symmetrisable() || radius_ >= 1) return radius_;
  return radius_ / (1 + std::sqrt(1 - square(radius_)));
}

template <class Storage>
void IterativeSolver::iterate(Storage& x, const bool transposed) const {
  using Value = typename Storage::value_type;
  constexpr int kMaxSteps = 20000;
  // The right side is also the starting value.
  const Storage right = std::move(x);
  x = Storage(right.size());
  Storage older(right.size());
  for (Storage* const fresh : {&x, &older})
    prefer_large_pages(fresh->data(), fresh->size() * sizeof(Value));
  const double accelerated = network_.symmetrisable() ? square(radius_) : 0;
  const double enough = square(tolerance_ * (1 - rate()));
  double weight = 1;
  for (int step = 0; step < kMaxSteps; ++step) {
    const Value* const now = step == 0 ? right.data() : x.data();
    const Sums<Value> norms = sweep(
        network_.side(transposed), now,
        [b = right.data(), now, old = step < 2 ? right.data() : older.data(), out = older.data(),
         rho = rho_, centre = centre_, gain = weight / (1 - centre_),
         weight](const Index i, const Value& lag, Sums<Value>& sums) {
          const Value next = gain * (b[i] + rho * lag - centre * now[i]) + (1 - weight) * old[i];
          const Value change = next - now[i];
          sums.first += change * change;
          sums.second += next * next;
          out[i] = next;
        });
    x.swap(older);
    if (all_at_most(norms.first, enough * norms.second)) return;
    weight = 1 / (1 - accelerated * (step == 0 ? 0.5 : 0.25 * weight));
  }
  throw RangeError("Solving with I - rho W did not converge. Use `logdet = \"sparse\"`.");
}

void IterativeSolver::solve_in_place(Vector& x, const bool transposed) const {
  iterate(x, transposed);
}

void IterativeSolver::solve_in_place(Block& x, const bool transposed) const {
  iterate(x, transposed);
}

template <class Storage>
void RenumberedSolver::solve_moved(Storage& x, const bool transposed) const {
  Storage moved(x.size());
  const auto n = static_cast<Index>(x.size());
  parallel_rows(n, [&](const Index begin, const Index end) {
    for (Index k = begin; k < end; ++k) moved.data()[k] = x.data()[order_[k]];
  });
  inner_.solve_in_place(moved, transposed);
  parallel_rows(n, [&](const Index begin, const Index end) {
    for (Index k = begin; k < end; ++k) x.data()[order_[k]] = moved.data()[k];
  });
}

void RenumberedSolver::solve_in_place(Vector& x, const bool transposed) const {
  solve_moved(x, transposed);
}

void RenumberedSolver::solve_in_place(Block& x, const bool transposed) const {
  solve_moved(x, transposed);
}

}  // namespace semisar

#include "factor/solver.h"

#include <cmath>
#include <optional>
#include <utility>

#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"

namespace semisar {
namespace {

// The weights of Chebyshev's method for an iteration matrix of this spectral radius. Complex
// eigenvalues can make it slower than plain steps. So unless all are real, it starts only once
// plain steps are slow, and ends for good if it falls behind what they guarantee.
template <class Value>
class Acceleration {
 public:
  Acceleration(const double radius, const bool is_real)
      : radius_(radius),
        focus_((is_real ? 1 : kEllipse) * square(radius)),
        is_real_(is_real),
        stage_(is_real || takes(FastPath::kAcceleratedSteps, true) ? kWaiting : kEnded) {}

  // `change` is the squared length of the last step.
  double next_weight(const Value& change) {
    if (stage_ == kRunning) {
      allowed_ = square(radius_) * allowed_;
      weight_ = 1 / (1 - focus_ * weight_ / 4);
      if (!is_real_ && !all_at_most(change, allowed_)) stage_ = kEnded;
    } else if (stage_ == kWaiting && (is_real_ || is_slow(change))) {
      stage_ = kRunning;
      allowed_ = square(kFirstGrowth) * change;
      weight_ = 1 / (1 - focus_ / 2);
    }
    return stage_ == kRunning ? weight_ : 1;
  }

 private:
  enum Stage { kWaiting, kRunning, kEnded };
  static constexpr double kEllipse = 0.97;  // the squared focus of one that is 0.17 as wide as long
  static constexpr double kFirstGrowth = 8;  // the first accelerated steps are the longer ones

  // Whether plain steps shrink by less than accelerated ones would.
  bool is_slow(const Value& change) {
    const double accelerated = 1.3 * radius_ / (1 + std::sqrt(std::max(0.0, 1 - focus_)));
    const std::optional<Value> earlier = std::exchange(last_change_, change);
    return earlier && !all_at_most(change, square(std::min(accelerated, 0.9 * radius_)) * *earlier);
  }

  double radius_;
  double focus_;
  bool is_real_;
  Stage stage_;
  double weight_ = 1;
  Value allowed_{};
  std::optional<Value> last_change_;
};

}  // namespace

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
  scale_rows(scale, transposed, x);
  factor_.solve(x, transposed);
  scale_rows(scale, !transposed, x);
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

Vector DirectSolver::lag_diagonal() const {
  const Analysis& analysis = factoriser_.analysis();
  const Network& network = factoriser_.network();
  const Vector inverse = factor_.selected_inverse();
  return network.symmetrisable() ? analysis.row_products(inverse, factoriser_.aligned())
                                 : analysis.row_products(inverse, analysis.align(network.wt()));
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
  Acceleration<Value> acceleration(radius_, network_.symmetrisable());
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
    weight = acceleration.next_weight(norms.first);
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
  Storage moved = copy_.moved(x);
  inner_.solve_in_place(moved, transposed);
  parallel_rows(copy_.network().size(), [&](const Index begin, const Index end) {
    for (Index k = begin; k < end; ++k) x[copy_.order()[k]] = moved[k];
  });
}

void RenumberedSolver::solve_in_place(Vector& x, const bool transposed) const {
  solve_moved(x, transposed);
}

void RenumberedSolver::solve_in_place(Block& x, const bool transposed) const {
  solve_moved(x, transposed);
}

}  // namespace semisar

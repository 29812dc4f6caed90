#include "logdet/traces.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "factor/dense_solver.h"
#include "factor/determinants.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr Index kFirstProbeBlock = 1 << 20;  // apart from the probes of the log-determinant

// With D the squared scale, tr(G'G) = tr(A^-1 S D A^-1 S D^-1) for A = I - rho S, which is minus
// the mixed second derivative of log|A + s S D + t S D^-1|. Those matrices keep the pattern of W,
// so a central difference needs four factorisations and no new analysis.
double gram_trace_by_differences(System& system, const double rho) {
  const Factoriser& factoriser = system.factoriser();
  const Analysis& analysis = factoriser.analysis();
  const Vector squared = system.network().scale().cwiseAbs2();
  const double step =
      2e-4 * std::min(system.range().searched().room(rho), 1 / system.network().norm_bound());
  const Vector up = step / squared.maxCoeff() * squared;
  const Vector down = step * squared.minCoeff() * squared.cwiseInverse();
  const auto values = [&](const Index corner) {
    const Vector factors =
        ((corner % 2 == 0 ? up : -up) + (corner / 2 == 0 ? down : -down)).array() + rho;
    return analysis.filter_values(analysis.scale_columns(factoriser.aligned(), factors), 1);
  };
  const Vector corners = log_abs_determinants(analysis, 4, values, false);
  return (corners[1] + corners[2] - corners[0] - corners[3]) / (4 * up[0] * down[0]);
}

}  // namespace

Matrix applied(const Operator& op, const MatrixRef& x, const bool transposed) {
  return by_blocks(x, x.rows(), [&](Block& block) { op(block, transposed); });
}

Block applied(const Operator& op, Block x, const bool transposed) {
  op(x, transposed);
  return x;
}

Operator lag_operator(System& system, const double rho, const double tolerance) {
  // An operator is applied many times, which repays an inverse.
  const std::shared_ptr<const Solver> solver =
      system.inverts_whole() ? system.direct_solver(rho) : system.solver(rho, tolerance);
  return [solver, &network = system.network()](Block& x, const bool transposed) {
    solver->solve_in_place(x, transposed);
    x = multiply(network.side(transposed), x);
  };
}

Operator conjugated(const Operator& lag, System& error, const double lambda,
                    const double tolerance) {
  return [lag, solver = error.solver(lambda, tolerance), &network = error.network(), lambda](
             Block& x, const bool transposed) {
    Block filtered;
    if (transposed) {
      filter(network.wt(), lambda, x, filtered);
      lag(filtered, true);
      solver->solve_in_place(filtered, true);
    } else {
      solver->solve_in_place(x, false);
      lag(x, false);
      filter(network.w(), lambda, x, filtered);
    }
    x.swap(filtered);
  };
}

TraceBudget trace_budget(const std::vector<System*>& systems) {
  constexpr double kExactWork = 4e9;
  const Index units = systems.front()->network().size();
  double work = 0;
  for (System* const system : systems) {
    if (system->route() == Route::kSeries || system->is_large_and_dense())
      return {units, false, 4e-4, 256};
    work += real(block_count(units)) * (4 * system->factoriser().fill() + 40 * real(units));
  }
  return {units, !takes(FastPath::kProbedTraces, work > kExactWork), 2e-5, 16};
}

ProbedMatrix add_transposed_traces(const Matrix& known, const std::vector<Operator>& operators,
                                   const double sign, const TraceBudget& budget) {
  const auto images = [&](const TraceProducts::Vectors& vectors, bool /*unit_vectors*/) {
    TraceProducts::Images sums;
    for (const Operator& op : operators) {
      Block& sum = sums.left.emplace_back(applied(op, vectors(), false));
      const Block back = applied(op, vectors(), true);
      parallel_rows(budget.units, [&](const Index begin, const Index end) {
        for (Index i = begin; i < end; ++i) sum[i] += sign * back[i];
      });
    }
    return sums;
  };
  // The estimates have the covariance (known + traces / 2)^-1.
  const auto sensitivity = [&](const Matrix& traces) -> TraceProducts::Sensitivity {
    const Matrix inverse = inverse_positive(known + traces / 2);
    return {inverse, 2 * inverse.diagonal()};
  };
  const TraceProducts products{
      budget.units, known.rows(), images,
      [](const Index block, Block& z) { fill_probes(kFirstProbeBlock + block, z); }, sensitivity};
  const ProbedMatrix traces =
      products.evaluate(!budget.exact, {budget.target, budget.max_blocks, budget.max_blocks, true});
  return {known + traces.matrix / 2, traces.error};
}

std::optional<double> exact_gram_trace(System& system, const double rho) {
  // Separators of A'A are twice as thick, so its factorisation takes some eight times as long.
  constexpr double kCheapFlops = 2e9;
  constexpr Index kFewUnits = 1000;
  const Network& network = system.network();
  // rho G is the inverse less the identity, which cancels if rho is near zero.
  if (system.inverts_whole() && std::abs(rho) * network.norm_bound() > 1e-5) {
    const Matrix& inverse = dynamic_cast<const DenseSolver&>(*system.direct_solver(rho)).inverse();
    return (inverse - Matrix::Identity(inverse.rows(), inverse.cols())).squaredNorm() / square(rho);
  }
  const bool is_costly = system.route() == Route::kSeries ||
                         cross_product_work(network.w()) > 2e7 ||
                         8 * system.factoriser().flops() > kCheapFlops;
  if (takes(FastPath::kProbedTraces, is_costly)) return std::nullopt;
  // Differences lose digits with the spread of the scale, and near a bound.
  if (network.symmetrisable() && network.scale().maxCoeff() < 10 * network.scale().minCoeff() &&
      system.range().searched().room(rho) * network.norm_bound() > 0.02 &&
      takes(FastPath::kGramDifferences, network.size() > kFewUnits)) {
    return gram_trace_by_differences(system, rho);
  }
  const Sparse normal = cross_product(view(filter_matrix(network.w(), rho)));
  Analysis analysis(view(normal));
  if (analysis.plan().flops > 2 * kCheapFlops) return std::nullopt;
  analysis.build_fronts();
  const Factor factor(analysis, analysis.align(view(normal)), true, Keep::kFactors);
  // Very near a bound, squaring A costs more digits than there are.
  if (!factor.pivots_positive() || system.range().searched().room(rho) < 1e-5 * std::abs(rho)) {
    return std::nullopt;
  }
  return factor.selected_inverse().dot(analysis.align(view(cross_product(network.w()))));
}

Vector operator_diagonal(const Operator& op, const Index units) {
  if (units > 20000) {
    throw SizeError(
        "With several weights matrices, `se = \"qml\"` takes one solve for each unit and is "
        "limited to 20,000 units. Leave `se` out.");
  }
  Vector diagonal(units);
  Progress progress("Standard errors", block_count(units));
  parallel_for(block_count(units), [&](const Index block) {
    Block z(units);
    fill_unit_vectors(block, z);
    op(z, false);
    for (Index i = block * kLanes; i < std::min(units, (block + 1) * kLanes); ++i) {
      diagonal[i] = z[i][static_cast<int>(i % kLanes)];
    }
    progress.advance();
  });
  return diagonal;
}

}  // namespace semisar

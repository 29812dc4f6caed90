#include "network/powers.h"

#include <algorithm>
#include <utility>

#include "dense/least_squares.h"
#include "network/products.h"
#include "network/renumbered.h"
#include "network/walks.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr double kWalkBudget = 4e9;

// Hutchinson's estimator for columns `first` onwards, with about four million draws in each.
void estimate_diagonals(const Network& network, const Index first, Matrix& diagonals) {
  const Index n = network.size();
  const Index blocks = std::clamp<Index>(500000 / n, 2, 128);
  Block probes(n);
  Block next;
  diagonals.rightCols(diagonals.cols() - first).setZero();
  Progress progress("Probing", blocks * diagonals.cols());
  for (Index block = 0; block < blocks; ++block) {
    fill_probes(block, probes);
    Block power = probes;
    for (Index q = 1; q < diagonals.cols(); ++q) {
      multiply(network.similar(), power, next);
      power.swap(next);
      for (Index i = 0; i < n && q >= first; ++i) {
        diagonals(i, q) += lane_sum(probes[i] * power[i]) / real(blocks * kLanes);
      }
      progress.advance();
    }
  }
}

// Entry (i, i) of W^(a + b) is row i of W^a times column i of W^b.
Matrix dense_diagonals(const Network& network, const int highest) {
  const Matrix w = network.dense_similar();
  Matrix result = Matrix::Ones(w.rows(), highest + 1);
  Matrix lower = Matrix::Identity(w.rows(), w.rows());
  Matrix upper = w;
  Progress progress("Tracing neighbours", highest);
  for (int q = 1; q <= highest; ++q) {
    if (q % 2 == 1 && q > 1) lower = std::exchange(upper, times(upper, w));
    const Matrix& other = q % 2 == 1 ? lower : upper;
    result.col(q) =
        network.symmetrisable() ? row_dots(upper, other) : row_dots(upper, other.transpose());
    progress.advance();
  }
  return result;
}

bool suits_dense(const Network& network, const int highest) {
  constexpr double kDenseBudget = 3e11;
  const double work = std::pow(real(network.size()), 3) * highest / 2;
  return takes(FastPath::kDensePowers, network.is_dense() && work < kDenseBudget);
}

// Walks of this depth give the powers up to twice that exactly. Higher ones are probed.
int walk_depth(const Network& network, const int highest) {
  const int needed = (highest + 1) / 2;
  const int depth = affordable_depth(network, needed, kWalkBudget);
  if (!takes(FastPath::kProbedPowers, depth < needed)) return needed;
  return depth < needed ? depth : std::min(needed, 1);
}

Matrix walked_diagonals(const Network& network, const int highest, const int depth) {
  const Index exact = std::min(highest, 2 * depth) + 1;
  Matrix result = unfilled(network.size(), highest + 1);
  walk_diagonals(network, depth, [&](const int unit, const Vector& diagonal) {
    result.row(unit).head(exact) = diagonal.head(exact);
  });
  if (exact <= highest) estimate_diagonals(network, exact, result);
  return result;
}

}  // namespace

Matrix power_diagonals(const Network& network, const int highest) {
  if (suits_dense(network, highest)) return dense_diagonals(network, highest);
  std::optional<Renumbered> copy;
  if (is_scattered(network)) copy.emplace(network, network.survey().order);
  const Network& local = copy ? copy->network() : network;
  Matrix result = walked_diagonals(local, highest, walk_depth(local, highest));
  return copy ? copy->restored(result) : std::move(result);
}

Vector mean_diagonals(const Network& network, const int highest) {
  if (suits_dense(network, highest)) return dense_diagonals(network, highest).colwise().mean();
  std::optional<Renumbered> copy;
  if (is_scattered(network)) copy.emplace(network, network.survey().order);
  const Network& local = copy ? copy->network() : network;
  const int depth = walk_depth(local, highest);
  if (2 * depth < highest) return walked_diagonals(local, highest, depth).colwise().mean();
  return power_traces(local, depth).head(highest + 1) / real(local.size());
}

}  // namespace semisar

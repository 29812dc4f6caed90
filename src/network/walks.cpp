#include "network/walks.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "dense/least_squares.h"
#include "network/products.h"
#include "network/renumbered.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

// A sparse vector over dense storage that is cleared in time proportional to its entries.
class Frontier {
 public:
  explicit Frontier(const Index n) : values_(n, 0.0), listed_(n, 0), units_(n + 1) {}

  void start_at(const int unit) {
    clear();
    values_[unit] = 1;
    listed_[unit] = 1;
    units_[count_++] = unit;
  }

  // Becomes from' m, and returns the multiplications that took.
  Index step(const Frontier& from, const SparseView& m) {
    clear();
    const int* const starts = m.outerIndexPtr();
    const int* const columns = m.innerIndexPtr();
    const double* const weights = m.valuePtr();
    double* const values = values_.data();
    int* const listed = listed_.data();
    int* const units = units_.data();
    Index count = 0;
    Index work = 0;
    for (Index k = 0; k < from.count_; ++k) {
      const int i = from.units_[k];
      const double value = from.values_[i];
      const int end = starts[i + 1];
      work += end - starts[i];
      for (int p = starts[i]; p < end; ++p) {
        const int j = columns[p];
        units[count] = j;  // kept only if j is new, which avoids a branch that cannot be predicted
        count += 1 - listed[j];
        listed[j] = 1;
        values[j] += value * weights[p];
      }
    }
    count_ = count;
    return work;
  }

  double dot(const Frontier& other) const {
    double sum = 0;
    for (Index k = 0; k < count_; ++k) sum += values_[units_[k]] * other.values_[units_[k]];
    return sum;
  }

 private:
  void clear() {
    for (Index k = 0; k < count_; ++k) {
      values_[units_[k]] = 0;
      listed_[units_[k]] = 0;
    }
    count_ = 0;
  }

  LargeVector<double> values_;
  LargeVector<int> listed_;
  LargeVector<int> units_;
  Index count_ = 0;
};

class Walker {
 public:
  explicit Walker(const Network& network)
      : rows_(network.similar()), columns_(network.similar_transposed()) {
    const std::size_t count = network.symmetrisable() ? 2 : 4;
    while (frontiers_.size() < count) frontiers_.emplace_back(network.size());
  }

  // Writes entry (unit, unit) of W^0, ..., W^(2 * depth), and returns the work done.
  Index walk(const int unit, const int depth, double* const diagonal) {
    const std::size_t back = frontiers_.size() - 2;  // a symmetric matrix needs no second walk
    frontiers_[0].start_at(unit);
    frontiers_[back].start_at(unit);
    diagonal[0] = 1;
    Index work = 0;
    for (Index step = 1; step <= depth; ++step) {
      const std::size_t now = step % 2;
      const std::size_t before = 1 - now;
      work += frontiers_[now].step(frontiers_[before], rows_);
      if (back > 0) work += frontiers_[back + now].step(frontiers_[back + before], columns_);
      diagonal[2 * step - 1] = frontiers_[back + before].dot(frontiers_[now]);
      diagonal[2 * step] = frontiers_[back + now].dot(frontiers_[now]);
    }
    return work;
  }

 private:
  const SparseView rows_;
  const SparseView columns_;
  std::vector<Frontier> frontiers_;
};

// A walker needs storage for all n units, so the units are cut into few parts.
constexpr Index kParts = 4;

// Calls record(part, unit, diagonal) for every unit.
template <class Record>
void walk_all(const Network& network, const int depth, const Record& record) {
  const Index n = network.size();
  const Index parts = network.links() * depth < 2e4 ? 1 : kParts;
  Progress progress("Tracing neighbours", n);
  parallel_for(parts, [&](const Index part) {
    Walker walker(network);
    Vector diagonal(2 * depth + 1);
    Index work = 0;
    Index reported = part * n / parts;
    for (Index unit = reported; unit < (part + 1) * n / parts; ++unit) {
      work += walker.walk(static_cast<int>(unit), depth, diagonal.data());
      record(part, unit, diagonal);
      if (work < 1000000) continue;
      progress.advance(unit - reported);
      reported = unit;
      work = 0;
    }
  });
}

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
  const Matrix w = network.similar();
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

}  // namespace

double walk_work(const Network& network, const int depth) {
  const Index n = network.size();
  const Index samples = std::min<Index>(n, 32);
  Walker walker(network);
  Vector diagonal(2 * depth + 1);
  double work = 0;
  for (Index s = 0; s < samples; ++s) {
    const int unit = static_cast<int>((2 * s + 1) * n / (2 * samples));
    work += real(walker.walk(unit, depth, diagonal.data()));
    checkpoint();
  }
  // A sample can miss the hubs, whose links are walked once from each of their neighbours.
  const double through_hubs = depth > 1 ? cross_product_work(network.w()) : 0;
  return std::max(work * real(n) / real(samples), through_hubs);
}

int affordable_depth(const Network& network, const int wanted, const double budget) {
  int low = 1;
  int high = wanted;
  if (wanted <= 1 || walk_work(network, wanted) <= budget) return std::max(1, wanted);
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    (walk_work(network, middle) <= budget ? low : high) = middle;
  }
  return low;
}

Vector power_traces(const Network& network, const int depth) {
  // The padding keeps the sums of different threads on different cache lines.
  Matrix sums = Matrix::Zero(2 * depth + 1 + kLanes, kParts);
  walk_all(network, depth, [&](const Index part, Index, const Vector& diagonal) {
    for (Index q = 0; q < diagonal.size(); ++q) sums(q, part) += diagonal[q];
  });
  return sums.topRows(2 * depth + 1).rowwise().sum();
}

Matrix power_diagonals(const Network& network, const int highest) {
  constexpr double kBudget = 4e9;
  constexpr double kDenseBudget = 3e11;
  const double n = real(network.size());
  if (network.is_dense() && n * n * n * highest / 2 < kDenseBudget)
    return dense_diagonals(network, highest);
  if (is_scattered(network)) {
    const Renumbered copy(network, network.survey().order);
    if (!is_scattered(copy.network())) {
      const Matrix moved = power_diagonals(copy.network(), highest);
      Matrix result = unfilled(moved.rows(), moved.cols());
      parallel_columns(moved.rows(), moved.cols(), [&](const Index q) {
        for (Index k = 0; k < moved.rows(); ++k) result(copy.order()[k], q) = moved(k, q);
      });
      return result;
    }
  }
  const int depth = affordable_depth(network, (highest + 1) / 2, kBudget);
  const int exact_up_to = std::min(highest, 2 * depth);
  Matrix result(network.size(), highest + 1);
  walk_all(network, depth, [&](Index, const Index unit, const Vector& diagonal) {
    for (Index q = 0; q <= exact_up_to; ++q) result(unit, q) = diagonal[q];
  });
  if (exact_up_to < highest) {
    estimate_diagonals(network, exact_up_to + 1, result);
  }
  return result;
}

}  // namespace semisar

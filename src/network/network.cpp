#include "network/network.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <vector>

#include "network/links.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr double kRounding = 1e-11;
constexpr double kMaxScale = 1e6;  // beyond this, working with S would lose digits

Vector absolute_row_sums(const SparseView& m) {
  Vector sums = unfilled<Vector>(m.rows());
  parallel_rows(m.rows(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i) {
      double sum = 0;
      for (SparseView::InnerIterator it(m, i); it; ++it) sum += std::abs(it.value());
      sums[i] = sum;
    }
  });
  return sums;
}

}  // namespace

Network::Network(const SparseView& transposed) : wt_(transposed), w_(transpose(transposed)) {
  checkpoint();
  measure_rows();
  if (same_pattern(w(), wt_)) find_scale();
}

SparseView Network::similar() const {
  if (similar_values_.size() == 0) return w();
  return {size(),
          size(),
          w_.nonZeros(),
          w_.outerIndexPtr(),
          w_.innerIndexPtr(),
          similar_values_.data()};
}

Matrix Network::dense_similar() const {
  const SparseView columns = similar_transposed();
  Matrix dense = unfilled(size(), size());
  dense.setZero();
  for (Index j = 0; j < size(); ++j) {
    for (SparseView::InnerIterator it(columns, j); it; ++it) dense(it.index(), j) = it.value();
  }
  return dense;
}

void Network::measure_rows() {
  const Vector rows = absolute_row_sums(w());
  const Vector columns = absolute_row_sums(wt_);
  const double largest = rows.maxCoeff();
  norm_bound_ = std::min(largest, columns.maxCoeff());
  non_negative_ = std::all_of(w_.valuePtr(), w_.valuePtr() + w_.nonZeros(),
                              [](const double value) { return value >= 0; });
  if (!non_negative_) return;
  for (Index i = 0; i < size(); ++i) {
    const bool isolated = rows[i] == 0 && columns[i] == 0;
    if (!isolated && largest - rows[i] > 1e-13 * largest) return;
  }
  if (takes(FastPath::kCommonRowSum, true)) common_row_sum_ = largest;
}

// Symmetry of S needs scale_j^2 / scale_i^2 = w_ij / w_ji. A search through each component sets
// the scale by the first link that reaches a unit, and every other link has to agree.
void Network::find_scale() {
  const int* const starts = w_.outerIndexPtr();
  const int* const columns = w_.innerIndexPtr();
  const double* const forward = w_.valuePtr();
  const double* const back = wt_.valuePtr();
  if (std::equal(forward, forward + w_.nonZeros(), back)) {
    symmetric_ = true;
    scale_ = Vector::Ones(size());
    return;
  }
  Vector squared = Vector::Zero(size());
  const auto units = static_cast<std::size_t>(size());
  std::vector<int> pending;
  for (int root = 0; root < size(); ++root) {
    if (squared[root] != 0) continue;
    squared[root] = 1;
    pending.assign(1, root);
    for (std::size_t next = 0; next < pending.size() && pending.size() < units; ++next) {
      prefetch_ahead(w(), pending, next, true);
      prefetch_ahead(wt_, pending, next, true);
      if (next % 65536 == 65535) checkpoint();
      const int i = pending[next];
      for (int p = starts[i]; p < starts[i + 1]; ++p) {
        if (squared[columns[p]] != 0) continue;
        const double implied = squared[i] * forward[p] / back[p];
        if (!(implied > 1 / square(kMaxScale) && implied < square(kMaxScale))) return;
        squared[columns[p]] = implied;
        pending.push_back(columns[p]);
      }
    }
  }
  Vector values = unfilled<Vector>(w_.nonZeros());
  std::atomic<bool> agree{true};
  parallel_rows(size(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end && agree; ++i) {
      for (int p = starts[i]; p < starts[i + 1]; ++p) {
        const double flow = squared[i] * forward[p];
        if (std::abs(flow - squared[columns[p]] * back[p]) > kRounding * std::abs(flow))
          agree = false;
        values[p] = std::copysign(std::sqrt(forward[p] * back[p]), forward[p]);
      }
    }
  });
  if (!agree || !takes(FastPath::kSymmetricForm, true)) return;
  scale_ = squared.cwiseSqrt();
  similar_values_ = std::move(values);
}

// Each level of a breadth-first search separates its component, and the dense work at the
// largest separator dominates. Cutting one link of every independent cycle separates it too,
// which is the better bound for networks that are nearly trees.
Network::Survey Network::survey() const {
  std::vector<bool> seen(size(), false);
  Survey result;
  std::vector<int>& reached = result.order;
  reached.reserve(size());
  for (int root = 0; root < size(); ++root) {
    if (seen[root]) continue;
    seen[root] = true;
    const std::size_t first = reached.size();
    reached.push_back(root);
    double widest = 0;
    double ends = 0;
    for (std::size_t begin = first, end = first + 1; begin < end;
         begin = end, end = reached.size()) {
      widest = std::max(widest, static_cast<double>(end - begin));
      if (end - begin > 256) checkpoint();
      for (std::size_t next = begin; next < end; ++next) {
        prefetch_ahead(w(), reached, next, false);
        if (!symmetrisable()) prefetch_ahead(wt_, reached, next, false);
        for_each_adjacent(reached[next], [&](const int other) {
          ends += 1;
          if (!seen[other]) reached.push_back(other);
          seen[other] = true;
        });
      }
    }
    const double units = static_cast<double>(reached.size() - first);
    const double separator = std::min(widest, std::max(1.0, ends / 2 - units + 1));
    ++result.components;
    result.flops += std::min({units * square(separator), 4 * std::pow(separator, 3) + 50 * ends,
                              std::pow(units, 3) / 3});
  }
  return result;
}

}  // namespace semisar

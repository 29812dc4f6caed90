#include "factor/analysis.h"

#include <algorithm>
#include <string>

#include "network/links.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr double kBranches = 24;     // at least this many share the work below the trunk
constexpr double kSharedWork = 4e6;  // less is not worth starting a thread for

// In operations. Filling and copying an entry costs about as much as 20 of them.
double work_of(const Front& front) { return (front.pivots + 20.0) * square(front.size) + 200; }

// The fronts of a large factor take at least as much memory again.
double max_fill() { return std::min(4e8, memory_limit() / (2 * sizeof(double))); }

Sparse symmetric_pattern(const SparseView& m) {
  const Sparse transposed = transpose(m);
  if (same_pattern(m, view(transposed))) return m + identity(m.rows());
  return m + transposed + identity(m.rows());
}

std::vector<int> mirror_positions(const Sparse& pattern) {
  std::vector<int> next(pattern.outerIndexPtr(), pattern.outerIndexPtr() + pattern.rows());
  std::vector<int> mirror(pattern.nonZeros());
  for (std::size_t p = 0; p < mirror.size(); ++p) mirror[p] = next[pattern.innerIndexPtr()[p]]++;
  return mirror;
}

// Stored zeros are the price of fewer, larger fronts.
bool worth_merging(const double pivots, const double size, const double zeros) {
  return zeros <= 4 || zeros <= (pivots < 16 ? 0.2 : 0.04) * pivots * size;
}

}  // namespace

Analysis::Analysis(const SparseView& m)
    : pattern_(symmetric_pattern(m)), plan_(plan_elimination(pattern_)), diagonal_(m.rows()) {
  const int* const columns = pattern_.innerIndexPtr();
  for (int i = 0; i < m.rows(); ++i) {
    int p = pattern_.outerIndexPtr()[i];
    while (columns[p] != i) ++p;
    diagonal_[i] = p;
  }
}

std::string Analysis::described_size() const {
  const auto millions = [](const double count) { return std::to_string(std::lround(count / 1e6)); };
  return millions(plan_.fill) + " million entries, where the limit is " + millions(max_fill()) +
         " million";
}

void Analysis::build_fronts() {
  if (!fronts_.empty()) return;
  if (plan_.fill > max_fill()) {
    throw SizeError("An exact factorisation for these weights would hold " + described_size() +
                    ". Use weights with fewer long-range links. A linear model needs none with "
                    "`logdet = \"auto\"` or `estimator = \"2sls\"`, and the nonlinear one none "
                    "with `estimator = \"robust\"`.");
  }
  group_pivots();
  const std::vector<int> mirror = mirror_positions(pattern_);
  entries_.reserve((pattern_.nonZeros() + size()) / 2);
  std::vector<int> position(size(), -1);
  for (Front& front : fronts_) {
    lay_out(front, mirror, position);
    if (front.size > 256) checkpoint();
  }
  find_branches();
}

// Fronts are in postorder, so a subtree is a run that ends at its root.
void Analysis::find_branches() {
  std::vector<double> subtree_work(fronts_.size());
  std::vector<double> work_before(fronts_.size() + 1, 0.0);
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    subtree_work[f] = work_of(fronts_[f]);
    work_before[f + 1] = work_before[f] + subtree_work[f];
    for (int c = fronts_[f].first_child; c != -1; c = fronts_[c].next_sibling) {
      subtree_work[f] += subtree_work[c];
    }
  }
  if (!takes(FastPath::kSharedWork, work_before.back() >= kSharedWork)) return;
  const double limit = work_before.back() / kBranches;
  std::vector<int> first_below(fronts_.size());
  for (int f = 0; f < static_cast<int>(fronts_.size()); ++f) {
    first_below[f] = fronts_[f].first_child == -1 ? f : first_below[fronts_[f].first_child];
  }
  for (int end = static_cast<int>(fronts_.size()); end > 0;) {
    if (subtree_work[end - 1] > limit) {
      --end;
      continue;
    }
    const int first = first_below[end - 1];
    const bool joins = !branches_.empty() && branches_.back().first == end &&
                       work_before[branches_.back().end] - work_before[first] <= limit;
    if (!joins) branches_.push_back({first, end});
    end = branches_.back().first = first;
  }
  std::reverse(branches_.begin(), branches_.end());
}

// Starts from runs of columns with nested rows, then joins a front to its last child while that
// stores few zeros.
void Analysis::group_pivots() {
  const int n = static_cast<int>(size());
  std::vector<double> zeros;
  for (int step = 0; step < n;) {
    Front front{step, 1, plan_.counts[step], -1, -1, 0, 0, 0, 0};
    for (++step; step < n && plan_.parent[step - 1] == step &&
                 plan_.counts[step - 1] == plan_.counts[step] + 1;
         ++step) {
      ++front.pivots;
    }
    double stored_zeros = 0;
    while (!fronts_.empty()) {
      const int parent = plan_.parent[front.first - 1];
      if (parent == -1 || parent >= step) break;
      const Front& child = fronts_.back();
      const double merged =
          stored_zeros + zeros.back() + real(child.pivots) * (front.size - child.below());
      if (!worth_merging(child.pivots + front.pivots, child.pivots + front.size, merged)) break;
      front.first = child.first;
      front.pivots += child.pivots;
      front.size += child.pivots;
      stored_zeros = merged;
      fronts_.pop_back();
      zeros.pop_back();
    }
    fronts_.push_back(front);
    zeros.push_back(stored_zeros);
  }
  std::vector<int> front_of(n);
  Index row_count = 0;
  for (int f = static_cast<int>(fronts_.size()) - 1; f >= 0; --f) {
    Front& front = fronts_[f];
    std::fill_n(front_of.begin() + front.first, front.pivots, f);
    row_count += front.size;
    const int parent = plan_.parent[front.first + front.pivots - 1];
    if (parent == -1) continue;
    front.next_sibling = fronts_[front_of[parent]].first_child;
    fronts_[front_of[parent]].first_child = f;
  }
  rows_.reserve(row_count);
  positions_.resize(row_count);
}

// `position` holds -1 for every step on entry and on return.
void Analysis::lay_out(Front& front, const std::vector<int>& mirror, std::vector<int>& position) {
  const int end = front.first + front.pivots;
  front.rows_start = static_cast<Index>(rows_.size());
  const auto include = [&](const int step) {
    if (position[step] != -1) return;
    position[step] = 0;
    rows_.push_back(step);
  };
  for (int step = front.first; step < end; ++step) include(step);
  front.entries_start = static_cast<Index>(entries_.size());
  for (int step = front.first; step < end; ++step) {
    const int unit = plan_.order[step];
    for (int p = pattern_.outerIndexPtr()[unit]; p < pattern_.outerIndexPtr()[unit + 1]; ++p) {
      const int row = plan_.step_of[pattern_.innerIndexPtr()[p]];
      if (row < step) continue;
      include(row);
      entries_.push_back({row, step - front.first, mirror[p], p});
    }
  }
  front.entries_end = static_cast<Index>(entries_.size());
  for (int c = front.first_child; c != -1; c = fronts_[c].next_sibling) {
    for (int i = fronts_[c].pivots; i < fronts_[c].size; ++i) include(rows(fronts_[c])[i]);
  }
  std::sort(rows_.begin() + front.rows_start + front.pivots, rows_.end());

  for (int i = 0; i < front.size; ++i) position[rows(front)[i]] = i;
  for (Index e = front.entries_start; e < front.entries_end; ++e) {
    entries_[e].row = position[entries_[e].row];
  }
  for (int c = front.first_child; c != -1; c = fronts_[c].next_sibling) {
    const Front& child = fronts_[c];
    for (int i = child.pivots; i < child.size; ++i) {
      positions_[child.rows_start + i] = position[rows(child)[i]];
    }
  }
  for (int i = 0; i < front.size; ++i) position[rows(front)[i]] = -1;

  front.panel_start = panel_size_;
  panel_size_ += static_cast<Index>(front.size) * front.pivots;
  largest_front_ = std::max<Index>(largest_front_, front.size);
}

Vector Analysis::align(const SparseView& m) const {
  Vector values = Vector::Zero(pattern_.nonZeros());
  for (Index i = 0; i < size(); ++i) {
    int p = pattern_.outerIndexPtr()[i];
    const int end = pattern_.outerIndexPtr()[i + 1];
    for (SparseView::InnerIterator it(m, i); it; ++it) {
      while (p < end && pattern_.innerIndexPtr()[p] != it.index()) ++p;
      if (p == end) throw std::logic_error("A matrix has an entry outside the analysed pattern.");
      values[p] = it.value();
    }
  }
  return values;
}

Vector Analysis::filter_values(Vector aligned, const double rho) const {
  aligned *= -rho;
  for (const int p : diagonal_) aligned[p] += 1.0;
  return aligned;
}

void Analysis::add_diagonal(const Vector& added, Vector& values) const {
  for (Index i = 0; i < size(); ++i) values[diagonal_[i]] += added[i];
}

Vector Analysis::scale_columns(const Vector& values, const Vector& factors) const {
  Vector scaled(values.size());
  for (Index p = 0; p < values.size(); ++p)
    scaled[p] = values[p] * factors[pattern_.innerIndexPtr()[p]];
  return scaled;
}

Vector Analysis::diagonal(const Vector& values) const {
  Vector result(size());
  for (Index i = 0; i < size(); ++i) result[i] = values[diagonal_[i]];
  return result;
}

Vector Analysis::row_products(const Vector& a, const Vector& b) const {
  Vector result = Vector::Zero(size());
  for (Index i = 0; i < size(); ++i) {
    for (int p = pattern_.outerIndexPtr()[i]; p < pattern_.outerIndexPtr()[i + 1]; ++p) {
      result[i] += a[p] * b[p];
    }
  }
  return result;
}

}  // namespace semisar

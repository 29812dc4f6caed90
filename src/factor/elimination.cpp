#include "factor/elimination.h"

#include <Eigen/OrderingMethods>
#include <numeric>

#include "network/links.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

std::vector<int> inverse_of(const std::vector<int>& order) {
  std::vector<int> inverse(order.size());
  for (std::size_t k = 0; k < order.size(); ++k) inverse[order[k]] = static_cast<int>(k);
  return inverse;
}

std::vector<int> minimum_degree_order(const Sparse& pattern) {
  const bool is_full = real(pattern.nonZeros()) > 0.9 * square(real(pattern.rows()));
  if (takes(FastPath::kNaturalOrder, is_full && pattern.rows() > 1000)) {
    std::vector<int> order(pattern.rows());  // no order avoids a full factor
    std::iota(order.begin(), order.end(), 0);
    return order;
  }
  // The pattern is symmetric, so its rows serve as columns.
  const Eigen::Map<const Eigen::SparseMatrix<double>> columns(
      pattern.rows(), pattern.cols(), pattern.nonZeros(), pattern.outerIndexPtr(),
      pattern.innerIndexPtr(), pattern.valuePtr());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
  Eigen::AMDOrdering<int>()(columns.selfadjointView<Eigen::Lower>(), permutation);
  return {permutation.indices().data(), permutation.indices().data() + pattern.rows()};
}

// Liu's algorithm, with path compression.
std::vector<int> elimination_tree(const Sparse& pattern, const Elimination& plan) {
  const int n = static_cast<int>(pattern.rows());
  std::vector<int> parent(n, -1);
  std::vector<int> shortcut(n, -1);
  for (int step = 0; step < n; ++step) {
    for (Sparse::InnerIterator it(pattern, plan.order[step]); it; ++it) {
      for (int node = plan.step_of[it.index()]; node != -1 && node < step;) {
        const int above = shortcut[node];
        shortcut[node] = step;
        if (above == -1) parent[node] = step;
        node = above;
      }
    }
  }
  return parent;
}

std::vector<int> subtree_sizes(const std::vector<int>& parent) {
  std::vector<int> sizes(parent.size(), 1);
  for (std::size_t node = 0; node < parent.size(); ++node) {
    if (parent[node] != -1) sizes[parent[node]] += sizes[node];
  }
  return sizes;
}

// Renumbers the steps so that every subtree is a run that ends at its root.
void postorder(Elimination& plan) {
  const int n = static_cast<int>(plan.order.size());
  const std::vector<int> sizes = subtree_sizes(plan.parent);
  std::vector<int> position(n);
  std::vector<int> free_end(n);
  int roots_end = n;
  for (int node = n - 1; node >= 0; --node) {
    int& end = plan.parent[node] == -1 ? roots_end : free_end[plan.parent[node]];
    position[node] = free_end[node] = end - 1;
    end -= sizes[node];
  }
  const std::vector<int> order = plan.order;
  const std::vector<int> parent = plan.parent;
  for (int node = 0; node < n; ++node) {
    plan.order[position[node]] = order[node];
    plan.parent[position[node]] = parent[node] == -1 ? -1 : position[parent[node]];
  }
  plan.step_of = inverse_of(plan.order);
}

// Gilbert, Ng and Peyton (1994). Row i of the factor is a subtree that ends at i. Giving +1 to its
// leaves, and -1 to the meeting points of successive leaves and to the parent of i, makes the sum
// over the subtree of j count the rows that reach column j. The time is linear in the pattern.
std::vector<int> column_counts(const Sparse& pattern, const Elimination& plan) {
  const int n = static_cast<int>(pattern.rows());
  const std::vector<int> sizes = subtree_sizes(plan.parent);
  std::vector<int> counts(n, 0);
  std::vector<int> last_seen(n, -1);
  std::vector<int> last_leaf(n, -1);
  std::vector<int> link(n);
  std::iota(link.begin(), link.end(), 0);
  for (int j = 0; j < n; ++j) {
    for (Sparse::InnerIterator it(pattern, plan.order[j]); it; ++it) {
      const int i = plan.step_of[it.index()];
      if (i < j) continue;
      if (last_seen[i] <= j - sizes[j]) {
        ++counts[j];
        if (last_leaf[i] != -1) --counts[root_of(link, last_leaf[i])];
        last_leaf[i] = j;
      }
      last_seen[i] = j;
    }
    if (plan.parent[j] == -1) continue;
    link[j] = plan.parent[j];
    counts[plan.parent[j]] += counts[j] - 1;
  }
  return counts;
}

}  // namespace

Elimination plan_elimination(const Sparse& pattern) {
  Elimination plan;
  plan.order = minimum_degree_order(pattern);
  checkpoint();
  plan.step_of = inverse_of(plan.order);
  plan.parent = elimination_tree(pattern, plan);
  postorder(plan);
  plan.counts = column_counts(pattern, plan);
  for (const int count : plan.counts) {
    plan.fill += count;
    plan.flops += square(count);
  }
  checkpoint();
  return plan;
}

}  // namespace semisar

#include "dense/sorting.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace semisar {

std::vector<int> sort_order(const VectorRef& x) {
  LargeVector<std::pair<double, int>> keyed(x.size());
  for (int i = 0; i < x.size(); ++i) keyed[i] = {x[i], i};
  std::sort(keyed.begin(), keyed.end());
  std::vector<int> order(x.size());
  for (int i = 0; i < x.size(); ++i) order[i] = keyed[i].second;
  return order;
}

Matrix gather_rows(const MatrixRef& x, const std::vector<int>& rows) {
  Matrix result = unfilled(static_cast<Index>(rows.size()), x.cols());
  for (Index c = 0; c < x.cols(); ++c) {
    for (Index i = 0; i < result.rows(); ++i) result(i, c) = x(rows[i], c);
  }
  return result;
}

Vector distinct_values(const VectorRef& sorted) {
  Vector values = sorted;
  return values.head(std::unique(values.data(), values.data() + values.size()) - values.data());
}

double sorted_quantile(const VectorRef& sorted, const double probability) {
  const double position = probability * real(sorted.size() - 1);
  const Index below = static_cast<Index>(position);
  const Index above = std::min(below + 1, sorted.size() - 1);
  return sorted[below] + (position - real(below)) * (sorted[above] - sorted[below]);
}

Vector kth_distances(const VectorRef& points, const VectorRef& targets, Index k) {
  k = std::min(k, points.size());
  Vector distances(targets.size());
  Index first = 0;  // the k nearest points are a run that only moves forward
  for (Index t = 0; t < targets.size(); ++t) {
    const double at = targets[t];
    while (first + k < points.size() && points[first + k] - at <= at - points[first]) ++first;
    distances[t] = std::max(std::abs(at - points[first]), std::abs(points[first + k - 1] - at));
  }
  return distances;
}

}  // namespace semisar

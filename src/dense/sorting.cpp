#include "dense/sorting.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "dense/lanes.h"
#include "runtime/parallel.h"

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

// A histogram shows which bins hold the ranks that are wanted, and only those are sorted. Infinite
// values leave a single bin.
Vector quantiles(const VectorRef& values, const VectorRef& probabilities) {
  constexpr int kBins = 1024;
  const Index last = values.size() - 1;
  if (values.hasNaN()) return Vector::Constant(probabilities.size(), kMissing);
  const double least = values.minCoeff();
  const double scale = (kBins - 1) / (values.maxCoeff() - least);
  const bool has_bins = std::isfinite(scale) && scale > 0;
  const auto bin_of = [&](const double x) {
    return has_bins ? static_cast<int>((x - least) * scale) : 0;
  };
  std::array<Index, kBins + 1> starts{};
  for (Index i = 0; i <= last; ++i) ++starts[bin_of(values[i]) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::array<Index, kBins + 1> next = starts;
  Vector binned = unfilled<Vector>(values.size());
  for (Index i = 0; i <= last; ++i) binned[next[bin_of(values[i])]++] = values[i];

  std::array<bool, kBins> is_sorted{};
  const auto value_at = [&](const Index rank) {
    const int bin = bin_of(binned[rank]);
    if (!std::exchange(is_sorted[bin], true))
      std::sort(binned.data() + starts[bin], binned.data() + starts[bin + 1]);
    return binned[rank];
  };
  Vector result(probabilities.size());
  for (Index j = 0; j < result.size(); ++j) {
    const double place = probabilities[j] * real(last);
    const auto rank = static_cast<Index>(place);
    const double below = value_at(rank);
    const double above = value_at(std::min(rank + 1, last));
    result[j] = below + (above == below ? 0 : (place - real(rank)) * (above - below));
  }
  return result;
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

Matrix row_quantiles(const MatrixRef& values, const VectorRef& probabilities) {
  const double count = real(values.cols());
  const Vector shares = probabilities.unaryExpr([count](const double p) {
    return Interval{0, 1}.clamp(quotient(p * count - 0.5, count - 1));
  });
  Matrix result = unfilled(values.rows(), probabilities.size());
  // Several rows are copied at once, as they share their lines of the cache.
  parallel_for(block_count(values.rows()), [&](const Index block) {
    const Index first = block * kLanes;
    const RowMatrix rows = values.middleRows(first, std::min<Index>(kLanes, values.rows() - first));
    for (Index i = 0; i < rows.rows(); ++i)
      result.row(first + i) = quantiles(rows.row(i).transpose(), shares).transpose();
  });
  return result;
}

}  // namespace semisar

#include "dense/sorting.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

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

// A histogram shows which bins hold the ranks that are wanted.
Vector quantiles(const VectorRef& values, const VectorRef& probabilities) {
  constexpr int kBins = 1024;
  const Index last = values.size() - 1;
  const double least = values.minCoeff();
  const double scale = (kBins - 1) / (values.maxCoeff() - least);
  if (!std::isfinite(scale + values.sum())) return Vector::Constant(probabilities.size(), least);
  const auto bin_of = [&](const double x) { return static_cast<int>((x - least) * scale); };
  std::vector<Index> ends(kBins, 0);
  for (Index i = 0; i <= last; ++i) ++ends[bin_of(values[i])];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  const auto bin_at = [&](const Index rank) {
    return std::upper_bound(ends.begin(), ends.end(), rank) - ends.begin();
  };
  const auto rank_below = [&](const Index j) {
    return static_cast<Index>(probabilities[j] * real(last));
  };
  std::vector<char> is_wanted(kBins, 0);
  for (Index j = 0; j < probabilities.size(); ++j) {
    is_wanted[bin_at(rank_below(j))] = is_wanted[bin_at(std::min(rank_below(j) + 1, last))] = 1;
  }
  std::vector<std::vector<double>> members(kBins);
  for (Index i = 0; i <= last; ++i) {
    if (const int bin = bin_of(values[i]); is_wanted[bin] != 0) members[bin].push_back(values[i]);
  }
  for (std::vector<double>& bin : members) std::sort(bin.begin(), bin.end());
  const auto value_at = [&](const Index rank) {
    const auto bin = bin_at(rank);
    return *(members[bin].end() - (ends[bin] - rank));
  };
  Vector result(probabilities.size());
  for (Index j = 0; j < result.size(); ++j) {
    const double below = value_at(rank_below(j));
    const double share = probabilities[j] * real(last) - real(rank_below(j));
    result[j] = below + share * (value_at(std::min(rank_below(j) + 1, last)) - below);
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
  const Index count = values.cols();
  Matrix quantiles = Matrix::Constant(values.rows(), probabilities.size(), kMissing);
  parallel_for(values.rows(), [&](const Index i) {
    Vector row = values.row(i);
    if (row.hasNaN()) return;
    std::sort(row.data(), row.data() + count);
    for (Index j = 0; j < probabilities.size(); ++j) {
      const double place = Interval{0, real(count - 1)}.clamp(probabilities[j] * real(count) - 0.5);
      const auto below = static_cast<Index>(place);
      const double above = row[std::min(below + 1, count - 1)];
      quantiles(i, j) =
          row[below] + (above == row[below] ? 0 : (place - real(below)) * (above - row[below]));
    }
  });
  return quantiles;
}

}  // namespace semisar

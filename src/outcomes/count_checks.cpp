#include "outcomes/count_checks.h"

#include "dense/lanes.h"
#include "dense/least_squares.h"
#include "outcomes/counts.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

// What a count says of its log mean: its probability, and then one, the scores in the mean and in
// the variance of that log, and whether the count is zero.
std::pair<double, Eigen::Vector4d> count_moments(const double count, const Normal& normal) {
  const Vector y = Vector::Constant(1, count);
  const Vector no_exposure = Vector::Zero(1);
  const Tilted tilted = PoissonOutcome(y, no_exposure).tilt(0, normal, {});
  const double score = (tilted.mean - normal.mean) / normal.variance;
  const double information = (1 - tilted.variance / normal.variance) / normal.variance;
  return {std::exp(tilted.log_mass),
          {1, score, (square(score) - information) / 2, count == 0 ? 1.0 : 0.0}};
}

// The expected products of those moments. Large counts are taken at strides within their noise.
Eigen::Matrix4d expected_products(const Normal& normal) {
  const double reach = 6 * std::sqrt(normal.variance);
  const double low = std::exp(normal.mean - reach);
  const double high = std::min(std::exp(normal.mean + reach), 1e15);
  const auto stride = [&](const double y) {
    return std::max(1.0, std::floor(0.4 * std::sqrt(y + std::min(normal.variance, 1.0) * y * y)));
  };
  Eigen::Matrix4d sums = Eigen::Matrix4d::Zero();
  double y = std::max(0.0, std::floor(low - 6 * std::sqrt(low)));
  double before = stride(y);
  while (y < high + 6 * std::sqrt(high) + 6) {
    const double after = stride(y);
    const auto [probability, moments] = count_moments(y, normal);
    sums += probability * (before + after) / 2 * moments.lazyProduct(moments.transpose());
    y += before = after;
  }
  return sums / sums(0, 0);
}

}  // namespace

// Each moment is cleared of the earlier ones of its own unit. An error in the estimated mean or
// variance then has no effect of the first order, and the units' terms are all but uncorrelated.
CountChecks check_counts(const VectorRef& counts, const VectorRef& means,
                         const VectorRef& variances) {
  const Index n = counts.size();
  Matrix cleared(n, 4);
  Matrix cleared_variances(n, 4);
  Vector zero_probabilities(n);
  parallel_for(n, [&](const Index i) {
    const Normal normal{means[i], variances[i]};
    Eigen::Matrix4d products = expected_products(normal);
    Eigen::Vector4d seen = count_moments(counts[i], normal).second;
    zero_probabilities[i] = products(0, 3);
    for (Index j = 0; j < 3; ++j) {
      for (Index later = j + 1; later < 4; ++later) {
        const double slope = quotient(products(later, j), products(j, j));
        seen[later] -= slope * seen[j];
        products.row(later) -= slope * products.row(j);
      }
    }
    cleared.row(i) = seen;
    cleared_variances.row(i) = products.diagonal().cwiseMax(0);
    checkpoint();
  });
  const Matrix columns = join({Vector::Ones(n), means.array() - means.mean()});
  const double spread = std::sqrt(cleared_variances.col(3).sum());
  return {zero_probabilities.sum(), cleared.col(3).sum() / std::max(spread, 1.0),
          cross(columns, cleared.col(2)),
          cross(columns, cleared_variances.col(2).asDiagonal() * columns)};
}

}  // namespace semisar

#include "smooth/differences.h"

#include <algorithm>
#include <cmath>

#include "runtime/parallel.h"

namespace semisar {
namespace {

// The minimum-phase factor of a sequence of autocovariances, by Schur's recursion for the
// Cholesky factor of their Toeplitz matrix, whose rows converge to it.
Vector minimum_phase(const Vector& autocovariances) {
  const Index size = autocovariances.size();
  Vector factor = autocovariances / std::sqrt(autocovariances[0]);
  Vector rest = Vector::Zero(size);
  rest.head(size - 1) = factor.tail(size - 1);
  while (rest.cwiseAbs().maxCoeff() > 1e-16 * factor[0]) {
    const double reflection = rest[0] / factor[0];
    const double scale = 1 / std::sqrt(1 - square(reflection));
    for (Index j = 0; j < size; ++j) {
      const double remainder = scale * (rest[j] - reflection * factor[j]);
      factor[j] = scale * (factor[j] - reflection * rest[j]);
      if (j > 0) rest[j - 1] = remainder;
    }
    rest[size - 1] = 0;
  }
  return factor;
}

}  // namespace

// The weights' polynomial has a root at 1, where the recursion would crawl. So (1 - z) is divided
// out, which sums the autocovariances twice, and multiplied back afterwards.
Vector difference_weights(const int order) {
  Vector summed(order);
  for (int lag = 0; lag < order; ++lag)
    summed[lag] = real(order - lag) * (order - lag + 1) / (4.0 * order);
  const Vector factor = minimum_phase(summed);
  Vector weights = Vector::Zero(order + 1);
  weights.head(order) = factor;
  weights.tail(order) -= factor;
  return weights.normalized();
}

Matrix difference(const MatrixRef& x, const std::vector<int>& order, const Vector& weights) {
  const Index m = weights.size() - 1;
  Matrix result = unfilled(x.rows() - m, x.cols());
  parallel_rows(result.rows(), [&](const Index begin, const Index end) {
    Vector sorted(end - begin + m);
    for (Index c = 0; c < x.cols(); ++c) {
      // The weights sum to zero only to rounding, so a large mean is taken out first.
      const double level = x(order[0], c);
      for (Index i = 0; i < sorted.size(); ++i) sorted[i] = x(order[begin + i], c) - level;
      auto part = result.col(c).segment(begin, end - begin);
      part.setZero();
      for (Index j = 0; j <= m; ++j) part += weights[j] * sorted.segment(m - j, end - begin);
    }
  });
  return result;
}

Matrix difference_adjoint(const MatrixRef& x, const std::vector<int>& order,
                          const Vector& weights) {
  const Index m = weights.size() - 1;
  Matrix result = unfilled(x.rows() + m, x.cols());
  parallel_columns(x.rows(), x.cols(), [&](const Index c) {
    for (Index i = 0; i < result.rows(); ++i) {
      const Index first = std::max<Index>(0, m - i);
      const Index count = std::min(m + 1, result.rows() - i) - first;
      result(order[i], c) =
          weights.segment(first, count).dot(x.col(c).segment(i - m + first, count));
    }
  });
  return result;
}

}  // namespace semisar

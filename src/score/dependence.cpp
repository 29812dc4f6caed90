#include "score/dependence.h"

#include <algorithm>

#include "dense/eigenvalues.h"
#include "dense/small_cholesky.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "runtime/fast_paths.h"
#include "score/small_sample.h"

namespace semisar {
namespace {

constexpr double kExactClusterWork = 2e5;
constexpr double kPairTarget = 0.01;  // the probes' relative standard error in a variance
constexpr Index kPairMaxBlocks = 32;
constexpr Index kPairFirstBlock = 1 << 12;  // apart from other probes

// G / (G - 1), because the clusters' scores sum to zero at the estimates. G leaves out clusters
// whose rows the model fits exactly, as effects do a group of one, since they have no score.
double small_sample_factor(const Grouping& clusters, const VectorRef& e) {
  const Vector sizes = e.cwiseAbs();
  const double count = real((clusters.sums(sizes).array() > 1e-8 * sizes.mean()).count());
  return count > 1 ? count / (count - 1) : 1;
}

// q z or q'z. The centre makes the diagonal of q small, and for unit vectors it is left out.
Block pair_image(const Operator& k, const double centre, const VectorRef& e,
                 const Grouping& clusters, const Block& z, const bool transposed,
                 const bool exact) {
  Block x(e.size());
  for (Index i = 0; i < e.size(); ++i) x[i] = e[i] * z[clusters[i]];
  k(x, transposed);
  for (Index i = 0; i < e.size(); ++i) x[i] = e[i] * (x[i] - centre * e[i] * z[clusters[i]]);
  Block sums(z.size(), Lanes{});
  clusters.add_up(x.data(), sums.data());
  for (std::size_t g = 0; exact && g < z.size(); ++g) sums[g] -= sums[g] * z[g];
  // For signs, the mean over the lanes estimates the diagonal, at the cost of one lane in eight.
  for (std::size_t g = 0; !exact && g < z.size(); ++g) {
    const double own = lane_sum(sums[g] * z[g]) / kLanes;
    sums[g] = std::sqrt(kLanes / (kLanes - 1.0)) * (sums[g] - own * z[g]);
  }
  return sums;
}

// Cameron, Gelbach and Miller (2011): rows that share both clusters would count twice.
Matrix over_clusters(const Dependence& dependence,
                     const std::function<Matrix(const Grouping&)>& one_way) {
  Matrix first = one_way(*dependence.clusters);
  if (dependence.second_clusters == nullptr) return first;
  return first + one_way(*dependence.second_clusters) -
         one_way(intersection(*dependence.clusters, *dependence.second_clusters));
}

// Leaving out cluster g moves the coefficients of the orthonormal q by (I - q_g'q_g)^-1 q_g'e_g.
// A direction that only one cluster determines has no score, and is passed over.
Matrix jackknife_covariance(const MatrixRef& q, const Vector& e, const Grouping& clusters) {
  const Index k = q.cols();
  const std::vector<int> rows = rows_by_level(clusters);
  const Vector floors = Vector::Constant(k, 1e-9);
  Matrix changes = clusters.sums(e.asDiagonal() * q).transpose();
  Matrix rest(k, k);
  for (Index g = 0, next = 0; g < clusters.levels(); ++g) {
    rest.setIdentity();
    for (; next < clusters.rows() && clusters[rows[next]] == g; ++next) {
      for (Index j = 0; j < k; ++j) rest.col(j) -= q(rows[next], j) * q.row(rows[next]).transpose();
    }
    factor_skipping(rest, floors);
    solve_skipping(rest, changes.col(g).data());
  }
  return times(changes, changes.transpose());
}

}  // namespace

ProbedMatrix cluster_covariance(const MatrixRef& columns, const VectorRef& e,
                                const Grouping& clusters, const std::vector<Operator>& matrices,
                                const Vector& centres) {
  const double factor = small_sample_factor(clusters, e);
  const Matrix sums = clusters.sums(e.asDiagonal() * columns);
  Matrix covariance = factor * cross(sums, sums);
  const Index p = centres.size();
  if (p == 0) return {covariance, 0};
  const auto images = [&](const TraceProducts::Vectors& vectors, const bool exact) {
    const Block z = vectors();
    TraceProducts::Images sides;
    for (Index j = 0; j < p; ++j) {
      sides.left.push_back(pair_image(matrices[j], centres[j], e, clusters, z, false, exact));
      sides.right.push_back(pair_image(matrices[j], centres[j], e, clusters, z, true, exact));
    }
    return sides;
  };
  const auto sensitivity = [&](const Matrix& traces) -> TraceProducts::Sensitivity {
    return {Matrix::Identity(p, p), covariance.diagonal().head(p) + traces.diagonal()};
  };
  const bool probes = takes(FastPath::kProbedClusters,
                            real(clusters.rows()) * real(clusters.levels()) > kExactClusterWork &&
                                clusters.levels() > Index{4} * kLanes);
  const ProbedMatrix pairs =
      TraceProducts{clusters.levels(), p, images,
                    [](const Index block, Block& z) { fill_probes(kPairFirstBlock + block, z); },
                    sensitivity}
          .evaluate(probes, {kPairTarget, kPairMaxBlocks});
  covariance.topLeftCorner(p, p) += factor / 2 * (pairs.matrix + pairs.matrix.transpose());
  return {covariance, pairs.error};
}

ProbedMatrix small_cluster_covariance(const Regression& regression, const Effects* const effects,
                                      const MatrixRef& columns, const Vector& e, const Matrix& map,
                                      const std::vector<Operator>& matrices,
                                      const Vector& centres) {
  const Grouping& clusters = *regression.clusters;
  const Vector inflation = residual_inflation(regression, effects, &clusters);
  ProbedMatrix result =
      cluster_covariance(inflation.asDiagonal() * columns, e, clusters, matrices, centres);
  if (!regression.small_sample) return result;
  const LeastSquares basis(columns);
  const ErrorKernel kernel = cluster_kernel(clusters, nullptr);
  if (basis.rank() < columns.cols() || !SmallSample::applies(basis.q(), kernel)) return result;
  const SmallSample rule(basis.q(), e, kernel, effects, inflation.cwiseAbs2().mean());
  const Matrix meat = sandwich(basis.r_inverse().transpose(), result.matrix);
  return {sandwich(basis.r().transpose(), rule.corrected(meat / small_sample_factor(clusters, e))),
          result.error, rule.degrees(times(map, basis.r().transpose()))};
}

// Plain effects shrink all residuals about alike.
Vector residual_inflation(const Regression& regression, const Effects* const effects,
                          const Grouping* const clusters, const Grouping* const second) {
  const Index n = regression.response.size();
  if (!regression.has_gaps() && (!regression.small_sample || effects == nullptr))
    return Vector::Ones(n);
  const Effects nested = effects->nested_in(clusters, second);
  if (!regression.has_gaps() && !effects->is_filtered())
    return Vector::Constant(n, std::sqrt(real(n - nested.rank()) / real(n - effects->rank())));
  return nested.one_minus_leverage()
      .cwiseAbs()
      .cwiseProduct(leverage_factors(effects->one_minus_leverage()))
      .cwiseSqrt();
}

Index Dependence::cluster_count() const {
  return std::min(clusters->levels(),
                  (second_clusters == nullptr ? clusters : second_clusters)->levels());
}

// Effects shrink the squared residuals, by the share of the dimensions that they take.
Matrix score_covariance(const MatrixRef& columns, const Vector& shrunk,
                        const Dependence& dependence, const Index df) {
  const Vector residuals = dependence.restored(shrunk);
  if (dependence.clusters != nullptr) {
    return over_clusters(dependence, [&](const Grouping& clusters) {
      return cluster_covariance(columns, residuals, clusters).matrix;
    });
  }
  const Matrix scores = residuals.asDiagonal() * columns;
  const double factor = dependence.inflation.size() > 0 ? 1 : real(residuals.size()) / real(df);
  if (!dependence.hac) return cross(scores, scores) * factor;
  return dependence.hac_factor * dependence.hac->products(scores);
}

// Two-way clusters and most kernels can give negative eigenvalues. They are set to zero in the
// coordinates of the orthonormal columns, so that the scale of a regressor has no effect.
ProbedMatrix coefficient_covariance(const LeastSquares& x, const Vector& residuals,
                                    const Dependence& dependence, const Index df) {
  const Vector restored = dependence.restored(residuals);
  const auto jackknife = [&](const Grouping& clusters) {
    return jackknife_covariance(x.q(), restored, clusters);
  };
  const auto positive = [&](Matrix meat) {
    const bool may_be_negative = dependence.hac || dependence.second_clusters != nullptr;
    return x.rank() > 0 && may_be_negative ? positive_part(std::move(meat)) : meat;
  };
  std::optional<ErrorKernel> kernel = dependence.hac;
  if (dependence.clusters != nullptr && dependence.small_sample != nullptr)
    kernel = cluster_kernel(*dependence.clusters, dependence.second_clusters);
  if (dependence.small_sample == nullptr || !kernel || !SmallSample::applies(x.q(), *kernel)) {
    return {sandwich(
        x.r_inverse(),
        positive(dependence.jackknife ? over_clusters(dependence, jackknife)
                                      : score_covariance(x.q(), residuals, dependence, df)))};
  }

  // The jackknife cannot leave out a cluster on which a coefficient rests.
  const SmallSample rule(x.q(), residuals, *kernel, dependence.small_sample->effects,
                         restored.squaredNorm() / residuals.squaredNorm());
  const Matrix meat =
      positive(dependence.hac_factor * kernel->products(restored.asDiagonal() * x.q()));
  const Matrix covariance = sandwich(x.r_inverse(), rule.corrected(meat, dependence.jackknife));
  if (!dependence.jackknife) return {covariance, 0, rule.degrees(x.r_inverse())};
  return {covariance + sandwich(x.r_inverse(), positive(over_clusters(dependence, jackknife)))};
}

}  // namespace semisar

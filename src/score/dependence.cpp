#include "score/dependence.h"

#include "dense/least_squares.h"
#include "runtime/fast_paths.h"

namespace semisar {
namespace {

constexpr double kExactWork = 2e5;
constexpr double kTarget = 0.01;  // the probes' relative standard error in a variance
constexpr Index kMaxBlocks = 32;
constexpr Index kFirstBlock = 1 << 12;  // apart from other probes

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
  return sums;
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
                            real(clusters.rows()) * real(clusters.levels()) > kExactWork);
  const ProbedMatrix pairs =
      TraceProducts{clusters.levels(), p, images,
                    [](const Index block, Block& z) { fill_probes(kFirstBlock + block, z); },
                    sensitivity}
          .evaluate(probes, {kTarget, kMaxBlocks});
  covariance.topLeftCorner(p, p) += factor / 2 * (pairs.matrix + pairs.matrix.transpose());
  return {covariance, pairs.error};
}

// Effects shrink the squared residuals, by the share of the dimensions that they take.
Matrix score_covariance(const MatrixRef& columns, const Vector& residuals,
                        const Dependence& dependence, const Index df) {
  if (dependence.clusters != nullptr)
    return cluster_covariance(columns, residuals, *dependence.clusters).matrix;
  const Matrix scores = residuals.asDiagonal() * columns;
  const Matrix products =
      dependence.hac_kernel ? cross(scores, dependence.hac_kernel(scores)) : cross(scores, scores);
  return (products + products.transpose()) * (real(residuals.size()) / real(2 * df));
}

}  // namespace semisar

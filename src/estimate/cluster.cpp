#include "estimate/cluster.h"

#include <algorithm>

#include "dense/least_squares.h"
#include "dense/probes.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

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

struct Pairs {
  const Grouping& clusters;
  const std::vector<Operator>& kernels;
  const Vector& centres;
  const VectorRef& e;
  bool exact;

  // q z or q'z. The centre makes the diagonal of q small, and for unit vectors it is left out.
  Block image(const std::size_t j, const Block& z, const bool transposed) const {
    Block x(e.size());
    for (Index i = 0; i < e.size(); ++i) x[i] = e[i] * z[clusters[i]];
    kernels[j](x, transposed);
    const double centre = centres[static_cast<Index>(j)];
    for (Index i = 0; i < e.size(); ++i) x[i] = e[i] * (x[i] - centre * e[i] * z[clusters[i]]);
    Block sums(z.size(), Lanes{});
    clusters.add_up(x.data(), sums.data());
    for (std::size_t g = 0; exact && g < z.size(); ++g) sums[g] -= sums[g] * z[g];
    return sums;
  }

  Matrix samples(const Index first, const Index last) const {
    Matrix rows((last - first) * kLanes, centres.size() * centres.size());
    Progress progress("Standard errors", last - first);
    parallel_for(last - first, [&](const Index task) {
      Block z(clusters.levels());
      exact ? fill_unit_vectors(first + task, z) : fill_probes(kFirstBlock + first + task, z);
      std::vector<Block> forward(kernels.size());
      std::vector<Block> back(kernels.size());
      for (std::size_t j = 0; j < kernels.size(); ++j) {
        forward[j] = image(j, z, false);
        back[j] = image(j, z, true);
      }
      record_products(forward, back, task, rows);
      progress.advance();
    });
    return rows;
  }
};

Information pair_covariance(const Pairs& pairs, const Matrix& known) {
  if (pairs.exact) {
    const Matrix all = pairs.samples(0, block_count(pairs.clusters.levels()));
    return {as_square(all.colwise().sum().transpose()), 0};
  }
  const Index p = pairs.centres.size();
  Matrix samples(0, p * p);
  double error = 0;
  for (Index done = 0, blocks = 1; done < blocks;) {
    samples.conservativeResize(blocks * kLanes, Eigen::NoChange);
    samples.bottomRows((blocks - done) * kLanes) = pairs.samples(done, blocks);
    done = blocks;
    error = 0;
    for (Index a = 0; a < p; ++a) {
      const VectorRef own = samples.col(a * p + a);
      error = std::max(error, error_of_mean(own) / (known(a, a) + own.mean()));
    }
    blocks = blocks_needed(done, error, kTarget, std::min(4 * done, kMaxBlocks));
  }
  return {as_square(samples.colwise().mean().transpose()), error / 2};
}

}  // namespace

Matrix cluster_covariance(const MatrixRef& scores, const Grouping& clusters, const VectorRef& e) {
  const Matrix sums = clusters.sums(scores);
  return small_sample_factor(clusters, e) * cross(sums, sums);
}

Information cluster_covariance(const MatrixRef& scores, const Grouping& clusters,
                               const std::vector<Operator>& kernels, const Vector& centres,
                               const VectorRef& e) {
  Matrix covariance = cluster_covariance(scores, clusters, e);
  const Index p = centres.size();
  if (p == 0) return {covariance, 0};
  const bool exact = !takes(FastPath::kProbedClusters,
                            real(clusters.rows()) * real(clusters.levels()) > kExactWork);
  const Information pairs = pair_covariance({clusters, kernels, centres, e, exact}, covariance);
  covariance.topLeftCorner(p, p) +=
      small_sample_factor(clusters, e) / 2 * (pairs.matrix + pairs.matrix.transpose());
  return {covariance, pairs.error};
}

}  // namespace semisar

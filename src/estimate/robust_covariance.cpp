#include "estimate/robust_covariance.h"

#include <algorithm>

#include "estimate/cluster.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {

namespace {

constexpr double kTarget = 0.01;  // the probes' relative standard error in a variance
constexpr Index kMaxBlocks = 64;
constexpr Index kFirstBlock = 1 << 11;  // apart from the probes of the score
constexpr double kTolerance = 2e-3;

// The part of the scores that is quadratic in the errors: e'C e / 2 with C = F + F' - 2 R' d R,
// less its diagonal. Two such parts have the covariance w'(C_a o C_b) w / 2. What reaches F
// through estimated effects is left out, since their noise puts it into the linear part.
class QuadraticParts {
 public:
  QuadraticParts(const RecentredScore& score, const ScorePoint& root, const Vector& deviations)
      : score_(score),
        root_(root),
        deviations_(deviations),
        exact_(!takes(FastPath::kProbedScore, deviations.size() > kExactUnits)) {
    for (Index j = 0; j < score.count(); ++j) kernels_.push_back(score.kernel(j, root, kTolerance));
  }

  bool exact() const { return exact_; }

  // A row for each vector of the blocks. Their sum, or for probes their mean, is the covariance.
  Matrix samples(const Index first, const Index last) const {
    const Index p = score_.count();
    Matrix rows((last - first) * kLanes, p * p);
    Progress progress("Standard errors", last - first);
    parallel_for(last - first, [&](const Index task) {
      Block z(deviations_.size());
      exact_ ? fill_unit_vectors(first + task, z)
             : score_.probes().fill(kFirstBlock + first + task, z);
      std::vector<Block> images(p);
      for (Index j = 0; j < p; ++j) images[j] = image(j, z);
      record_products(images, images, task, rows);
      progress.advance();
    });
    return rows / 2;
  }

 private:
  // s C s z for the deviations s, without what the diagonal of C gives. For signs z, that is the
  // mean over the lanes of z o (C z), and taking out an estimate of it costs one lane in eight.
  Block image(const Index j, const Block& z) const {
    const Index n = deviations_.size();
    const ResidualMaker& maker = *root_.maker;
    Block forward(n);
    for (Index i = 0; i < n; ++i) forward[i] = deviations_[i] * z[i];
    Block residuals = forward;
    maker.apply(residuals, false);
    Block back = residuals;
    if (score_.is_lag(j)) {
      if (root_.effects) root_.effects->remove_in_place(forward, false);
      kernels_[j](forward, false);
      maker.apply(forward, false);
      maker.apply(back, true);
      kernels_[j](back, true);
      if (root_.effects) root_.effects->remove_in_place(back, false);
    } else {
      forward = residuals;
      kernels_[j](forward, false);
      kernels_[j](back, true);
      maker.apply(back, true);
    }
    for (Index i = 0; i < n; ++i) forward[i] -= 2 * root_.centres(i, j) * residuals[i];
    maker.apply(forward, true);
    const double gain = exact_ ? 1 : std::sqrt(kLanes / (kLanes - 1.0));
    for (Index i = 0; i < n; ++i) {
      const Lanes whole = forward[i] + back[i];
      const double diagonal = lane_sum(z[i] * whole) / (exact_ ? 1 : kLanes);
      forward[i] = gain * deviations_[i] * (whole - diagonal * z[i]);
    }
    return forward;
  }

  const RecentredScore& score_;
  const ScorePoint& root_;
  const Vector& deviations_;
  const bool exact_;
  std::vector<Operator> kernels_;
};

// Adds the quadratic parts to `known`, the covariance of the spatial parameters from the linear
// ones.
Information quadratic_covariance(const QuadraticParts& parts, const Index units,
                                 const Matrix& bread, const Matrix& known) {
  const Index p = bread.rows();
  if (parts.exact())
    return {as_square(parts.samples(0, block_count(units)).colwise().sum().transpose()), 0};
  Matrix samples(0, p * p);
  double error = 0;
  for (Index done = 0, blocks = 1; done < blocks;) {
    samples.conservativeResize(blocks * kLanes, Eigen::NoChange);
    samples.bottomRows((blocks - done) * kLanes) = parts.samples(done, blocks);
    done = blocks;
    error = 0;
    for (Index a = 0; a < p; ++a) {
      const Matrix weights = cross(bread.row(a), bread.row(a));
      const Vector added = times(samples, Eigen::Map<const Vector>(weights.data(), p * p));
      error = std::max(error, error_of_mean(added) / (known(a, a) + added.mean()));
    }
    blocks = blocks_needed(done, error, kTarget, std::min(4 * done, kMaxBlocks));
  }
  return {as_square(samples.colwise().mean().transpose()), error / 2};
}

// The estimates move by this times the scores, and b by its own influence besides.
Matrix response_to_scores(const RecentredScore& score, const Matrix& bread) {
  const ScorePoint& root = score.settled();
  const Index p = score.count();
  const Index k = root.maker->columns().rank();
  Matrix response = Matrix::Zero(p + k, p);
  response.topRows(p) = bread;
  if (p > 0 && score.is_lag(0)) {
    response.bottomRows(k) =
        -times(root.maker->coefficients(score.filtered_pair(root).col(1)), bread.row(0));
  }
  return response;
}

}  // namespace

Covariance recentred_covariance(const RecentredScore& score, const Matrix& bread,
                                const Vector& variances) {
  const ScorePoint& root = score.settled();
  const ResidualMaker& maker = *root.maker;
  const Index p = score.count();
  const Index n = root.residuals.size();
  const Vector deviations = evaluated(variances.cwiseSqrt());
  const Matrix response = response_to_scores(score, bread);
  Matrix influence = unfilled(n, response.rows());
  influence.leftCols(p).setZero();
  influence.rightCols(response.rows() - p) = maker.influence();
  if (p > 0 && score.is_lag(0)) {
    // K (r - e) = B W y - K e, which spares the solver the level of y.
    const Vector lagged_mean =
        evaluated(score.filtered_pair(root).col(1) -
                  applied(score.kernel(0, root, 1e-5), root.residuals, false));
    const Vector linear = maker.transposed(maker.residuals(lagged_mean));
    for (Index j = 0; j < response.rows(); ++j) influence.col(j) += response(j, 0) * linear;
  }
  influence.array().colwise() *= deviations.array();
  const Matrix linear_part = cross(influence, influence);
  if (p == 0) return {linear_part, 0};
  const Information quadratic =
      quadratic_covariance(QuadraticParts(score, root, deviations), n, bread, linear_part);
  return {linear_part + sandwich(response, quadratic.matrix), quadratic.error};
}

Covariance clustered_covariance(const RecentredScore& score, const Matrix& bread,
                                const Grouping& clusters) {
  const ScorePoint& root = score.settled();
  const ResidualMaker& maker = *root.maker;
  const Vector& e = root.residuals;
  const Index p = score.count();
  const Index k = maker.columns().rank();
  std::vector<Operator> kernels(p);
  Matrix scores = unfilled(e.size(), p + k);
  for (Index j = 0; j < p; ++j) {
    kernels[j] = score.kernel(j, root, kProbeTolerance);
    scores.col(j) = maker.residuals(score.is_lag(j) ? Matrix(score.filtered_pair(root).col(1))
                                                    : applied(kernels[j], e, false)) -
                    root.centres.col(j).cwiseProduct(e);
  }
  scores.rightCols(k) = maker.influence();
  scores.array().colwise() *= e.array();
  const Information meat =
      cluster_covariance(scores, clusters, kernels, root.centres.colwise().mean().transpose(), e);
  Matrix response = Matrix::Identity(p + k, p + k);
  response.leftCols(p) = response_to_scores(score, bread);
  return {sandwich(response, meat.matrix), meat.error};
}

}  // namespace semisar

#include "recentred/robust_covariance.h"

#include "runtime/fast_paths.h"
#include "runtime/parallel.h"
#include "score/dependence.h"
#include "score/linear_quadratic.h"

namespace semisar {
namespace {

constexpr double kTarget = 0.01;  // the probes' relative standard error in a variance
constexpr Index kCovarianceMaxBlocks = 64;
constexpr Index kCovarianceFirstBlock = 1 << 11;  // apart from the probes of the score
constexpr double kTolerance = 2e-3;

// The part of a score that is quadratic in the errors is e'C e / 2, with C = F + F' - 2 R' d R.
// What reaches F through estimated effects is left out, since their noise puts it into the linear
// part. This is C times a block.
Block form_image(const SettledScore& score, const Index j, const Operator& k, Block forward) {
  const auto n = static_cast<Index>(forward.size());
  const ScorePoint& root = score.root;
  const ResidualMaker& maker = *root.maker;
  Block residuals = forward;
  maker.apply(residuals, false);
  Block back = residuals;
  if (score.is_lag(j)) {
    if (root.effects) root.effects->remove_in_place(forward, false);
    k(forward, false);
    maker.apply(forward, false);
    maker.apply(back, true);
    k(back, true);
    if (root.effects) root.effects->remove_in_place(back, false);
  } else {
    forward = residuals;
    k(forward, false);
    k(back, true);
    maker.apply(back, true);
  }
  for (Index i = 0; i < n; ++i) forward[i] -= 2 * root.centres(i, j) * residuals[i];
  maker.apply(forward, true);
  for (Index i = 0; i < n; ++i) forward[i] += back[i];
  return forward;
}

Block scaled_rows(const Vector& scales, Block z) {
  scale_rows(scales, false, z.data());
  return z;
}

// s C s z without the diagonal of C, for the standard deviations s of the errors. For signs z, the
// diagonal is estimated by the mean over the lanes of z o (C z), which costs one lane in eight.
Block quadratic_image(const SettledScore& score, const Index j, const Operator& k,
                      const Vector& deviations, const Block& z, const bool exact) {
  const Index n = deviations.size();
  Block forward = form_image(score, j, k, scaled_rows(deviations, z));
  const double gain = exact ? 1 : std::sqrt(kLanes / (kLanes - 1.0));
  for (Index i = 0; i < n; ++i) {
    const Lanes whole = forward[i];
    const double diagonal = lane_sum(z[i] * whole) / (exact ? 1 : kLanes);
    forward[i] = gain * deviations[i] * (whole - diagonal * z[i]);
  }
  return forward;
}

Matrix slope_shift(const SettledScore& score) {
  const ScorePoint& root = score.root;
  Matrix shift = Matrix::Zero(root.maker->rank(), score.count());
  for (Index j = 0; j < score.count(); ++j) {
    if (score.is_lag(j)) shift.col(j) = root.maker->coefficients(score.lags.col(j));
  }
  return shift;
}

// The vectors a_j. K (r - e) = B W y - K e, which spares the solver the level of y.
Matrix linear_parts(const SettledScore& score) {
  const ResidualMaker& maker = *score.root.maker;
  Matrix linear = Matrix::Zero(score.root.residuals.size(), score.count());
  for (Index j = 0; j < score.count() && score.is_lag(j); ++j)
    linear.col(j) = maker.transposed(maker.residuals(score.lags.col(j) - score.noise(j)));
  return linear;
}

Vector unbiased_variances(const ScorePoint& root) {
  return root.residuals.cwiseAbs2().cwiseProduct(root.leverage_factors);
}

ProbedMatrix independent_variance(const SettledScore& score, const Vector& variances) {
  const Index p = score.count();
  const Index n = variances.size();
  const Vector deviations = evaluated(variances.cwiseSqrt());
  const ResidualMaker& maker = *score.root.maker;
  Matrix linear = join({linear_parts(score), maker.transposed_basis()});
  parallel_columns(n, linear.cols(),
                   [&](const Index j) { linear.col(j).array() *= deviations.array(); });
  Matrix to_coefficients = Matrix::Identity(linear.cols(), linear.cols());
  to_coefficients.bottomRightCorner(maker.rank(), maker.rank()) = maker.columns().r_inverse();
  ProbedMatrix variance{sandwich(to_coefficients, cross(linear, linear))};
  if (p == 0) return variance;

  const std::vector<Operator> matrices = score.matrices(kTolerance);
  const auto images = [&](const TraceProducts::Vectors& vectors, const bool exact) {
    const Block z = vectors();
    TraceProducts::Images sides;
    for (Index j = 0; j < p; ++j)
      sides.left.push_back(quadratic_image(score, j, matrices[j], deviations, z, exact));
    return sides;
  };
  const Matrix inverse = inverse_general(score.negative_jacobian);
  const auto sensitivity = [&](const Matrix& traces) -> TraceProducts::Sensitivity {
    return {inverse.transpose(),
            sandwich(inverse, 2 * variance.matrix.topLeftCorner(p, p) + traces).diagonal()};
  };
  const auto probes = [&](const Index block, Block& z) {
    score.probes.fill(kCovarianceFirstBlock + block, z);
  };
  const TraceProducts products{n, p, images, probes, sensitivity};
  const ProbedMatrix traces = products.evaluate(takes(FastPath::kProbedScore, n > kExactUnits),
                                                {kTarget, kCovarianceMaxBlocks});
  variance.matrix.topLeftCorner(p, p) += traces.matrix / 2;
  return {variance.matrix, traces.error};
}

// `map` is that of small_cluster_covariance().
ProbedMatrix clustered_variance(const SettledScore& score, const Regression& regression,
                                const Matrix& map) {
  const ScorePoint& root = score.root;
  const ResidualMaker& maker = *root.maker;
  const Vector& e = root.residuals;
  std::vector<Operator> matrices = score.matrices(kProbeTolerance);
  Matrix images = unfilled(e.size(), score.count());
  for (Index j = 0; j < score.count(); ++j) {
    images.col(j) = maker.residuals(score.is_lag(j) ? Matrix(score.lags.col(j))
                                                    : applied(matrices[j], e, false)) -
                    root.centres.col(j).cwiseProduct(e);
    if (!regression.has_blocks) continue;
    images.col(j) -= root.blocks.col(j);
    matrices[j] = [&maker, k = matrices[j]](Block& x, const bool transposed) {
      maker.apply(x, transposed);
      k(x, transposed);
      maker.apply(x, transposed);
    };
  }
  return small_cluster_covariance(regression, root.effects.get(), join({images, maker.influence()}),
                                  e, map, matrices, root.centres.colwise().mean().transpose());
}

// HC3 divides a squared residual by (1 - leverage)^2. With few rows to a level, that would inflate
// every variance, so the leverage of the effects counts only once; equation (5.2).
void add_variances(const ScorePoint& root, const bool hc3, RobustFit& fit) {
  const Vector all = root.maker->one_minus_leverage();
  const Vector of_effects =
      root.effects ? root.effects->one_minus_leverage() : Vector::Ones(all.size());
  fit.sigma = root.residuals.norm() / std::sqrt(all.sum());
  const Vector& factors = root.leverage_factors;
  fit.variances = unbiased_variances(root);
  if (hc3) fit.variances.array() *= factors.array() * of_effects.array().abs();
}

}  // namespace

void add_robust_covariance(const SettledScore& score, const Regression& regression,
                           const bool to_be_shrunk, RobustFit& fit) {
  add_variances(score.root, !to_be_shrunk, fit);
  LinearQuadraticScore whole{score.negative_jacobian, slope_shift(score), {}};
  whole.variance = regression.clusters != nullptr
                       ? clustered_variance(score, regression, whole.map())
                       : independent_variance(score, fit.variances);
  fit.covariance = whole.covariance();
}

Matrix score_variance(const SettledScore& score, const Regression& regression) {
  const Matrix none(0, score.count() + score.root.maker->rank());
  return (regression.clusters != nullptr
              ? clustered_variance(score, regression, none)
              : independent_variance(score, unbiased_variances(score.root)))
      .matrix.topLeftCorner(score.count(), score.count());
}

Matrix expected_jacobian(const SettledScore& score) {
  constexpr Index kJacobianBlocks = 4;
  const Index p = score.count();
  const Vector deviations = unbiased_variances(score.root).cwiseSqrt();
  const std::vector<Operator> matrices = score.matrices(kTolerance);
  const auto images = [&](const TraceProducts::Vectors& vectors, bool /*exact*/) {
    const Block z = scaled_rows(deviations, vectors());
    Block residuals = z;
    score.root.maker->apply(residuals, false);
    TraceProducts::Images sides;
    for (Index j = 0; j < p; ++j) {
      sides.left.push_back(form_image(score, j, matrices[j], z));
      sides.right.push_back(applied(matrices[j], residuals, false));
      score.root.maker->apply(sides.right.back(), false);
    }
    return sides;
  };
  const auto probes = [&](const Index block, Block& z) {
    score.probes.fill(kCovarianceFirstBlock + block, z);
  };
  const auto sensitivity = [p](const Matrix& traces) -> TraceProducts::Sensitivity {
    return {Matrix::Identity(p, p), traces.diagonal().cwiseAbs()};
  };
  const Index n = deviations.size();
  const Matrix linear = linear_parts(score);
  return cross(linear, linear) +
         TraceProducts{n, p, images, probes, sensitivity}
             .evaluate(takes(FastPath::kProbedScore, n > kExactUnits), {kTarget, kJacobianBlocks})
             .matrix;
}

}  // namespace semisar

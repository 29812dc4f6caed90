#include "recentred/robust_covariance.h"

#include "runtime/fast_paths.h"
#include "score/dependence.h"
#include "score/linear_quadratic.h"

namespace semisar {
namespace {

constexpr double kTarget = 0.01;  // the probes' relative standard error in a variance
constexpr Index kCovarianceMaxBlocks = 64;
constexpr Index kCovarianceFirstBlock = 1 << 11;  // apart from the probes of the score
constexpr double kTolerance = 2e-3;

// The part of a score that is quadratic in the errors is e'C e / 2, with C = F + F' - 2 R' d R less
// its diagonal. What reaches F through estimated effects is left out, since their noise puts it
// into the linear part. This is s C s z for the standard deviations s of the errors. For signs z,
// the diagonal is estimated by the mean over the lanes of z o (C z), which costs one lane in eight.
Block quadratic_image(const SettledScore& score, const Index j, const Operator& k,
                      const Vector& deviations, const Block& z, const bool exact) {
  const Index n = deviations.size();
  const ScorePoint& root = score.root;
  const ResidualMaker& maker = *root.maker;
  Block forward(n);
  for (Index i = 0; i < n; ++i) forward[i] = deviations[i] * z[i];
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
  const double gain = exact ? 1 : std::sqrt(kLanes / (kLanes - 1.0));
  for (Index i = 0; i < n; ++i) {
    const Lanes whole = forward[i] + back[i];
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

ProbedMatrix independent_variance(const SettledScore& score, const Vector& variances) {
  const ScorePoint& root = score.root;
  const ResidualMaker& maker = *root.maker;
  const Index p = score.count();
  const Index n = root.residuals.size();
  const Vector deviations = evaluated(variances.cwiseSqrt());
  Matrix linear = unfilled(n, p + maker.rank());
  linear.leftCols(p).setZero();
  linear.rightCols(linear.cols() - p) = maker.influence();
  for (Index j = 0; j < p; ++j) {
    if (!score.is_lag(j)) continue;
    // K (r - e) = B W y - K e, which spares the solver the level of y.
    linear.col(j) = maker.transposed(maker.residuals(score.lags.col(j) - score.noise(j)));
  }
  linear.array().colwise() *= deviations.array();
  ProbedMatrix variance{cross(linear, linear)};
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

ProbedMatrix clustered_variance(const SettledScore& score, const Regression& regression) {
  const ScorePoint& root = score.root;
  const Vector& e = root.residuals;
  const std::vector<Operator> matrices = score.matrices(kProbeTolerance);
  Matrix images = unfilled(e.size(), score.count());
  for (Index j = 0; j < score.count(); ++j) {
    images.col(j) = root.maker->residuals(score.is_lag(j) ? Matrix(score.lags.col(j))
                                                          : applied(matrices[j], e, false)) -
                    root.centres.col(j).cwiseProduct(e);
  }
  const Grouping& clusters = *regression.clusters;
  const Vector inflation = gap_inflation(regression, root.effects.get(), &clusters);
  return cluster_covariance(inflation.asDiagonal() * join({images, root.maker->influence()}), e,
                            clusters, matrices, root.centres.colwise().mean().transpose());
}

// HC3 divides a squared residual by (1 - leverage)^2. With few rows to a level, that would inflate
// every variance, so the leverage of the effects counts only once; equation (5.2).
void add_variances(const ScorePoint& root, const bool hc3, RobustFit& fit) {
  const Vector all = root.maker->one_minus_leverage();
  const Vector of_effects =
      root.effects ? root.effects->one_minus_leverage() : Vector::Ones(all.size());
  fit.sigma = root.residuals.norm() / std::sqrt(all.sum());
  const Vector& factors = root.leverage_factors;
  fit.variances = root.residuals.cwiseAbs2().cwiseProduct(factors);
  if (hc3) fit.variances.array() *= factors.array() * of_effects.array().abs();
}

}  // namespace

void add_robust_covariance(const SettledScore& score, const Regression& regression,
                           const bool to_be_shrunk, RobustFit& fit) {
  add_variances(score.root, !to_be_shrunk, fit);
  fit.covariance = LinearQuadraticScore{score.negative_jacobian, slope_shift(score),
                                        regression.clusters != nullptr
                                            ? clustered_variance(score, regression)
                                            : independent_variance(score, fit.variances)}
                       .covariance();
}

}  // namespace semisar

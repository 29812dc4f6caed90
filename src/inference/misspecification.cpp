#include "inference/misspecification.h"

#include <algorithm>

#include "logdet/traces.h"
#include "mean/residual_maker.h"
#include "network/products.h"
#include "runtime/errors.h"

namespace semisar {

namespace {

// The mean of the relative variances v, with these weights. Its deviate is that of a random
// permutation of v, with a correction for the skewness that a few large terms give.
Eigen::RowVector3d weighted_mean(const Vector& weights, const Vector& v) {
  const double n = real(v.size());
  const Eigen::ArrayXd a = weights.array() / weights.sum() - 1 / n;
  const Eigen::ArrayXd b = v.array() - 1;
  const double spread = std::sqrt(a.square().sum() * b.square().mean());
  if (require_finite(spread) <= 1e-9) return {1, 0, n};
  const double shift = (a * b).sum();
  const double skew = a.cube().sum() * b.cube().mean() / (spread * spread * spread);
  const double count = square(weights.sum()) / weights.squaredNorm();
  // Wilson and Hilferty's cube root, which is the identity where there is no skew.
  const double z = shift / spread;
  if (skew < 1e-3) return {1 + shift, z, count};
  return {1 + shift, 6 / skew * (std::cbrt(1 + skew * z / 2) - 1) + skew / 6, count};
}

}  // namespace

Matrix variance_ratios(const Regression& regression, const SpatialTerms& terms,
                       const VectorRef& innovations) {
  const SpatialTerm& lag = terms.lag();
  const SpatialTerm& error = terms.error();
  Matrix x = regression.x;
  // The linear part of rho's score has the expected W y. Whatever is left in it of a unit's
  // lost_trace error looks like a variance that depends on it, so the first terms of (I - rho W)^-1
  // e are taken out.
  if (lag.present()) {
    Vector spillover = innovations;
    for (int order = 0; order < 5; ++order) {
      const Vector lagged = multiply(lag.weights(), spillover);
      spillover = innovations + lag.fixed.value_or(0) * lagged;
    }
    x = join({x, multiply(lag.weights(), regression.response - spillover)});
  }
  if (error.present()) x -= *error.fixed * multiply(error.weights(), x);
  const ResidualMaker maker(x, regression.absorber);
  const Matrix influence = maker.influence();
  Vector v = innovations.cwiseAbs2().cwiseProduct(leverage_factors(maker.one_minus_leverage()));
  v /= v.mean();
  Matrix ratios(influence.cols() + 2, 3);
  ratios.rowwise() = Eigen::RowVector3d(1, 0, 1);
  for (Index j = 0; j < influence.cols(); ++j)
    ratios.row(j) = weighted_mean(influence.col(j).cwiseAbs2(), v);
  for (Index j = 0; j < terms.count(); ++j) {
    const Network& network = terms[j].system->network();
    const Sparse squares = Sparse(network.w() + network.wt()).cwiseAbs2();
    const Vector plain = multiply(view(squares), Vector::Ones(v.size()));
    const Vector beside = multiply(view(squares), v);
    auto row = ratios.row(influence.cols() + j);
    // Each pair of neighbours is counted twice, and each variance enters as a factor.
    row << beside.dot(v) / plain.sum(), weighted_mean(beside, v)[1] / std::sqrt(2.0),
        weighted_mean(plain, v)[2] / 4;
  }
  return ratios;
}

// tr((M'M - I) (G - tr(G) / n)), over probes with a mean of zero.
double score_bias(const Absorber& absorber, System& lag, const double rho) {
  const Index n = lag.network().size();
  const Index blocks = std::clamp<Index>(20000 / n, 1, 16);
  const Operator g = lag_operator(lag, rho, 1e-3);
  double mixed = 0;
  double lost_trace = 0;
  double trace = 0;
  for (Index block = 0; block < blocks; ++block) {
    Block z(n);
    fill_probes(block, z);
    project_out(Vector::Constant(n, 1 / std::sqrt(real(n))), z);
    Block lagged = z;
    g(lagged, false);
    Block lost = z;
    absorber.remove_in_place(lost, false);
    absorber.remove_in_place(lost, true);
    for (Index i = 0; i < n; ++i) lost[i] -= z[i];
    mixed += lane_sum(dot(lost, lagged));
    lost_trace += lane_sum(dot(lost, z));
    trace += lane_sum(dot(z, lagged));
  }
  const double probes = real(blocks * kLanes);
  return require_finite((mixed - lost_trace * trace / probes / real(n)) / probes);
}

}  // namespace semisar

#include "nonlinear/curve_instrument.h"

#include "mean/effect_probes.h"
#include "mean/residual_maker.h"
#include "network/links.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "search/scalar.h"

namespace semisar {
namespace {

constexpr double kLargestSlope = 0.9;  // times the bound on the eigenvalues of W
constexpr int kSweeps = 12;
constexpr int kLongestWalk = 4;
constexpr double kFreeWork = 5e5;
constexpr double kWorkPerUnit = 64;

// The maximum of a likelihood whose log-determinant is that of the eigenvalues -r, 0 and r, in the
// numbers that give tr(W W). Any slope leaves the instruments valid, so this needs no more care.
double rough_slope(const CurveData& data, const Vector& lagged_left) {
  const Network& network = data.network;
  const double r = network.norm_bound();
  const double pairs = std::max(network.w().cwiseProduct(network.wt()).sum(), 0.0);
  const double yy = data.left.squaredNorm();
  const double yl = data.left.dot(lagged_left);
  const double ll = lagged_left.squaredNorm();
  const Slope slope = [&](const double rho) {
    const double squares = std::max(yy - rho * (2 * yl - rho * ll), 1e-14 * yy);
    return (yl - rho * ll) / squares - pairs / real(network.size()) * rho / (1 - square(rho * r));
  };
  return climb(slope, 0, {-kLargestSlope / r, kLargestSlope / r});
}

double product_work(const SparseView& a, const SparseView& b) {
  double work = 0;
  for (Index p = 0; p < a.nonZeros(); ++p) {
    const int row = a.innerIndexPtr()[p];
    work += b.outerIndexPtr()[row + 1] - b.outerIndexPtr()[row];
  }
  return work;
}

// W + rho W^2 + ..., without its diagonal or any `blocks`. The second power gains about a tenth in
// precision and is worth some work for each unit. The next two gain a fiftieth.
Sparse open_paths(const Network& network, const double rho, const Grouping* const blocks) {
  Sparse paths = network.w();
  for (int power = 2; power <= kLongestWalk; ++power) {
    const double budget = kFreeWork + (power == 2 ? kWorkPerUnit * real(network.size()) : 0);
    if (takes(FastPath::kShortWalks, product_work(network.w(), view(paths)) > budget)) break;
    paths = product(network.w(), view(filter_matrix(view(paths), -rho)));
  }
  paths.prune([blocks](const Index i, const Index j, double /*value*/) {
    return blocks == nullptr ? i != j : (*blocks)[i] != (*blocks)[j];
  });
  return paths;
}

Vector hat_overlap(const CurveData& data, const SparseView& paths, const Vector& variances) {
  const Effects* const effects = data.regression.effects;
  const MatrixRef q = data.own_basis();
  Vector overlap =
      row_dots(multiply(paths, variances.asDiagonal() * q), q).cwiseProduct(data.scales);
  if (effects == nullptr) return overlap;
  const EffectProbes::Terms terms = [&](Block v, const Block& u, const Block& /*z*/) {
    for (std::size_t i = 0; i < v.size(); ++i) v[i] = variances[static_cast<Index>(i)] * v[i];
    Block image(v.size());
    multiply(paths, v, image);
    for (std::size_t i = 0; i < v.size(); ++i)
      image[i] = data.scales[static_cast<Index>(i)] * (image[i] * u[i]);
    return image;
  };
  EffectProbes probes(*effects, {data.network.w()});
  const Vector ones = Vector::Ones(q.rows());
  // The moment for a line has a standard deviation of at least the norm of P.
  const double target = 0.02 * paths.norm() * data.scales.norm() / ones.norm();
  EffectProbes::Traced traced = probes.diagonal(*effects, ones, terms);
  while (probes.refine(traced.error, target)) traced = probes.diagonal(*effects, ones, terms);
  return overlap + traced.values;
}

}  // namespace

LagForecast::LagForecast(const CurveData& data) {
  const Vector lagged_left = data.residuals(data.lagged.cwiseProduct(data.scales));
  require_lag_variation(lagged_left.norm(), data.lagged.cwiseProduct(data.scales));
  data.regression.require_error_variance(data.left.norm());
  slope_ = rough_slope(data, lagged_left);
  paths_ = open_paths(data.network, slope_,
                      data.regression.has_blocks ? data.regression.clusters : nullptr);
  for (Index p = 0; p < paths_.nonZeros(); ++p)
    paths_.valuePtr()[p] /= data.scales[paths_.innerIndexPtr()[p]];
  transposed_paths_ = transpose(paths());
  const Vector& e = residuals_ = evaluated(data.left - slope_ * lagged_left);
  data.regression.require_error_variance(e.norm());
  const Vector mean =
      evaluated((data.regression.response - e).cwiseQuotient(data.scales) - slope_ * data.lagged);
  // From a constant, the sweeps never meet an error, and shift with the origin of y.
  values_ = Vector::Constant(e.size(), data.lagged.mean());
  for (int count = 0; count < kSweeps; ++count) {
    values_ = multiply(data.network.w(), evaluated(mean + slope_ * values_));
    checkpoint();
  }
  values_ += multiply(paths(), e);
  const Vector variances = e.cwiseAbs2().cwiseProduct(leverage_factors(data.shares));
  overlap_ = hat_overlap(data, paths(), variances / variances.mean());
}

}  // namespace semisar

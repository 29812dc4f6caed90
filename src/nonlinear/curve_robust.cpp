#include "nonlinear/curve_robust.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <utility>

#include "dense/sorting.h"
#include "factor/stability.h"
#include "nonlinear/curve_moments.h"
#include "nonlinear/curve_prior.h"
#include "runtime/errors.h"
#include "runtime/monitor.h"
#include "search/root_finder.h"
#include "search/scalar.h"

namespace semisar {

namespace {

using Expansion = CurveMoments::Expansion;
using Posterior = CurvePrior::Posterior;

constexpr Index kCurveSize = 29;
constexpr Index kMostInstruments = 24;
constexpr Index kRowsPerInstrument = 15;
constexpr double kFarthestRetreat = 3;  // in standard errors
constexpr double kShareEven = 0.15;     // the instruments' knots lie near to the quantiles
constexpr double kUsedUp = 0.95;  // the share of the moments that f may take before it gets more

// The moments as two-stage least squares weighs them, for errors of this variance.
struct Weighted {
  Weighted(const Expansion& at, const double variance)
      : whitening(at.left.r_inverse().transpose() / std::sqrt(variance)),
        j(times(whitening, at.negative_jacobian)),
        t(times(whitening, at.moments) + times(j, at.c)) {}
  Matrix whitening;
  Matrix j;
  Vector t;
};

// c is the posterior mean for the moments expanded around c itself. The moment of a line is a
// parabola in its slope, whose second root is an unstable system. So the search stays on the side
// where that moment falls.
class SelfConsistency final : public Equations {
 public:
  SelfConsistency(const CurveMoments& moments, const CurvePrior& prior, const int levels)
      : moments_(moments), prior_(prior), levels_(levels) {}

  std::optional<Vector> at(const Vector& c) override {
    const Expansion& last = last_.emplace(moments_.at(c));
    const Index count = last.moments.size();
    const double fall = moments_.instruments().line().dot(
        times(last.negative_jacobian, moments_.basis().line()).col(0));
    if (last.left.rank() < count || (fall <= 0 && c != moments_.start())) return std::nullopt;
    const Weighted weighted(last, last.error_variance);
    precision_ = prior_.precision(weighted.j);
    return prior_.given(weighted.j, weighted.t, Matrix::Identity(count, count), levels_).mean - c;
  }
  Matrix negative_jacobian(const Vector& c, const Vector& /*values*/) override {
    return Matrix::Identity(c.size(), c.size());
  }
  Matrix precision(const Matrix& /*negative_jacobian*/) const override { return precision_; }
  bool is_probed() const override { return true; }

  Expansion last() && { return std::move(last_).value(); }

 private:
  const CurveMoments& moments_;
  const CurvePrior& prior_;
  int levels_;
  std::optional<Expansion> last_;
  Matrix precision_;
};

void require_identified(const CurveData& data, const Vector& lags) {
  const Matrix parabola = data.scales.asDiagonal() * NaturalBasis(lags, 2).design(data.lagged, 0);
  if (independent_columns({data.x.q(), around_means(data.regression, parabola)}).size() <
      static_cast<std::size_t>(data.x.rank()) + 2)
    throw FitError(kCurveNotIdentified);
}

bool is_stable_at(const CurveData& data, const NaturalBasis& basis, const Vector& c) {
  const Vector slopes =
      multiply(view(basis.splines().design(data.lagged, 1)), times(basis.to_splines(), c));
  if (slopes.cwiseAbs().maxCoeff() * data.network.norm_bound() < 1) return true;
  Sparse transposed = data.network.wt();
  for (Index p = 0; p < transposed.nonZeros(); ++p)
    transposed.valuePtr()[p] *= slopes[transposed.innerIndexPtr()[p]];
  return is_stable(Network(view(transposed)));
}

// The coefficients of X and then c, with their covariance. `gain` is the derivative of c in the
// moments, whose variance is joined to that of the former.
CurveFit joint_fit(const CurveMoments& moments, const Posterior& curve, const Matrix& gain,
                   const Matrix& variance, const double df) {
  const Matrix shift = moments.shift();
  const Index k = shift.rows();
  const Index p = shift.cols();
  Matrix through_c(k + p, p);
  through_c << -shift, Matrix::Identity(p, p);
  const Matrix map = join({times(through_c, gain), Matrix::Identity(k + p, k)});
  Vector coefficients(k + p);
  coefficients << moments.slopes(curve.mean), curve.mean;
  return curve_fit(moments.basis(), coefficients,
                   sandwich(map, variance) + sandwich(through_c, curve.spread),
                   moments.residuals(curve.mean), df);
}

// The truth is a stable system. So an unstable estimate moves towards a smoother one, or failing
// that towards the rough model, as long as the data allow that.
std::optional<Vector> stable_near(const CurveData& data, const CurveMoments& moments,
                                  const std::function<Posterior(int)>& given, Posterior curve,
                                  const Matrix& j) {
  const auto is_stable = [&](const Vector& c) { return is_stable_at(data, moments.basis(), c); };
  for (; !is_stable(curve.mean); curve = given(static_cast<int>(curve.level))) {
    if (curve.level >= 2) continue;
    const Vector way = curve.mean - moments.start();
    const double edge = last_holding(
        [&](const double share) { return is_stable(moments.start() + share * way); }, 0, 1, 8);
    // A little short of the edge, where the impacts would be infinite.
    const Vector retreat = (1 - 0.7 * edge) * way;
    if (times(j, (1 - edge) * way).norm() > kFarthestRetreat) return std::nullopt;
    return curve.mean - retreat;
  }
  return curve.mean;
}

// The last step takes the moments' variance from (9.8).
CurveFit finished(const CurveData& data, const CurveMoments& moments, const CurvePrior& prior,
                  const Expansion& root) {
  const Index count = root.moments.size();
  const Matrix variance = moments.variance(root);
  const Matrix of_moments = variance.topLeftCorner(count, count);
  const Weighted weighted(
      root, sandwich(root.left.r_inverse().transpose(), of_moments).trace() / real(count));
  const auto given = [&](const int most) {
    return prior.given(weighted.j, weighted.t, sandwich(weighted.whitening, of_moments), most);
  };
  Posterior curve = given(CurvePrior::kLevels);
  if (const std::optional<Vector> stable = stable_near(data, moments, given, curve, weighted.j)) {
    const Vector moved = *stable - curve.mean;
    curve.spread += times(moved, moved.transpose());
    curve.mean = *stable;
  }
  return joint_fit(moments, curve, times(curve.gain, weighted.whitening), variance,
                   times(curve.gain, weighted.j).trace());
}

std::optional<CurveFit> fit_with(const CurveData& data, const CurveMoments& moments,
                                 const CurvePrior& prior) {
  for (int levels = CurvePrior::kLevels; levels > 0; levels -= 10) {
    SelfConsistency equations(moments, prior, levels);
    if (find_root(equations, moments.start(), {60, false, true}))
      return finished(data, moments, prior, std::move(equations).last());
  }
  return std::nullopt;
}

}  // namespace

CurveFit fit_curve_robust(const Regression& regression, const Network& network) {
  Progress progress("Fitting the curve", 2);
  const CurveData data(regression, network);
  const LagForecast forecast(data);
  progress.advance();
  const Vector lags = sorted_values(data.lagged);
  const Vector forecasts = sorted_values(forecast.values());
  require_identified(data, lags);
  const NaturalBasis basis(lags, kCurveSize, 0.5);
  const CurvePrior prior(basis, lags, network.norm_bound(), forecast.slope() * basis.line());
  const auto fit_by = [&](const Index count) {
    return fit_with(data,
                    CurveMoments(data, forecast, basis, NaturalBasis(forecasts, count, kShareEven)),
                    prior);
  };

  const Index n = regression.within_df() - regression.x.cols();
  Index count = std::clamp<Index>(std::lround(2.2 * std::pow(real(n), 0.2)) - 1, 3, 13);
  std::optional<CurveFit> fit;
  if (forecasts[0] < forecasts[forecasts.size() - 1]) {
    for (; count > 0 && !(fit = fit_by(count)); count /= 2) continue;
  }
  if (!fit) {
    throw NoSolution(
        "The moments of the nonlinear model have no root, even for a nearly straight curve. "
        "Beyond a unit's own error, too little moves W y to trace f: the sample is small, or a few "
        "large errors dominate it. Use sar().");
  }
  const Index most = std::min(kMostInstruments, n / kRowsPerInstrument);
  while (fit->df > kUsedUp * real(count) && count < most) {
    count = std::min(2 * count, most);
    std::optional<CurveFit> larger = fit_by(count);
    if (!larger) break;
    fit = std::move(larger);
  }
  return *std::move(fit);
}

}  // namespace semisar

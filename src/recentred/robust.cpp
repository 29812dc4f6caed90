#include "recentred/robust.h"

#include "recentred/robust_covariance.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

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
  for (Index i = 0; i < all.size(); ++i) {
    if (all[i] < kLeverageTolerance && of_effects[i] >= kLeverageTolerance)
      fit.self_fitted.push_back(i);
  }
}

}  // namespace

RobustFit fit_robust(const Regression& regression, const SpatialTerms& terms,
                     const bool to_be_shrunk) {
  RobustFit fit;
  fit.estimates = fit_likelihood(regression, terms, InformationKind::kNone).estimates;
  RecentredScore score(regression, terms, fit.estimates);
  const std::optional<Matrix> negative_jacobian = find_root(score);
  if (!negative_jacobian) {
    throw NoSolution(
        "The recentred score has no root: it keeps its sign from the maximum likelihood estimate "
        "to the end of the admissible interval, so these data cannot tell the process from one "
        "that is not stable. Look for an omitted trend, or simplify the spatial or the smooth "
        "part.");
  }
  const ScorePoint& point = score.settled();
  for (Index j = 0; j < score.count(); ++j) {
    Jet& error = score.estimate(j).log_det_error;
    error.slope = std::hypot(error.slope, score.probe_error(j));
  }
  const Matrix pair = score.filtered_pair(point.at.lambda.value);
  const Vector target = evaluated(pair.col(0) - point.at.rho.value * pair.col(1));
  fit.coefficients = point.maker->coefficients(target);
  fit.innovations = point.residuals;
  fit.mean = regression.offset;
  if (regression.absorber == nullptr) {
    fit.mean += times(regression.x, fit.coefficients);
  } else {
    fit.mean += score.transform().unfiltered(target - fit.innovations, point.at.lambda.value);
  }
  add_variances(point, !to_be_shrunk, fit);
  fit.covariance =
      LinearQuadraticScore{*negative_jacobian, slope_shift(score),
                           regression.clusters != nullptr
                               ? clustered_variance(score, *regression.clusters)
                               : independent_variance(score, *negative_jacobian, fit.variances)}
          .covariance();
  return fit;
}

}  // namespace semisar

#include "estimate/robust.h"

#include "estimate/robust_covariance.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

// HC3 divides a squared residual by its squared share. With few rows to a level, that would inflate
// every variance, so the share that effects leave counts only once.
void add_variances(const ScorePoint& root, RobustFit& fit) {
  const Vector shares = root.maker->shares();
  const Vector within = root.effects ? root.effects->shares() : Vector::Ones(shares.size());
  fit.sigma = root.residuals.norm() / std::sqrt(shares.sum());
  fit.variances =
      root.residuals.cwiseProduct(root.inverse_shares).cwiseAbs2().cwiseProduct(within.cwiseAbs());
  for (Index i = 0; i < shares.size(); ++i) {
    if (shares[i] < kLeastShare && within[i] >= kLeastShare) fit.self_fitted.push_back(i);
  }
}

}  // namespace

RobustFit fit_robust(const Regression& regression, const SpatialParameter& lag,
                     const SpatialParameter& error, const bool clustered) {
  RobustFit fit;
  fit.estimates = fit_likelihood(regression, lag, error, InformationKind::kNone).estimates;
  RecentredScore score(regression, lag, error, fit.estimates);
  const std::optional<Root> root = find_root(score);
  if (!root) {
    throw FitError(
        "The recentred score has no root: it keeps its sign from the maximum likelihood estimate "
        "to the end of the admissible interval, so these data cannot tell the process from one "
        "that is not stable. Look for an omitted trend, simplify the spatial part or the smooth "
        "part, or use `estimator = \"ml\"`.");
  }
  const ScorePoint& point = score.settled();
  for (Index j = 0; j < score.count(); ++j) {
    SpatialEstimate& estimate = score.is_lag(j) ? fit.estimates.rho : fit.estimates.lambda;
    estimate.value = point.theta[j];
    estimate.log_det_error.slope = std::hypot(estimate.log_det_error.slope, score.probe_error(j));
  }
  const Matrix pair = score.filtered_pair(point);
  const Vector target = evaluated(pair.col(0) - point.rho * pair.col(1));
  fit.coefficients = point.maker->coefficients(target);
  fit.innovations = point.residuals;
  fit.mean = regression.offset;
  if (regression.absorbed == nullptr) {
    fit.mean += times(regression.x, fit.coefficients);
  } else {
    fit.mean += score.contrasts().unfiltered(target - fit.innovations, point.lambda);
  }
  add_variances(point, fit);
  const Matrix bread = inverse_general(root->fall);
  fit.covariance = clustered ? clustered_covariance(score, bread, regression.panel->units())
                             : recentred_covariance(score, bread, fit.variances);
  return fit;
}

}  // namespace semisar

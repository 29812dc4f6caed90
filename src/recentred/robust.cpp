#include "recentred/robust.h"

#include "recentred/robust_covariance.h"
#include "runtime/errors.h"

namespace semisar {
namespace {

// `omega` is that of RecentredScore.
RobustFit fit_from(const Estimates& maximum, const Regression& regression,
                   const SpatialTerms& terms, const bool to_be_shrunk,
                   const QuasiDemeaning* const omega) {
  RobustFit fit;
  fit.maximum = fit.estimates = maximum;
  RecentredScore score(regression, terms, fit.estimates, omega);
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
  if (omega == nullptr) {
    fit.mean = regression.offset + (regression.absorber == nullptr
                                        ? Vector(times(regression.x, fit.coefficients))
                                        : score.transform().unfiltered(target - fit.innovations,
                                                                       point.at.lambda.value));
  }
  const auto matrices = [&](const double tolerance) {
    std::vector<Operator> operators;
    for (const SpatialTerm& term : terms.free()) {
      const Operator k = score_matrix(terms, term, point.at, tolerance);
      operators.push_back(omega != nullptr && term.is_lag() ? omega->around(k) : k);
    }
    return operators;
  };
  const auto noise = [&](const Index j) -> Vector {
    return score_product(terms, score.term(j), point.at, point.residuals, 1e-5);
  };
  add_robust_covariance({point, score.probes(), *negative_jacobian,
                         pair.rightCols(terms.lag().free() ? 1 : 0), matrices, noise},
                        regression.clusters, to_be_shrunk, fit);
  return fit;
}

}  // namespace

RobustFit fit_robust(const Regression& regression, const SpatialTerms& terms,
                     const bool to_be_shrunk) {
  const Estimates maximum = fit_likelihood(regression, terms, InformationKind::kNone).estimates;
  return fit_from(maximum, regression, terms, to_be_shrunk, nullptr);
}

RobustFit fit_robust_random(const Regression& regression, const SpatialTerms& terms) {
  if (regression.clusters == nullptr)
    throw std::logic_error("The robust estimator with random effects was given no clusters.");
  const RandomFit start = fit_random_effects(regression, terms, InformationKind::kNone);
  const QuasiDemeaning omega(regression.unit_intercepts(),
                             (1 - start.blup_shrinkage.array()).sqrt());
  return fit_from(start.estimates, regression, terms, false, &omega);
}

}  // namespace semisar

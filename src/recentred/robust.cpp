#include "recentred/robust.h"

#include "likelihood/random_gaps.h"
#include "model/maximise.h"
#include "recentred/robust_covariance.h"
#include "runtime/errors.h"
#include "score/within_score.h"

namespace semisar {
namespace {

// `omega` is that of RecentredScore.
RobustFit fit_from(const Estimates& start, const Regression& regression, const SpatialTerms& terms,
                   const bool to_be_shrunk, const QuasiDemeaning* const omega) {
  RobustFit fit;
  fit.estimates = start;
  WithinTransform transform(regression, terms);
  const KeyedProbes& probes = regression.probes();
  RecentredScore score(transform, terms, probes, fit.estimates, omega);
  const std::optional<Matrix> negative_jacobian = score.solve(true);
  if (!negative_jacobian) {
    throw NoSolution(
        "The recentred score has no root at which it decreases, as it would at a maximum, so these "
        "data cannot tell the process from one that is not stable. Look for an omitted trend, or "
        "simplify the spatial or the smooth part.");
  }
  const ScorePoint& point = score.settled();
  const Matrix responses = score.filtered_responses();
  const Vector target = less_lags(responses, point.at.rho());
  fit.coefficients = point.maker->coefficients(target);
  fit.innovations = point.residuals;
  if (omega == nullptr) {
    fit.mean = regression.offset +
               (regression.absorber == nullptr
                    ? Vector(times(regression.x, fit.coefficients))
                    : transform.unfiltered(target - fit.innovations, point.at.lambda()));
  }

  const auto matrices = [&](const double tolerance) {
    std::vector<Operator> operators;
    for (Index j = 0; j < score.count(); ++j) {
      const Operator k = score.matrix(j, point.at, tolerance);
      operators.push_back(omega != nullptr && score.term(j).is_lag() ? omega->around(k) : k);
    }
    return operators;
  };
  const auto noise = [&](const Index j) {
    return transform.score_product(score.term(j), point.at, point.residuals, 1e-5);
  };
  add_robust_covariance(
      {point, probes, score.variance() * *negative_jacobian,
       responses.rightCols(terms.lag().free() ? terms.lag_columns() : 0), matrices, noise},
      regression, to_be_shrunk, fit);
  return fit;
}

// For a sum of matrices, and beside gaps, the maximum would cost as much as the root. Its guide is
// then the start.
bool starts_at_maximum(const Regression& regression, const SpatialTerms& terms) {
  return terms.lag().is_single() && (!regression.has_gaps() || terms.free().empty());
}
Estimates starting_values(const Regression& regression, const SpatialTerms& terms) {
  WithinData data(regression, terms);
  if (starts_at_maximum(regression, terms)) return likelihood_estimates(data);
  Estimates guide = maximise(data.profile(), data.terms());
  keep_off_bounds(data.terms(), guide);
  return guide;
}

}  // namespace

RobustFit fit_robust(const Regression& regression, const SpatialTerms& terms,
                     const bool to_be_shrunk) {
  const Estimates start = starting_values(regression, terms);
  RobustFit fit = fit_from(start, regression, terms, to_be_shrunk, nullptr);
  if (starts_at_maximum(regression, terms)) fit.maximum = start;
  return fit;
}

RobustFit fit_robust_random(const Regression& regression, const SpatialTerms& terms) {
  if (regression.clusters == nullptr)
    throw std::logic_error("The robust estimator with random effects was given no clusters.");
  if (regression.has_gaps())
    return fit_robust(QuasiDemeaned(regression, terms).regression(), terms, false);
  const RandomFit start = fit_random_effects(regression, terms, InformationKind::kNone);
  const QuasiDemeaning omega(regression.unit_intercepts(),
                             (1 - start.blup_shrinkage.array()).sqrt());
  RobustFit fit = fit_from(start.estimates, regression, terms, false, &omega);
  fit.maximum = start.estimates;
  return fit;
}

}  // namespace semisar

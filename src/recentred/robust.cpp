#include "recentred/robust.h"

#include "recentred/robust_covariance.h"
#include "runtime/errors.h"

namespace semisar {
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
  const auto matrices = [&](const double tolerance) {
    std::vector<Operator> operators;
    for (const SpatialTerm& term : terms.free())
      operators.push_back(score_matrix(terms, term, point.at, tolerance));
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

}  // namespace semisar

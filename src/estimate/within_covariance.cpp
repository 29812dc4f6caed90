#include "estimate/within_covariance.h"

#include "estimate/cluster.h"

namespace semisar {

QuadraticScores within_scores(Contrasts& contrasts, Maximum at) {
  const double copies = contrasts.copies();
  const auto settle = [copies](const SpatialParameter& parameter, SpatialEstimate& estimate) {
    if (parameter.free())
      estimate.log_det = parameter.system->settled(estimate.value, estimate.rough_error, copies);
  };
  settle(contrasts.lag(), at.rho);
  settle(contrasts.error(), at.lambda);
  const ScoreTraces plain(contrasts.lag(), contrasts.error(), at);
  std::vector<Operator> kernels(plain.count());
  QuadraticScores scores;
  for (Index j = 0; j < plain.count(); ++j) {
    kernels[j] = plain.kernel(j);
    scores.kernels.push_back(contrasts.on_rows(kernels[j]));
  }
  const double lambda = at.lambda.value;
  const Contrasts::Losses lost = contrasts.losses(kernels, lambda);
  scores.echo = [&contrasts, kernels, lambda](const Index j, const Vector& e) -> Vector {
    return contrasts.remove(contrasts.on_rows(kernels[j], e), lambda);
  };
  scores.traces = copies * (plain.traces() - lost.traces);
  scores.products = [=]() -> Matrix { return copies * (plain.products() - lost.products); };
  scores.add_variances = [=](const Matrix& known) {
    const Information one = plain.add_variances(known / copies - lost.variances);
    return Information{copies * one.matrix, one.error};
  };
  scores.gap = (contrasts.lag().free() ? copies : 0) * lost.gap;
  return scores;
}

// As in information.cpp, the coordinates are the spatial parameters and R (b + shift * rho) /
// sigma. The expected W y holds the estimated effects, whose noise supplies what tr(C'C) leaves
// out.
Covariance within_covariance(const QuadraticScores& scores, const TransformedFit& fit,
                             const Grouping* const clusters) {
  const Index p = scores.traces.size();
  const Index k = fit.x.rank();
  const double sigma = fit.residuals.norm() / std::sqrt(fit.df);
  const Vector e = evaluated(fit.residuals / sigma);
  const Vector centres = scores.traces / fit.df;
  const Matrix through_variance = 2 * times(scores.traces, centres.transpose());
  Matrix back = Matrix::Identity(p + k, p + k);
  back.bottomRightCorner(k, k) = sigma * fit.x.r_inverse();
  Vector direction;
  if (fit.lagged_response) {
    direction = evaluated(*fit.lagged_response / sigma);
    if (clusters == nullptr) direction -= scores.echo(0, e);
    back.col(0).tail(k) = -sigma * fit.x.coefficients(direction);
    direction = fit.x.residuals(direction);
  }

  Matrix bread = Matrix::Identity(p + k, p + k);
  Information meat{bread, 0};
  if (clusters == nullptr && p > 0) {
    Matrix known = -through_variance;
    known(0, 0) += direction.squaredNorm();
    const Information spatial = scores.add_variances(known);
    bread.topLeftCorner(p, p) = spatial.matrix;
    meat = {bread, spatial.error};
  } else if (clusters != nullptr) {
    Matrix rows = unfilled(e.size(), p + k);
    for (Index j = 0; j < p; ++j)
      rows.col(j) = j == 0 && fit.lagged_response ? direction : scores.echo(j, e);
    bread.topLeftCorner(p, p) =
        cross(rows.leftCols(p), rows.leftCols(p)) + scores.products() - through_variance;
    rows.leftCols(p) -= times(e, centres.transpose());
    rows.rightCols(k) = fit.x.q();
    rows.array().colwise() *= e.array();
    meat = cluster_covariance(rows, *clusters, scores.kernels, centres, e);
  }
  if (p > 0) bread.row(0).head(p) += scores.gap.transpose();
  return {sandwich(times(back, inverse_general(bread)), meat.matrix), meat.error};
}

}  // namespace semisar

#include "likelihood/information.h"

namespace semisar {
namespace {

// diag(K) less its mean. What walks leave out of it hardly differs among units, and so cancels.
Vector centred_diagonal(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at) {
  const Vector diagonal =
      term.is_lag() && (terms.has_two_matrices() || !term.is_single())
          ? operator_diagonal(score_matrix(terms, term, at), term.system->network().size())
          : term.system->lag_diagonal(at[term].value, 0.01);
  return diagonal.array() - diagonal.mean();
}

}  // namespace

LinearQuadraticScore observed_score(WithinTransform& transform, Estimates at,
                                    WithinScore::Forms forms,
                                    const std::function<Vector(const Estimates&)>& coefficients,
                                    const Matrix& slope_covariance) {
  WithinScore score(transform, at, std::move(forms));
  if (score.count() == 0) return {{}, {}, {slope_covariance}};
  const Matrix jacobian = score.negative_jacobian_here();
  Matrix variance = jacobian;
  if (!transform.invariant()) variance -= within_forms(transform, at).jacobian_excess;
  variance = (variance + variance.transpose()).eval() / 2;
  if (!inverse_positive(variance).allFinite()) variance.setConstant(kMissing);
  return {jacobian, -score.derivatives(coefficients), uncorrelated({variance}, slope_covariance)};
}

LinearQuadraticScore quasi_score(WithinTransform& transform, const TransformedFit& fit,
                                 const Estimates& at) {
  const QuadraticForms forms = within_forms(transform, at);
  const TransformedFit::LinearParts linear = fit.linear_parts(forms);
  LinearQuadraticScore score = fit.classical(forms, linear);
  const Index p = forms.count();
  const Eigen::ArrayXd e = fit.residuals / fit.sigma;
  const SpatialTerms free = transform.terms().free();
  Matrix diagonals = unfilled(e.size(), p);
  for (Index j = 0; j < p; ++j) diagonals.col(j) = centred_diagonal(transform.terms(), free[j], at);
  Matrix skewed(p + fit.x.rank(), p);
  skewed << cross(linear.directions, diagonals), fit.sigma * fit.x.coefficients(diagonals);
  skewed *= e.cube().mean();
  Matrix& variance = score.variance.matrix;
  variance.leftCols(p) += skewed;
  variance.topRows(p) += skewed.transpose();
  variance.topLeftCorner(p, p) += (e.square().square().mean() - 3) * cross(diagonals, diagonals);
  return score;
}

}  // namespace semisar

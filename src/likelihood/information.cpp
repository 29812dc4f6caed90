#include "likelihood/information.h"

namespace semisar {
namespace {

// diag(K) less its mean. What walks leave out of it hardly differs among units, and so cancels.
Vector centred_diagonal(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at) {
  const Vector diagonal =
      term.is_lag() && terms.has_two_matrices()
          ? operator_diagonal(score_matrix(terms, term, at), term.system->network().size())
          : term.system->lag_diagonal(at[term].value, 0.01);
  return diagonal.array() - diagonal.mean();
}

}  // namespace

// A lag has the derivative -B W y of e, and an error term -M u. The second derivatives of e are M X
// and M W y.
LinearQuadraticScore observed_score(const WithinData& data, const TransformedFit& fit,
                                    const Estimates& at) {
  const SpatialTerms free = data.terms().free();
  const Index p = free.count();
  const Index k = fit.x.rank();
  const Vector e = evaluated(fit.residuals / fit.sigma);
  Vector combination(k + 2);
  combination << -fit.coefficients, 1, -at.rho.value;
  Matrix derivatives = unfilled(e.size(), p);
  Matrix with_slopes = Matrix::Zero(k, p);  // R^-T (M X)'e
  Matrix second = Matrix::Zero(p, p);       // the part of J that first derivatives do not give
  for (Index a = 0; a < p; ++a) {
    second(a, a) = -at[free[a]].log_det.curvature;
    if (free[a].is_lag()) {
      derivatives.col(a) = fit.lags.col(0) / fit.sigma;
      continue;
    }
    derivatives.col(a) = times(data.lagged(), combination / fit.sigma);
    const Vector products = cross(data.lagged(), e);
    with_slopes.col(a) = cross(fit.x.r_inverse(), products.head(k));
    for (Index b = 0; b < p; ++b) {
      if (free[b].is_lag()) second(a, b) = second(b, a) = products[k + 1] / fit.sigma;
    }
  }
  const Matrix along = fit.x.coordinates(derivatives);
  const Matrix rest = fit.x.residuals(derivatives);
  const Matrix with_variance = cross(rest, e);
  ProbedMatrix information{cross(rest, rest) + second - cross(along, with_slopes) -
                           cross(with_slopes, along + with_slopes) -
                           2 / real(e.size()) * times(with_variance, with_variance.transpose())};
  if (!inverse_positive(information.matrix).allFinite()) information.matrix.setConstant(kMissing);
  return {information.matrix, fit.sigma * times(fit.x.r_inverse(), along + with_slopes),
          uncorrelated(information, square(fit.sigma) * fit.x.unscaled_covariance())};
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

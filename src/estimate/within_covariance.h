#pragma once

#include "estimate/contrasts.h"
#include "estimate/information.h"

namespace semisar {

// The quadratic parts e'Q K e of some scores, through traces over the rows of C = Q K Q.
struct QuadraticScores {
  std::vector<Operator> kernels;                            // K, over the rows
  std::function<Vector(Index, const Vector&)> echo;         // Q K_j e
  Vector traces;                                            // tr(C)
  std::function<Matrix()> products;                         // tr(C_a C_b)
  std::function<Information(const Matrix&)> add_variances;  // tr(C_a C_b) + tr(C_a'C_b)

  // The expected Jacobian of the first score less its covariance with each, which is zero in a
  // likelihood.
  Vector gap;
};

// Those of the free spatial parameters, at these estimates. The contrasts must outlive the result.
QuadraticScores within_scores(Contrasts& contrasts, Maximum at);

// The regression of the transformed y - rho W y on the transformed X, in `df` dimensions.
struct TransformedFit {
  const LeastSquares& x;
  const Vector& residuals;
  std::optional<VectorRef> lagged_response;  // if rho is free
  double df;
};

// The covariance of the parameters of the scores and then b. With clusters, the errors may have
// any covariance within one.
Covariance within_covariance(const QuadraticScores& scores, const TransformedFit& fit,
                             const Grouping* clusters);

}  // namespace semisar

#pragma once

#include "dense/least_squares.h"
#include "score/score_traces.h"

// The likelihood, the within score, the restricted likelihood, the recentred score and the dynamic
// score all estimate theta, the p spatial parameters, by scores that are linear-quadratic in the
// errors e once the slopes b are concentrated out:
//   s_j = a_j'e + e'K_j e - its mean.
// With J minus their Jacobian and S minus the derivative of b in theta, the covariance of (theta,
// b) is T V T' for T = [J^-1, 0; -S J^-1, I]. That is equation (3.1).
namespace semisar {

struct LinearQuadraticScore {
  Matrix negative_jacobian;  // J
  Matrix shift;              // S
  ProbedMatrix variance;     // V: of the p scores, and then of the k slopes given theta

  Matrix map() const;  // T

  // The covariance of theta and then b. Any degrees of freedom of V are taken to be theirs.
  ProbedMatrix covariance() const;
};

// For errors of one variance, whose scores are then uncorrelated with b; equation (3.2).
// `linear_products` holds a_j'a_l / sigma^2.
LinearQuadraticScore classical_score(const QuadraticForms& forms, const Matrix& linear_products,
                                     Matrix shift, const Matrix& slope_covariance);

// V where the scores are uncorrelated with b.
ProbedMatrix uncorrelated(const ProbedMatrix& scores, const Matrix& slope_covariance);

// The regression of the transformed y - rho W y on the transformed X.
struct TransformedFit {
  // `columns` are [X, y, W y], with a W y for each rho, and must outlive this. The lags come first
  // among the scores.
  TransformedFit(const Matrix& columns, const Vector& rho, double df);
  TransformedFit(Matrix&& columns, const Vector& rho, double df) = delete;

  LeastSquares x;
  MatrixRef lags;
  Vector coefficients;
  Vector residuals;
  double sigma;

  // The vectors a_j / sigma, and the shift S. a_j is what X leaves of the expected W y for a lag,
  // and zero for any other term.
  struct LinearParts {
    Matrix directions;
    Matrix shift;
  };
  LinearParts linear_parts(const QuadraticForms& forms) const;

  LinearQuadraticScore classical(const QuadraticForms& forms, const LinearParts& linear) const;

  // With `clusters`, the errors may have any covariance within one; equation (4.3).
  LinearQuadraticScore score(const QuadraticForms& forms, const Grouping* clusters) const;
};

}  // namespace semisar

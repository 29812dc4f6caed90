#pragma once

#include "factor/factor.h"

namespace semisar {

// The precision Q = L'A'A L / sigma^2 of the unknowns u, where A = I - rho W and the latent values
// are known ones plus L u. One symbolic analysis serves every rho.
class LatentPrecision {
 public:
  // Throws a SizeError if the factor would be too large, or too slow to find some 40 times.
  LatentPrecision(const SparseView& w, const SparseView& loadings);

  const Analysis& analysis() const { return analysis_; }

  // Of Q + diag(added).
  Factor factor(double rho, double sigma, const Vector& added) const;

  // tr(L'A'W L S), for the selected inverse S of such a factor.
  double lag_trace(double rho, const Vector& inverse) const;

  // W'W along the pattern, where L is the identity.
  const Vector& quadratic_term() const { return quadratic_; }

 private:
  struct Terms;
  explicit LatentPrecision(const Terms& terms);

  Analysis analysis_;
  // The coefficients of L'A'A L as a polynomial in -rho.
  Vector constant_;
  Vector linear_;
  Vector quadratic_;
};

// What impacts and predictions need of A^-1 at one rho; equation (16.7).
struct LatentMargins {
  Vector variances;     // the diagonal of (A'A)^-1
  Vector lag_diagonal;  // that of A^-1 W
  Matrix solved;        // A^-1 times the columns that were given
};

std::vector<LatentMargins> latent_margins(const SparseView& w, const VectorRef& rhos,
                                          const MatrixRef& columns);

// P^-1 times some columns.
Matrix solve_columns(const Factor& factor, const MatrixRef& columns);

}  // namespace semisar

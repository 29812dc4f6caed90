#pragma once

#include "dense/lanes.h"
#include "factor/factor.h"

namespace semisar {

// The matrices W_k of A = I - sum of rho_k W_k. There may be none.
using Weights = std::vector<SparseView>;

// A x.
Block filtered(const Weights& weights, const Vector& rho, const Block& x);
Matrix filtered(const Weights& weights, const Vector& rho, const MatrixRef& x);

// The transposes of some weights, which own their entries.
class TransposedWeights {
 public:
  explicit TransposedWeights(const Weights& weights);
  TransposedWeights(const TransposedWeights&) = delete;
  TransposedWeights& operator=(const TransposedWeights&) = delete;

  const Weights& views() const { return views_; }

 private:
  std::vector<Sparse> matrices_;
  Weights views_;
};

// The precision Q = L'A'A L / sigma^2 of the unknowns u, where the latent values are known ones
// plus L u. One symbolic analysis serves every rho.
class LatentPrecision {
 public:
  // Throws a SizeError if the factor would be too large, or too slow to find some 40 times.
  LatentPrecision(const Weights& weights, const SparseView& loadings);

  const Analysis& analysis() const { return analysis_; }

  // Of Q + diag(added).
  Factor factor(const Vector& rho, double sigma, const Vector& added) const;

  // tr(L'A'W_k L S) for each k, where S is the selected inverse of such a factor.
  Vector lag_traces(const Vector& rho, const Vector& inverse) const;

 private:
  explicit LatentPrecision(const std::vector<Sparse>& terms);

  Analysis analysis_;
  // With B_0 = L and B_k = W_k L, a column along the pattern for each j <= k, by k and then by j.
  // It is B_k'B_k, or else B_j'B_k plus its transpose.
  Matrix terms_;
};

// P^-1 times some columns.
Matrix solve_columns(const Factor& factor, const MatrixRef& columns);

}  // namespace semisar

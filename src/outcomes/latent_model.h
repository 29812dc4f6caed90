#pragma once

#include "outcomes/latent_effects.h"
#include "outcomes/outcome.h"
#include "smooth/reml.h"

namespace semisar {

// Penalties on the coefficients `triangle`^-1 b of the original columns, where the model's own are
// orthonormal. The columns from the first that is penalised are integrated out.
struct LatentPenalties {
  const Penalties& penalties;
  Matrix triangle;
  Matrix inverse_triangle;
};

// With A = I - sum of rho_k W_k, the lag model is A (z - C c) = X b + offset + D a + e, and the
// error model is A (z - C c - X b - offset - D a) = e. The effects a have a normal prior. The
// effects c, which only a continuous response has, are integrated out under a flat one.
struct LatentModel {
  const Outcome& outcome;
  bool is_lag;
  Matrix x;
  Vector offset;
  Sparse dummies;  // C, of full rank and perhaps without columns
  const LatentEffects* effects = nullptr;
  const LatentPenalties* smooths = nullptr;
};

struct LatentParameters {
  Vector rho;
  double sigma;
  Vector cuts;     // after the first, which is zero
  Vector prior{};  // of the effects

  // Their places in a vector that has them all, in this order.
  Index sigma_place() const { return rho.size(); }
  Index first_cut() const { return rho.size() + 1; }
  Index size() const { return first_cut() + cuts.size() + prior.size(); }
};

}  // namespace semisar

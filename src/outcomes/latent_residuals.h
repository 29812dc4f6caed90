#pragma once

#include "dense/probes.h"
#include "factor/solver.h"
#include "outcomes/propagation.h"

// The expected innovations of a latent model are correlated between neighbours, and within the
// levels of its effects, even where the model is right. So whatever is found from them is set
// against the same quantity in draws from the working model; equations (16.12) and (16.13).
namespace semisar {

// A score test of the residuals u, for an error that is correlated along `weights`, or for a lag.
struct ResidualTest {
  SparseView weights;
  bool is_lag;
};

class LatentResiduals {
 public:
  // `solver` applies A^-1, and is null without feedback. All arguments must outlive this.
  LatentResiduals(const Propagation& propagation, const LatentParameters& at,
                  const Approximation& state, const Solver* solver);

  // The covariance of (rho, b, the other parameters), made robust to unequal variances and to
  // correlation within any `clusters`. The `df` are those of each rho and of `to_coefficients` b.
  ProbedMatrix robust_covariance(const Matrix& covariance, const Matrix& slopes_in_rho,
                                 const Grouping* clusters, const Matrix& to_coefficients) const;

  // The normal deviate of each test, given that the parameters which are not `held` were estimated.
  Vector deviates(const std::vector<ResidualTest>& tests, const std::vector<bool>& held) const;

  // What the errors of the effects add to the variance of each latent value given the regressors.
  Vector effect_variances() const;

  // What the rough log|H| leaves out of the log-likelihood.
  double likelihood_remainder() const {
    return (working_.log_effects_determinant(true) - working_.log_effects_determinant(false)) / 2;
  }

 private:
  // The expected innovations, and the expected R a.
  struct Residuals {
    Block innovations;
    Block standard_effects;
  };

  Residuals observed() const;
  Residuals drawn(Index block) const;
  Response fitted_to(const Forcing& forcing, Matrix& coefficients) const;
  Vector cleared(const Vector& column) const;
  std::vector<Block> lag_scores(const Block& innovations) const;
  Matrix lag_score_centres() const;
  Block solved(Block x) const;
  Block carried(const Block& effects) const;

  const LatentDesign& design_;
  const LatentParameters& at_;
  const Approximation& state_;
  const Solver* solver_;
  std::optional<EffectPrior> prior_;
  Vector site_precisions_;
  WorkingModel working_;
  Matrix columns_;                     // X, as it enters the innovations
  Responses responses_;                // to those
  std::vector<Vector> lagged_trends_;  // W_k A^-1 (X b + offset), cleared of X and the effects
  KeyedProbes row_signs_;
  KeyedProbes effect_signs_;
};

}  // namespace semisar

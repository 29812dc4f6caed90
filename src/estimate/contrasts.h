#pragma once

#include <memory>

#include "estimate/score_traces.h"
#include "mean/effect_probes.h"

namespace semisar {

// The dimensions of the rows that effects leave, and traces over them. Q removes the effects; with
// a spatial error it removes their filtered dummies, and so depends on lambda.
//
// In a balanced panel with the same weights in every period, Q = Q_T x Q_n if the effects separate.
// Every trace is then tr(Q_T) copies of one over the units of a period. Parameters, kernels and
// probes here belong to that `space`, which in any other case is all the rows, in one copy.
class Contrasts {
 public:
  // The regression must outlive this.
  Contrasts(const Regression& regression, const SpatialParameter& lag,
            const SpatialParameter& error);

  double df() const { return real(regression_.contrasts()); }
  double copies() const { return copies_; }
  bool by_period() const { return by_period_; }
  double share() const { return by_period_ ? copies_ / real(regression_.panel->periods()) : 1; }
  const SpatialParameter& lag() const { return lag_; }
  const SpatialParameter& error() const { return error_; }
  const Effects* space_effects() const { return space_effects_; }

  // Whether the space's dummies are eigenvectors of the weights, for one eigenvalue. Then Q does
  // not depend on lambda, and the parameter's jacobian() is exact. Otherwise that is a rough guide.
  bool lag_is_closed() const { return lag_closed_; }
  bool error_is_closed() const { return error_closed_; }
  bool closed() const { return lag_closed_ && error_closed_; }

  // Over the rows, or null. The last one is kept.
  std::shared_ptr<const Effects> effects_at(double lambda);
  Matrix remove(const MatrixRef& x, double lambda);
  Vector shares(double lambda);  // diag(Q)

  Operator on_rows(const Operator& op) const;
  Vector on_rows(const Operator& op, const VectorRef& x) const;

  // B^-1 e.
  Vector unfiltered(const Vector& e, double lambda) const;

  // tr(Q K) over the rows. With `settle`, it is first made accurate enough for an estimate with
  // this standard error.
  EffectProbes::Traced trace(bool is_lag, double rho, double lambda, double standard_error,
                             bool settle);

  // What the effects take from the diagonal of K, over the rows: share() diag(K) less the diagonal
  // of Q K, or of Q K Q. Its sum with the weights is refined to the target.
  EffectProbes::Traced lost_diagonal(const Operator& k, bool both_sides, double lambda,
                                     const Vector& weights, double target);

  // What they take from traces over one copy of the space, with C = Q K Q.
  struct Losses {
    Vector traces;     // tr(K) - tr(C)
    Matrix products;   // tr(K_a K_b) - tr(C_a C_b)
    Matrix variances;  // the same for tr(K_a K_b) + tr(K_a'K_b)
    Vector gap;        // tr(Q K_0 P K_0), and then tr(Q K_0 P (K_b + K_b'))
  };
  Losses losses(const std::vector<Operator>& kernels, double lambda);

  // log|D'B'B D| - log|D'D|, over the rows.
  double log_gram_ratio(double lambda);

 private:
  struct Filtered {
    double lambda = 0;
    std::shared_ptr<const Effects> effects;
  };

  bool close(SpatialParameter& parameter) const;
  const Effects& space_effects_at(double lambda);
  EffectProbes& probes();

  const Regression& regression_;
  System* error_on_rows_;
  SpatialParameter lag_;
  SpatialParameter error_;
  bool by_period_ = false;
  double copies_ = 1;
  std::optional<Effects> period_effects_;
  const Effects* space_effects_;
  bool lag_closed_ = true;
  bool error_closed_ = true;
  Filtered on_rows_;
  Filtered on_period_;
  std::optional<EffectProbes> probes_;
};

}  // namespace semisar

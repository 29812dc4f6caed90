#pragma once

#include <memory>

#include "mean/effect_probes.h"
#include "mean/filtered_effects.h"
#include "model/regression.h"
#include "model/score.h"

namespace semisar {

// S K S^-1 for the diagonal matrix of the scales, which must outlive the result.
Operator rescaled(Operator op, const Vector& scales);

// The matrix Q that removes the fixed effects, and traces with it; equation (1.3). With a
// spatial error it removes their filtered dummies, and so depends on lambda. Without effects Q = I.
//
// In a balanced panel with the same weights in every period, Q = Q_T x Q_n if the effects separate
// into those of units and those within periods. A trace is then tr(Q_T) copies of a trace over the
// units, and the terms, operators and probes here are those of one period. In any other case they
// are those of all rows, in one copy.
//
// Case weights make the periods differ. But if every term is invariant, Q S K S^-1 Q has the
// eigenvalues of Q K Q, so the likelihood and all traces without a transpose are still those of one
// unweighted period. A caller that needs no diagonal may ask for that with kRescale.
class WithinTransform {
 public:
  enum CaseWeights { kAllRows, kRescale };

  // The regression must outlive this.
  WithinTransform(const Regression& regression, const SpatialTerms& terms,
                  CaseWeights case_weights = kAllRows);

  double df() const { return real(regression_.within_df()); }
  double copies() const { return copies_; }
  bool by_period() const { return by_period_; }
  bool is_rescaled() const { return by_period_ && regression_.scales != nullptr; }
  const Regression& regression() const { return regression_; }
  const SpatialTerms& terms() const { return terms_; }
  const Effects* effects_of_copy() const { return effects_of_copy_; }

  // The mean diagonal of Q_T, which is 1 - 1 / T with unit effects, and its value at each row.
  double time_share() const {
    return by_period_ ? copies_ / real(regression_.panel->periods()) : 1;
  }
  Vector time_shares() const;

  // If the error term is invariant, Q does not depend on lambda. If all terms are, the score is the
  // slope of a likelihood with their log-Jacobians.
  bool error_is_invariant() const { return terms_.error().invariant; }
  bool invariant() const;

  // What the estimators of random effects and of dynamic panels need.
  bool has_only_period_effects() const {
    return by_period_ && !time_effects_ && invariant() && !is_rescaled();
  }
  bool has_only_panel_effects() const {
    return by_period_ && (!time_effects_ || time_effects_->rank() == 1) &&
           (invariant() || effects_of_copy_->rank() == 1);
  }

  // The filtered effects over all rows, or null. The last result is cached.
  std::shared_ptr<const Effects> effects_at(double lambda);
  Matrix remove(Matrix x, double lambda);    // Q x
  Vector one_minus_leverage(double lambda);  // diag(Q)

  // An operator of one copy, applied to all rows.
  Operator on_rows(const Operator& op) const;
  Vector on_rows(const std::function<Matrix(const MatrixRef&)>& map, const VectorRef& x) const;

  Vector unfiltered(const Vector& e, double lambda) const;  // B^-1 e
  Vector score_product(const SpatialTerm& term, const Estimates& at, const Vector& e,
                       double tolerance = 1e-9) const;  // K e

  // Makes the feedback of a term accurate for the estimates, and for a score that sums its
  // diagonals with any `weights` of the rows.
  void prepare(const SpatialTerm& term, const Estimates& at, Effort effort,
               const Vector& weights = {}) const;
  Vector diagonal(const SpatialTerm& term, const Estimates& at) const;  // of G, at each row

  // The error of probes changes slowly with the parameters. So a search on a large map takes few of
  // them at each step, and corrects them by many that it takes with Effort::kNearRoot.
  struct Anchor {
    bool is_needed = false;  // whether the few missed their target
    Vector correction;
    double error = 0;
  };

  bool takes_anchors() const;

  // Probes are added until their standard error meets the target. Without an anchor, that is at
  // once.
  struct Accuracy {
    double target;
    Effort effort = Effort::kStep;
    Anchor* anchor = nullptr;
  };

  // tr(Q K) over all rows.
  EffectProbes::Traced trace(const SpatialTerm& term, const Estimates& at, Effort effort,
                             Anchor* anchor = nullptr);

  // time_shares() diag(K) less the diagonal of Q K, or with `second` that of Q K (I - S), over all
  // rows. S is P, or a part of it, and `second` gives K S v for v = D z. The `moved` effects take
  // the place of the filtered ones unless they are null. The accuracy is that of the sum
  // with the weights.
  using SecondSide = std::function<Block(const Block& v, const Block& z)>;
  EffectProbes::Traced lost_diagonal(const Operator& k, const SecondSide& second, double lambda,
                                     const Effects* moved, const Vector& weights,
                                     const Accuracy& accuracy);

  // For a lag beside gaps, tr(P log A): what they take from its log-determinant; equation (17.4).
  double lost_log_det(const Estimates& at);

  // What the effects take from traces over one copy, with C = Q K Q and P = I - Q.
  struct Losses {
    Vector traces;              // tr(K) - tr(C)
    Matrix products;            // tr(K_a K_b) - tr(C_a C_b)
    Matrix variances;           // the same for tr(K_a K_b) + tr(K_a'K_b)
    Matrix through;             // tr(Q K_a P K_b)
    Matrix through_transposed;  // tr(Q K_a P K_b')
  };
  Losses losses(const std::vector<Operator>& matrices, double lambda);

  // log|D'B'B D| - log|D'D| for the dummies D, over all rows.
  double log_gram_ratio(double lambda);

 private:
  void set_up(std::optional<Panel::Separated> parts, const SpatialTerms& terms);
  void find_invariance(SpatialTerm& term) const;
  const Effects& effects_of_copy_at(double lambda);
  FilteredEffects& filtered_copy();
  EffectProbes::Traced lost_error_trace(double lambda, const Accuracy& accuracy);
  EffectProbes::Traced lost_lag_trace(const Operator& k, double lambda, const Accuracy& accuracy);
  EffectProbes::Traced probed(const std::function<EffectProbes::Traced(const EffectProbes&)>& find,
                              const Accuracy& accuracy);

  Vector unit_weights(const Vector& weights) const;
  const EffectProbes& few_probes();
  EffectProbes& probes();

  const Regression& regression_;
  System* error_on_rows_;
  SpatialTerms terms_;
  bool by_period_ = false;
  double copies_ = 1;
  std::optional<Effects> time_effects_;
  std::optional<Effects> period_effects_;
  const Effects* effects_of_copy_ = nullptr;
  std::optional<FilteredEffects> on_rows_;
  std::optional<FilteredEffects> on_period_;
  std::optional<EffectProbes> few_probes_;
  std::optional<EffectProbes> probes_;
};

}  // namespace semisar

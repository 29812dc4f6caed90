#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "likelihood/random_effects.h"
#include "mean/residual_maker.h"
#include "model/score.h"
#include "model/unknown_responses.h"
#include "model/within_transform.h"
#include "recentred/cluster_blocks.h"

namespace semisar {

// The score at one value of the free spatial parameters.
struct ScorePoint {
  Estimates at;
  std::shared_ptr<const Effects> effects;      // filtered, or null
  std::shared_ptr<const ResidualMaker> maker;  // R, for the filtered regressors
  Vector residuals;                            // e
  Vector leverage_factors;                     // 1 / diag(R R')
  Matrix centres;   // d, in a column for each parameter, or zero with blocks
  Matrix blocks{};  // with blocks, D e in the same way
};

// With B = I - lambda M and r = B A y, the residuals are e = R r. The score of a
// parameter is r'F r - sum(d e^2), where d = diag(F) / diag(R R') centres each unit's term by its
// own squared residual. F = R'R K for rho, and R'K R for lambda. That is equation (5.1).
class RecentredScore final : public Score {
 public:
  // The estimates start at or near the maximum of the likelihood. With random effects, `omega` is
  // applied to r and to the regressors; otherwise it is null. The arguments must outlive this.
  RecentredScore(WithinTransform& transform, const SpatialTerms& terms, const KeyedProbes& probes,
                 Estimates& estimates, const QuasiDemeaning* omega);

  const ScorePoint& settled() const { return settled_; }
  double variance() const { return variance_; }  // by which the values are divided

  // B y and each B W_k y, with any unknown responses as the settled point predicts them.
  Matrix filtered_responses() const;

  // The scores at other estimates, where it then settles. They are not divided by anything.
  Vector settle_at(const Estimates& at) { return variance_ * values(at, Effort::kStep); }

  // K over all rows.
  Operator matrix(Index j, const Estimates& at, double tolerance) const;

 private:
  // The state of the probes for the diagonal of one score.
  struct Centring {
    Index blocks = 0;  // for what the diagonal of G leaves out
    double remainder_error = 0;
    double effects_error = 0;
    WithinTransform::Anchor anchor;
    Vector unmixing;       // what is added to the centres beside gaps
    Vector of_regressors;  // what the regressors take from the diagonal for a lag
    Vector found_at;       // the rho of that
  };

  Vector values(const Estimates& at, Effort effort) override;
  bool keeps_regressors(Index j, const Estimates& at, Effort effort) const;
  bool is_probed() const override;
  const Absorber* absorber() const { return effects_ ? effects_.get() : regression_.absorber; }
  bool has_final_touch() const override;
  Matrix filtered(Index first, Index count, double lambda) const;
  void filter_at(const Estimates& at, Effort effort);
  bool keeps_leverages(const Estimates& at, Effort effort) const;
  void predict_unknown(const Estimates& at);
  Vector centres(Index j, const ScorePoint& point, Effort effort);
  Vector diagonal(Index j, const ScorePoint& point, Effort effort);
  Vector remainder(Index j, const ScorePoint& point);
  Vector probe_remainder(const Operator& op, Index first, Index last, bool exact,
                         Vector& sums) const;

  const Regression& regression_;
  WithinTransform& transform_;
  const SpatialTerms& terms_;  // of one copy
  Matrix data_;                // [X, y, W_1 y, ...]
  Matrix lagged_data_;

  std::optional<UnknownResponses> unknown_;
  std::optional<ClusterBlocks> blocks_;

  // These belong to the last lambda, and with unknown responses to the last rho.
  double lambda_ = kMissing;
  Vector rho_;
  std::shared_ptr<const Effects> effects_;
  std::shared_ptr<const ResidualMaker> maker_;
  Matrix left_;  // what the mean leaves of y and of the lags
  Vector leverage_factors_;
  double leverage_lambda_ = kMissing;  // where those were found

  const KeyedProbes& probes_;
  Vector weights_;       // e^2 / diag(R R') at the start, over its mean
  double variance_ = 1;  // that mean
  std::vector<Centring> centrings_;
  ScorePoint settled_;
  Matrix settled_responses_;  // kept only with unknown responses
};

// Up to this many units, unit vectors take the place of probes and everything is exact.
constexpr Index kExactUnits = 1000;

}  // namespace semisar

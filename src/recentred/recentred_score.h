#pragma once

#include <memory>
#include <vector>

#include "likelihood/random_effects.h"
#include "logdet/lag_diagonal.h"
#include "mean/residual_maker.h"
#include "model/root_finder.h"
#include "model/within_transform.h"

namespace semisar {

// A key for probes that moves with its unit, and keeps its order when the origin or the scale of y
// changes.
Vector probe_key(const Regression& regression);

// The score at one value of the free spatial parameters.
struct ScorePoint {
  Estimates at;
  std::shared_ptr<const Effects> effects;      // filtered, or null
  std::shared_ptr<const ResidualMaker> maker;  // R, for the filtered regressors
  Vector residuals;                            // e
  Vector leverage_factors;                     // 1 / diag(R R')
  Matrix centres;                              // d, in a column for each parameter
};

// With B = I - lambda M and r = B (I - rho W) y, the residuals are e = R r. The score of a
// parameter is r'F r - sum(d e^2), where d = diag(F) / diag(R R') centres each unit's term by its
// own squared residual. F = R'R K for rho, and R'K R for lambda. That is equation (5.1).
class RecentredScore final : public Score {
 public:
  // The estimates start at the maximum of the likelihood. With random effects, `omega` is applied
  // to r and to the regressors; otherwise it is null. The arguments must outlive this.
  RecentredScore(const Regression& regression, const SpatialTerms& terms, Estimates& estimates,
                 const QuasiDemeaning* omega);

  const SpatialTerms& terms() const { return terms_; }
  const KeyedProbes& probes() const { return probes_; }
  const WithinTransform& transform() const { return transform_; }

  Vector at(const Vector& theta, bool settle) override;
  bool is_probed() const override;
  const ScorePoint& settled() const { return settled_; }

  // The standard error that probes leave in a parameter's score, for errors of variance one.
  double probe_error(Index j) const;

  Matrix filtered_pair(double lambda) const;  // B y and B W y

 private:
  // The state of the probes for the diagonal of one score.
  struct Centring {
    std::unique_ptr<LagDiagonal> diagonal;
    Index blocks = 0;  // for what the diagonal of G leaves out
    double remainder_error = 0;
    double effects_error = 0;
  };

  const Absorber* absorber() const { return effects_ ? effects_.get() : regression_.absorber; }
  void filter_at(double lambda);
  Vector diagonal(Index j, const ScorePoint& point, bool settle);
  Vector remainder(Index j, const ScorePoint& point);
  Vector probe_remainder(const Operator& op, Index first, Index last, bool exact,
                         Vector& sums) const;

  const Regression& regression_;
  const SpatialTerms& terms_;
  WithinTransform transform_;
  Matrix data_;  // [X, y, W y]
  Matrix lagged_data_;

  // These belong to the last lambda.
  double lambda_ = kMissing;
  std::shared_ptr<const Effects> effects_;
  std::shared_ptr<const ResidualMaker> maker_;
  Matrix residual_pair_;
  Vector leverage_factors_;

  KeyedProbes probes_;
  Vector weights_;  // e^2 / diag(R R') at the start, over its mean
  Vector centred_weights_;
  std::vector<Centring> centrings_;
  ScorePoint settled_;
};

// Up to this many units, unit vectors take the place of probes and everything is exact.
constexpr Index kExactUnits = 1000;

}  // namespace semisar

#pragma once

#include <memory>
#include <vector>

#include "estimate/contrasts.h"
#include "estimate/root_finder.h"
#include "logdet/lag_diagonal.h"
#include "mean/residual_maker.h"

namespace semisar {

// The score at one value of the free spatial parameters.
struct ScorePoint {
  Vector theta;
  double rho;
  double lambda;
  std::shared_ptr<const Effects> effects;      // filtered, or null
  std::shared_ptr<const ResidualMaker> maker;  // R, for the filtered regressors
  Vector residuals;                            // e
  Vector inverse_shares;                       // 1 / m
  Matrix centres;                              // d, in a column for each parameter
  Vector score;
};

// With B = I - lambda M and r = B (I - rho W) y, the residuals are e = R r. The score of a
// parameter is r'F r - sum(d e^2), where d = diag(F) / diag(R R') centres each unit's term by its
// own squared residual. For rho, F = R'R K with K = B G B^-1. For lambda, F = R'K R with K = M
// B^-1.
class RecentredScore final : public Score {
 public:
  // `start` is the maximum of the likelihood, which says how much accuracy is needed. The
  // arguments must outlive this.
  RecentredScore(const Regression& regression, const SpatialParameter& lag,
                 const SpatialParameter& error, const Maximum& start);

  Index count() const override { return static_cast<Index>(terms_.size()); }
  bool is_lag(const Index j) const { return terms_[j].is_lag; }
  System& system(const Index j) const override { return *terms_[j].system; }
  const SpatialEstimate& start(const Index j) const override { return terms_[j].start; }
  const KeyedProbes& probes() const { return probes_; }
  const Contrasts& contrasts() const { return contrasts_; }

  Vector settle(const Vector& theta) override;
  Vector nearby(const Vector& theta) override { return at(theta, false).score; }
  bool is_probed() const override;
  const ScorePoint& settled() const { return settled_; }

  // The standard error that probes leave in a parameter's score, for errors of variance one.
  double probe_error(Index j) const;

  Operator kernel(Index j, const ScorePoint& point, double tolerance) const;  // K
  Matrix filtered_pair(const ScorePoint& point) const;                        // B y and B W y

 private:
  struct Term {
    System* system;
    bool is_lag;
    SpatialEstimate start;
    std::unique_ptr<LagDiagonal> diagonal;
    Index blocks = 0;  // of probes, for what the diagonal of G leaves out
    double remainder_error = 0;
    double effects_error = 0;
  };

  const Absorber* absorbed() const { return effects_ ? effects_.get() : regression_.absorbed; }
  void filter_at(double lambda);
  ScorePoint at(const Vector& theta, bool settle);
  Vector diagonal(Index j, const ScorePoint& point, bool settle);
  Vector remainder(Index j, const ScorePoint& point);
  Vector probe_remainder(const Operator& op, Index first, Index last, bool exact,
                         Vector& sums) const;

  const Regression& regression_;
  const SpatialParameter& lag_;
  const SpatialParameter& error_;
  Contrasts contrasts_;
  Matrix data_;  // [X, y, W y]
  Matrix lagged_data_;

  // These belong to the last lambda.
  double lambda_ = kMissing;
  std::shared_ptr<const Effects> effects_;
  std::shared_ptr<const ResidualMaker> maker_;
  Matrix residual_pair_;
  Vector inverse_shares_;

  KeyedProbes probes_;
  Vector weights_;  // e^2 / m at the start, over its mean
  Vector centred_weights_;
  std::vector<Term> terms_;
  ScorePoint settled_;
};

// Up to this many units, unit vectors take the place of probes and everything is exact.
constexpr Index kExactUnits = 1000;

}  // namespace semisar

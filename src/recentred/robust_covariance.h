#pragma once

#include <functional>
#include <vector>

#include "recentred/recentred_score.h"
#include "recentred/robust.h"

namespace semisar {

// A recentred score at its root. The lags come first among its parameters.
struct SettledScore {
  const ScorePoint& root;
  const KeyedProbes& probes;
  Matrix negative_jacobian;
  Matrix lags;  // B W y, for each lag that is free
  std::function<std::vector<Operator>(double tolerance)> matrices;  // K
  std::function<Vector(Index)> noise;                               // K e, for a lag

  Index count() const { return negative_jacobian.rows(); }
  bool is_lag(const Index j) const { return j < lags.cols(); }
};

// Gives the fit its `sigma`, its error variances and its covariance. For independent errors that is
// equation (5.3), which needs no third or fourth moments and is positive semidefinite. With the
// clusters of the regression, the errors may have any covariance within one. See fit_robust() for
// `to_be_shrunk`.
void add_robust_covariance(const SettledScore& score, const Regression& regression,
                           bool to_be_shrunk, RobustFit& fit);

// The covariance of the scores alone, with each error's variance by HC2, or by the clusters.
Matrix score_variance(const SettledScore& score, const Regression& regression);

// Minus the expectation of their Jacobian for those variances; equation (18.1).
Matrix expected_jacobian(const SettledScore& score);

}  // namespace semisar

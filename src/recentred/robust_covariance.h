#pragma once

#include "recentred/recentred_score.h"
#include "score/linear_quadratic.h"

// S and V of a LinearQuadraticScore, for a recentred score that is settled at its root.
namespace semisar {

Matrix slope_shift(const RecentredScore& score);

// For independent errors with these variances; equation (5.3). It needs no third or
// fourth moments, and is positive semidefinite.
ProbedMatrix independent_variance(const RecentredScore& score, const Matrix& negative_jacobian,
                                  const Vector& variances);

// For errors with any covariance within a cluster.
ProbedMatrix clustered_variance(const RecentredScore& score, const Grouping& clusters);

}  // namespace semisar

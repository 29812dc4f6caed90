#pragma once

#include "estimate/information.h"
#include "estimate/recentred_score.h"

namespace semisar {

// The covariance of the free spatial parameters and then b, where the score is settled at a root
// and its Jacobian has the inverse -bread, for independent errors with these variances. It needs
// no third or fourth moments, and is positive semidefinite.
Covariance recentred_covariance(const RecentredScore& score, const Matrix& bread,
                                const Vector& variances);

// The same for errors with any covariance within a cluster.
Covariance clustered_covariance(const RecentredScore& score, const Matrix& bread,
                                const Grouping& clusters);

}  // namespace semisar

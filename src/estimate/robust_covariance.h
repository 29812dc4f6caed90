#pragma once

#include "estimate/information.h"
#include "estimate/recentred_score.h"

namespace semisar {

// The covariance of the free spatial parameters and then b, at a root of the score whose Jacobian
// has the inverse -bread. Each unit's variance is its squared residual over its squared share, as
// in HC3. It needs no third or fourth moments, and is positive semidefinite.
Covariance recentred_covariance(const RecentredScore& score, const ScorePoint& root,
                                const Matrix& bread);

}  // namespace semisar

#pragma once

#include "recentred/robust.h"

namespace semisar {

// As fit_robust(), for several lags and no spatial error; equation (15.3).
RobustFit fit_joint_robust(const Regression& regression, const SpatialTerms& terms, Route route,
                           bool to_be_shrunk);

}  // namespace semisar

#pragma once

#include "likelihood/penalised.h"

namespace semisar {

// As fit_likelihood(), for several lags and no spatial error; equation (15.2). The information is
// the expected one, or that for clusters.
SpatialFit fit_joint_likelihood(const Regression& regression, const SpatialTerms& terms,
                                Route route, InformationKind information);

// As fit_penalised().
SmoothFit fit_joint_penalised(const Regression& regression, const SpatialTerms& terms, Route route,
                              const Penalties& penalties);

// The score test (12.4) for the error term among the `terms`, after a likelihood fit with free rho.
double joint_residual_score(const Regression& regression, const SpatialTerms& terms, Route route);

}  // namespace semisar

#pragma once

#include "moments/two_stage.h"

namespace semisar {

// The generalised spatial two-stage estimator of Kelejian and Prucha (2010), which is consistent
// under heteroskedasticity; equation (6.3). Without a lag the model is the spatial error model.
// With clusters, the weights and the covariance allow for any correlation within one.
MomentFit fit_gmm(const Regression& regression, const SpatialTerms& terms,
                  const LeastSquares& instruments);

}  // namespace semisar

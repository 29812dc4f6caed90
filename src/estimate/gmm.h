#pragma once

#include "estimate/two_stage.h"

namespace semisar {

// The generalised spatial two-stage estimator of Kelejian and Prucha (2010), which is consistent
// under heteroskedasticity. Without `lag` the model is the spatial error model.
MomentFit fit_gmm(const Regression& regression, const System* lag, System& error);

}  // namespace semisar

#pragma once

#include "model/concentrated.h"
#include "model/spatial_terms.h"

namespace semisar {

// The highest peak of the concentrated likelihood. An exact fit has an infinite one.
// Off the fast path, the lags and the log-likelihood are only those of LagGuide.
Estimates maximise(const ErrorProfile& profile, const SpatialTerms& terms);

}  // namespace semisar

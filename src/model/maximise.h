#pragma once

#include "model/concentrated.h"
#include "model/spatial_terms.h"

namespace semisar {

// The highest peak of the concentrated likelihood. An exact fit has an infinite one.
Estimates maximise(const ErrorProfile& profile, const SpatialTerms& terms);

}  // namespace semisar

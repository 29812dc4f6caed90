#pragma once

#include <memory>

#include "model/regression.h"
#include "smooth/bandwidth.h"

namespace semisar {

// Cross-validation with rho held at its estimate under the rule of thumb. The squared error cannot
// choose rho itself, because W y is correlated with e.
CrossValidation cross_validate_lagged(const Regression& regression, const SpatialTerms& lags,
                                      const std::shared_ptr<const LocalDesign>& design);

}  // namespace semisar

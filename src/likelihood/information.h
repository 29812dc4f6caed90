#pragma once

#include "model/within_data.h"
#include "score/linear_quadratic.h"

// The alternatives to the expected information, for a cross-section without effects.
namespace semisar {

// Minus the Hessian of the concentrated likelihood serves as both J and V.
LinearQuadraticScore observed_score(const WithinData& data, const TransformedFit& fit,
                                    const Estimates& at);

// Lee (2004): V allows for the skewness and the kurtosis of the errors; equation (3.3).
LinearQuadraticScore quasi_score(WithinTransform& transform, const TransformedFit& fit,
                                 const Estimates& at);

}  // namespace semisar

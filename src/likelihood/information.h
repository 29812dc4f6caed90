#pragma once

#include "score/linear_quadratic.h"
#include "score/within_score.h"

namespace semisar {

// The alternatives to the expected information.

// The observed information, from differences of the score that has these `forms`, and of the
// `coefficients` that go with any spatial parameters. Given those, they have the
// `slope_covariance`. Where the score is the slope of no likelihood, its covariance is less than
// its Jacobian by the expected amount.
LinearQuadraticScore observed_score(WithinTransform& transform, Estimates at,
                                    WithinScore::Forms forms,
                                    const std::function<Vector(const Estimates&)>& coefficients,
                                    const Matrix& slope_covariance);

// Lee (2004): V allows for the skewness and the kurtosis of the errors; equation (3.3). It is
// for a cross-section without effects.
LinearQuadraticScore quasi_score(WithinTransform& transform, const TransformedFit& fit,
                                 const Estimates& at);

}  // namespace semisar

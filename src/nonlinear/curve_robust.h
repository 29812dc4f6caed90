#pragma once

#include "nonlinear/curve_design.h"

namespace semisar {

// y = X b + f(W y) + e for any independent errors, or independent clusters of them, by the moments
// of CurveMoments with the penalty of CurvePrior. The network is W itself, also with case weights.
CurveFit fit_curve_robust(const Regression& regression, const Network& network);

}  // namespace semisar

#pragma once

#include "nonlinear/curve_design.h"

namespace semisar {

// y = X b + f(W y) + e for any independent errors, or independent clusters of them, by the moments
// of CurveMoments. Nothing is factorised.
//
// The first basis has about n^(1/5) functions, which keeps the bias of a smooth f well below its
// standard error. A larger one is taken where the data reject the smaller, as judged by the BIC's
// charge, and then the one after it too. A smaller one is taken only for want of a root.
CurveFit fit_curve_robust(const Regression& regression, const Network& network);

}  // namespace semisar

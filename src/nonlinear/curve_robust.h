#pragma once

#include <optional>

#include "nonlinear/curve_design.h"

namespace semisar {

// y = X b + f(W y) + e for any independent errors, or independent clusters of them, by the moments
// of CurveMoments. Nothing is factorised.
//
// The first basis has about n^(1/5) functions. A larger one is taken where the data reject the
// smaller, as judged by the BIC's charge, and then the one after it too. A smaller one is taken
// only for want of a root.
struct RobustCurveFit {
  CurveFit fit;
  // A bias of one standard error seldom rejects a basis. So where the first is kept, bands allow
  // for the curve of the next, which is moved to the same mean; equation (9.9).
  std::optional<CurveFit> larger;
};
RobustCurveFit fit_curve_robust(const Regression& regression, const Network& network);

}  // namespace semisar

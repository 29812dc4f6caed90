#pragma once

#include "recentred/dynamic_equations.h"

namespace semisar {

// Where the score of tau has no root, it is nearest to one where the adjusted profile likelihood is
// flattest (Dhaene and Jochmans 2016); equation (18.8).
struct FlattestPoint {
  DynamicEquations::Point point;  // whose Jacobian has the slope of a secant in place of zero
  Matrix path;                    // of tau, as from integrated_score()
};

// Moves theta there, from the within estimate. tau is in row `position` of the free parameters.
// Throws if even that point is far from a root.
FlattestPoint flattest_point(const DynamicEquations& equations, Index position, Vector& theta);

constexpr const char* kNoDynamicRoot =
    "The score of the dynamic model has no root. That happens with a persistent response and weak "
    "regressors, where the data can hardly tell tau from the unit effects, and when the model "
    "lacks a lag or its errors are serially correlated. Add periods or regressors that vary over "
    "time.";

}  // namespace semisar

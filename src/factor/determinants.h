#pragma once

#include <functional>

#include "factor/analysis.h"

namespace semisar {

// log|A_j| for j = 0, ..., count - 1, where values(j) gives A_j along the pattern of the analysis.
// It may be called from any thread.
Vector log_abs_determinants(const Analysis& analysis, Index count,
                            const std::function<Vector(Index)>& values, bool symmetric);

}  // namespace semisar

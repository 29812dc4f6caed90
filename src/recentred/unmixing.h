#pragma once

#include "dense/probes.h"
#include "mean/effects.h"

namespace semisar {

// The squares of residuals Q e have the expectation Q o Q times the variances of the errors. This
// is the change in some `centres` d that solves (Q o Q) (d + change) = diag(Q) d; equation (17.3).
// It is exact unless there are `probes`.
Vector unmixing(const Effects& effects, const Vector& centres, const KeyedProbes* probes);

}  // namespace semisar

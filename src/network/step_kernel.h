#pragma once

#include "network/network.h"

namespace semisar {

// A triangular kernel in the number of steps along links in either direction, out to the first
// ring that brings a unit's count of others to `neighbours`.
Sparse step_kernel(const Network& network, Index neighbours);

}  // namespace semisar

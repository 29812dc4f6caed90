#pragma once

#include "network/network.h"

namespace semisar {

// K x, for a triangular kernel K in the number of steps along links in either direction, out to the
// first ring that brings a unit's count of others to `neighbours`. K is never stored. Throws a
// SizeError at once if it has too many entries, as beside a large hub.
// Each weight is raised to the `power`.
Matrix step_kernel_product(const Network& network, Index neighbours, const MatrixRef& x, int power);

}  // namespace semisar

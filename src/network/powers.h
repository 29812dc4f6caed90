#pragma once

#include "network/network.h"

// What impacts by order need of the powers of W, by the method that suits W. Powers beyond the
// reach of affordable walks are unbiased estimates from random probes.
namespace semisar {

// Column q holds the diagonal of W^q.
Matrix power_diagonals(const Network& network, int highest);

// The means of those columns.
Vector mean_diagonals(const Network& network, int highest);

}  // namespace semisar

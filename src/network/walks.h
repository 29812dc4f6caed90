#pragma once

#include <functional>
#include <vector>

#include "dense/lanes.h"
#include "network/network.h"

// Diagonals of powers of W, as sums over closed walks. Row i of W^a times column i of W^b gives
// entry (i, i) of W^(a + b), so walks of `depth` steps reach power 2 * depth without ever
// holding a power of W.
namespace semisar {

// The multiplications needed to walk `depth` steps from every unit, from a sample of units.
double walk_work(const Network& network, int depth);

// The greatest depth up to `wanted` whose work is within the budget, and at least 1.
int affordable_depth(const Network& network, int wanted, double budget);

// tr(W^0), ..., tr(W^(2 * depth)).
Vector power_traces(const Network& network, int depth);

// Calls record(i, d) for every unit i, from any thread, with entry (i, i) of W^q in d[q].
void walk_diagonals(const Network& network, int depth,
                    const std::function<void(int, const Vector&)>& record);

// For each b of `firsts` in turn, the diagonals of b W^q for q from 0 to 2 * depth - 1.
Matrix mixed_diagonals(const Network& network, const std::vector<SparseView>& firsts, int depth);

}  // namespace semisar

#pragma once

#include <vector>

#include "network/sparse.h"

namespace semisar {

// A colour for each node of a graph with a symmetric pattern, such that nodes of one colour lie far
// apart. Each takes the colour that a search outwards from it meets last, or not at all.
std::vector<int> spread_colours(const SparseView& graph, int colours);

}  // namespace semisar

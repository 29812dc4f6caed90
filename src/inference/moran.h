#pragma once

#include <cstdint>

#include "dense/types.h"
#include "network/sparse.h"

// Permutations for Moran's I of centred values z; equations (12.10) and (12.11).
namespace semisar {

// z'W z for `count` random orders of z. Each has its own random stream.
Vector permuted_moran_forms(const SparseView& w, const VectorRef& z, Index count,
                            std::uint64_t seed);

// For each unit, how many of `count` random sets of neighbours give it a lag that is at least its
// own, and in a second column how many give one that is at most that. Its own value stays in place.
Matrix permuted_lag_counts(const SparseView& w, const VectorRef& z, Index count,
                           std::uint64_t seed);

}  // namespace semisar

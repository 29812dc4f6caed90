#pragma once

#include "network/sparse.h"

namespace semisar {

// The transpose of the matrix whose row i holds the next counts[i] of the values, in the columns
// that `neighbours` numbers from 1. Values given twice for one place are summed.
Sparse transposed_links(const int* counts, Index units, const int* neighbours,
                        const VectorRef& values);

Sparse transpose(const SparseView& m);

}  // namespace semisar

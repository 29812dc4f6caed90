#include "linalg/links.h"

#include <numeric>
#include <stdexcept>
#include <vector>

namespace semisar {

// A counting sort by column, which leaves the rows of each column in order and repeats adjacent.
Sparse transposed_links(const int* const counts, const Index units, const int* const neighbours,
                        const VectorRef& values) {
  if (std::accumulate(counts, counts + units, Index{0}) != values.size()) {
    throw std::invalid_argument("The counts of neighbours do not match the values.");
  }
  Sparse result(units, units);
  result.resizeNonZeros(values.size());
  int* const starts = result.outerIndexPtr();
  int* const rows = result.innerIndexPtr();
  double* const sums = result.valuePtr();
  for (Index p = 0; p < values.size(); ++p) {
    if (neighbours[p] < 1 || neighbours[p] > units)
      throw std::invalid_argument("A neighbour is out of range.");
    ++starts[neighbours[p]];
  }
  std::partial_sum(starts, starts + units + 1, starts);
  std::vector<int> ends(starts, starts + units);
  for (int i = 0, p = 0; i < units; ++i) {
    for (const int last = p + counts[i]; p < last; ++p) {
      const int place = ends[neighbours[p] - 1]++;
      rows[place] = i;
      sums[place] = values[p];
    }
  }
  int kept = 0;
  for (int column = 0, p = 0; column < units; ++column) {
    starts[column] = kept;
    for (; p < ends[column]; ++p) {
      if (kept > starts[column] && rows[kept - 1] == rows[p]) {
        sums[kept - 1] += sums[p];
      } else {
        rows[kept] = rows[p];
        sums[kept++] = sums[p];
      }
    }
  }
  starts[units] = kept;
  result.resizeNonZeros(kept);
  return result;
}

}  // namespace semisar

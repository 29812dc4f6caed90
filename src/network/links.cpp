#include "network/links.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "runtime/parallel.h"

namespace semisar {

namespace {

// A counting sort by column, which leaves the rows of each column in order and repeats adjacent.
// Row i has count(i) entries, and columns are numbered from `first`.
template <class Count>
Sparse sort_by_column(const Index rows, const Index columns, const Count& count,
                      const int* const places, const int first, const VectorRef& values) {
  Sparse result(columns, rows);
  result.resizeNonZeros(values.size());
  int* const starts = result.outerIndexPtr();
  int* const sorted_rows = result.innerIndexPtr();
  double* const sorted_values = result.valuePtr();
  prefer_large_pages(sorted_rows, values.size() * sizeof(int));
  prefer_large_pages(sorted_values, values.size() * sizeof(double));
  for (Index p = 0; p < values.size(); ++p) {
    if (places[p] < first || places[p] - first >= columns)
      throw std::invalid_argument("A neighbour is out of range.");
    ++starts[places[p] - first + 1];
  }
  std::partial_sum(starts, starts + columns + 1, starts);
  std::vector<int> ends(starts, starts + columns);
  for (int i = 0, p = 0; i < rows; ++i) {
    for (const int last = p + count(i); p < last; ++p) {
      const int place = ends[places[p] - first]++;
      sorted_rows[place] = i;
      sorted_values[place] = values[p];
    }
  }
  return result;
}

}  // namespace

Sparse transpose(const SparseView& m) {
  const int* const starts = m.outerIndexPtr();
  return sort_by_column(
      m.rows(), m.cols(), [starts](const int i) { return starts[i + 1] - starts[i]; },
      m.innerIndexPtr(), 0, Eigen::Map<const Vector>(m.valuePtr(), m.nonZeros()));
}

Sparse transposed_links(const int* const counts, const Index units, const int* const neighbours,
                        const VectorRef& values) {
  if (std::accumulate(counts, counts + units, Index{0}) != values.size()) {
    throw std::invalid_argument("The counts of neighbours do not match the values.");
  }
  Sparse result = sort_by_column(
      units, units, [counts](const int i) { return counts[i]; }, neighbours, 1, values);
  int* const starts = result.outerIndexPtr();
  int* const rows = result.innerIndexPtr();
  double* const sums = result.valuePtr();
  int kept = 0;
  for (int column = 0, p = 0; column < units; ++column) {
    starts[column] = kept;
    for (; p < starts[column + 1]; ++p) {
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

Sparse stacked(const std::vector<SparseView>& blocks, const std::vector<int>& periods,
               const std::vector<int>& places) {
  const auto rows = static_cast<Index>(places.size());
  std::vector<std::vector<int>> row_of;
  row_of.reserve(blocks.size());
  Index links = 0;
  for (const SparseView& block : blocks) {
    row_of.emplace_back(block.rows());
    links += block.nonZeros();
  }
  Sparse whole(rows, rows);
  whole.resizeNonZeros(links);
  prefer_large_pages(whole.valuePtr(), links * sizeof(double));
  prefer_large_pages(whole.innerIndexPtr(), links * sizeof(int));
  int* const starts = whole.outerIndexPtr();
  for (int row = 0; row < rows; ++row) {
    row_of[periods[row]][places[row]] = row;
    const int* const own = blocks[periods[row]].outerIndexPtr() + places[row];
    starts[row + 1] = starts[row] + own[1] - own[0];
  }
  parallel_rows(rows, [&](const Index begin, const Index end) {
    std::vector<std::pair<int, double>> entries;
    for (Index row = begin; row < end; ++row) {
      entries.clear();
      for (SparseView::InnerIterator it(blocks[periods[row]], places[row]); it; ++it)
        entries.emplace_back(row_of[periods[row]][it.index()], it.value());
      if (!std::is_sorted(entries.begin(), entries.end()))
        std::sort(entries.begin(), entries.end());
      int place = starts[row];
      for (const auto& [column, value] : entries) {
        whole.innerIndexPtr()[place] = column;
        whole.valuePtr()[place++] = value;
      }
    }
  });
  return whole;
}

}  // namespace semisar

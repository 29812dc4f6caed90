#include "network/links.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {

namespace {

// A counting sort by column, which leaves the rows of each column in order and repeats adjacent.
// Row i has the entries from row_starts[i] on, and columns are numbered from `first`.
Sparse sort_by_column(const Index rows, const Index columns, const int* const row_starts,
                      const int* const positions, const int first, const VectorRef& values) {
  constexpr int kAhead = 32;
  Sparse result(columns, rows);
  result.resizeNonZeros(values.size());
  int* const sorted_rows = result.innerIndexPtr();
  double* const sorted_values = result.valuePtr();
  prefer_large_pages(sorted_rows, values.size() * sizeof(int));
  prefer_large_pages(sorted_values, values.size() * sizeof(double));
  // Each share of the rows has its own place in each column.
  const Index chunks = takes(FastPath::kSharedWork, values.size() > 500000) ? 2 : 1;
  std::vector<LargeVector<int>> next(chunks);
  parallel_for(chunks, [&](const Index chunk) {
    next[chunk].assign(columns, 0);
    const int end = row_starts[(chunk + 1) * rows / chunks];
    for (int p = row_starts[chunk * rows / chunks]; p < end; ++p) {
      if (positions[p] < first || positions[p] - first >= columns)
        throw std::invalid_argument("A neighbour is out of range.");
      ++next[chunk][positions[p] - first];
    }
  });
  for (int column = 0, total = 0; column < columns; ++column) {
    for (LargeVector<int>& counts : next) total += std::exchange(counts[column], total);
    result.outerIndexPtr()[column + 1] = total;
  }
  parallel_for(chunks, [&](const Index chunk) {
    int* const counts = next[chunk].data();
    const Index end = (chunk + 1) * rows / chunks;
    for (Index i = chunk * rows / chunks; i < end; ++i) {
      for (int p = row_starts[i]; p < row_starts[i + 1]; ++p) {
        if (chunks > 1 && p + kAhead < values.size()) {
          const int later = counts[positions[p + kAhead] - first];
          __builtin_prefetch(sorted_rows + later, 1);
          __builtin_prefetch(sorted_values + later, 1);
        }
        const int position = counts[positions[p] - first]++;
        sorted_rows[position] = static_cast<int>(i);
        sorted_values[position] = values[p];
      }
      if (i % kChunkRows == kChunkRows - 1) checkpoint();
    }
  });
  return result;
}

}  // namespace

Sparse transpose(const SparseView& m) {
  return sort_by_column(m.rows(), m.cols(), m.outerIndexPtr(), m.innerIndexPtr(), 0,
                        Eigen::Map<const Vector>(m.valuePtr(), m.nonZeros()));
}

Sparse transposed_links(const int* const counts, const Index units, const int* const neighbours,
                        const VectorRef& values) {
  if (std::accumulate(counts, counts + units, Index{0}) != values.size()) {
    throw std::invalid_argument("The counts of neighbours do not match the values.");
  }
  LargeVector<int> row_starts(units + 1, 0);
  std::partial_sum(counts, counts + units, row_starts.begin() + 1);
  Sparse result = sort_by_column(units, units, row_starts.data(), neighbours, 1, values);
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
               const std::vector<int>& positions) {
  const auto rows = static_cast<Index>(positions.size());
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
    row_of[periods[row]][positions[row]] = row;
    const int* const counts = blocks[periods[row]].outerIndexPtr() + positions[row];
    starts[row + 1] = starts[row] + counts[1] - counts[0];
  }
  parallel_rows(rows, [&](const Index begin, const Index end) {
    std::vector<std::pair<int, double>> entries;
    for (Index row = begin; row < end; ++row) {
      entries.clear();
      for (SparseView::InnerIterator it(blocks[periods[row]], positions[row]); it; ++it)
        entries.emplace_back(row_of[periods[row]][it.index()], it.value());
      if (!std::is_sorted(entries.begin(), entries.end()))
        std::sort(entries.begin(), entries.end());
      int position = starts[row];
      for (const auto& [column, value] : entries) {
        whole.innerIndexPtr()[position] = column;
        whole.valuePtr()[position++] = value;
      }
    }
  });
  return whole;
}

bool same_pattern(const SparseView& a, const SparseView& b) {
  return std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.rows() + 1, b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

Sparse combination(const std::vector<SparseView>& matrices, const VectorRef& values) {
  Sparse sum = values[0] * matrices.front();
  for (Index k = 1; k < values.size(); ++k) {
    if (values[k] == 0) continue;
    Sparse next = sum + values[k] * matrices[k];
    sum.swap(next);
  }
  sum.prune([](Index, Index, const double value) { return value != 0; });
  return sum;
}

Sparse conjugated_by(const SparseView& m, const Vector& s) {
  Sparse result = m;
  for (Index i = 0; i < result.outerSize(); ++i) {
    for (Sparse::InnerIterator entry(result, i); entry; ++entry)
      entry.valueRef() *= s[entry.row()] / s[entry.col()];
  }
  return result;
}

}  // namespace semisar

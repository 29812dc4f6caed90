#include "network/renumbered.h"

#include <cstdlib>

#include "network/links.h"
#include "runtime/fast_paths.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

Sparse transposed_in_order(const SparseView& w, const std::vector<int>& order) {
  const int* const starts = w.outerIndexPtr();
  LargeVector<int> numbers(w.rows());  // from 1
  std::vector<int> counts(w.rows());
  std::vector<int> firsts(w.rows() + 1, 0);
  for (int k = 0; k < w.rows(); ++k) {
    numbers[order[k]] = k + 1;
    counts[k] = starts[order[k] + 1] - starts[order[k]];
    firsts[k + 1] = firsts[k] + counts[k];
  }
  LargeVector<int> neighbours(w.nonZeros());
  Vector values = unfilled<Vector>(w.nonZeros());
  parallel_rows(w.rows(), [&](const Index begin, const Index end) {
    for (Index k = begin; k < end; ++k) {
      prefetch_ahead(w, order, k, true);
      Index position = firsts[k];
      for (SparseView::InnerIterator it(w, order[k]); it; ++it, ++position) {
        neighbours[position] = numbers[it.index()];
        values[position] = it.value();
      }
    }
  });
  return transposed_links(counts.data(), w.rows(), neighbours.data(), values);
}

}  // namespace

bool is_scattered(const Network& network) {
  constexpr Index kFar = 16384;  // rows of a block that fill a megabyte
  const SparseView w = network.w();
  Index balance = 0;
  for (Index i = 0; i < w.rows(); i += 1 + w.rows() / 1000) {
    for (SparseView::InnerIterator it(w, i); it; ++it)
      balance += std::abs(it.index() - i) > kFar ? 1 : -1;
  }
  return takes(FastPath::kRenumbered, balance > 0);
}

Renumbered::Renumbered(const Network& original, const std::vector<int>& order)
    : order_(order),
      transposed_(transposed_in_order(original.w(), order)),
      network_(view(transposed_)) {}

Matrix Renumbered::restored(const MatrixRef& columns) const {
  Matrix result = unfilled(columns.rows(), columns.cols());
  parallel_columns(columns.rows(), columns.cols(), [&](const Index j) {
    for (Index k = 0; k < columns.rows(); ++k) result(order_[k], j) = columns(k, j);
  });
  return result;
}

}  // namespace semisar

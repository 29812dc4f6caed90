#include "network/products.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "network/links.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

template <class Value>
void multiply_into(const SparseView& m, const Value* const x, Value* const product) {
  sweep(m, x, [=](const Index i, const Value& row, Sums<Value>&) { product[i] = row; });
}

// The sum of the small matrices that add(begin, end, part) makes from each chunk of m's rows.
template <class Add>
Matrix sum_by_chunk(const SparseView& m, const Index columns, const Add& add) {
  Matrix total = Matrix::Zero(m.cols(), columns);
  std::vector<Matrix> parts(chunk_count(m.rows()), total);
  parallel_rows(m.rows(), [&](const Index begin, const Index end) {
    add(begin, end, parts[begin / kChunkRows]);
  });
  for (const Matrix& part : parts) total += part;
  return total;
}

using Entries = LargeVector<std::pair<int, double>>;

// The rows of a b from `begin` to `end`, one after another. Row i has counts[i] entries.
Entries product_rows(const SparseView& a, const SparseView& b, const Index begin, const Index end,
                     int* const counts) {
  constexpr int kAhead = 8;
  const int* const middles = a.innerIndexPtr();
  const int last = a.outerIndexPtr()[end] - 1;
  Entries entries;
  LargeVector<int> positions(b.cols(), -1);
  for (Index i = begin; i < end; ++i) {
    const auto first = static_cast<Index>(entries.size());
    for (int p = a.outerIndexPtr()[i]; p < a.outerIndexPtr()[i + 1]; ++p) {
      __builtin_prefetch(b.outerIndexPtr() + middles[std::min(p + 2 * kAhead, last)]);
      const int later = b.outerIndexPtr()[middles[std::min(p + kAhead, last)]];
      __builtin_prefetch(b.innerIndexPtr() + later);
      __builtin_prefetch(b.valuePtr() + later);
      for (SparseView::InnerIterator right(b, middles[p]); right; ++right) {
        int& position = positions[right.index()];
        if (position < 0) {
          position = counts[i]++;
          entries.emplace_back(right.index(), 0.0);
        }
        entries[first + position].second += a.valuePtr()[p] * right.value();
      }
    }
    std::sort(entries.begin() + first, entries.end(),
              [](const auto& one, const auto& other) { return one.first < other.first; });
    for (auto entry = entries.begin() + first; entry != entries.end(); ++entry)
      positions[entry->first] = -1;
    if (i % 256 == 0) checkpoint();
  }
  return entries;
}

}  // namespace

Matrix narrow_cross(const SparseView& m, const MatrixRef& x) {
  return sum_by_chunk(m, x.cols(), [&](const Index begin, const Index end, Matrix& part) {
    // Four columns at a time, whose sums lie side by side.
    for (Index j = 0; j < x.cols(); j += 4) {
      const Index width = std::min<Index>(4, x.cols() - j);
      Eigen::Matrix4Xd sums = Eigen::Matrix4Xd::Zero(4, m.cols());
      for (Index i = begin; i < end; ++i) {
        const auto at = [&](const Index k) { return x(i, j + std::min(k, width - 1)); };
        const Eigen::Vector4d values(at(0), at(1), at(2), at(3));
        for (SparseView::InnerIterator a(m, i); a; ++a) sums.col(a.col()) += a.value() * values;
      }
      part.middleCols(j, width) = sums.topRows(width).transpose();
    }
  });
}

Matrix narrow_gram(const SparseView& m) {
  return sum_by_chunk(m, m.cols(), [&](const Index begin, const Index end, Matrix& part) {
    for (Index i = begin; i < end; ++i) {
      for (SparseView::InnerIterator b(m, i); b; ++b) {
        for (SparseView::InnerIterator a(m, i); a; ++a)
          part(a.col(), b.col()) += a.value() * b.value();
      }
    }
  });
}

Matrix multiply(const SparseView& m, const MatrixRef& x) {
  Matrix product = unfilled(m.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) multiply_into(m, x.col(j).data(), product.col(j).data());
  return product;
}

void multiply(const SparseView& m, const Block& x, Block& product) {
  product.resize(m.rows());
  multiply_into(m, x.data(), product.data());
}

Block multiply(const SparseView& m, const Block& x) {
  Block product;
  multiply(m, x, product);
  return product;
}

void filter(const SparseView& m, const double rho, const Block& x, Block& product) {
  product.resize(m.rows());
  sweep(m, x.data(),
        [in = x.data(), out = product.data(), rho](const Index i, const Lanes& row, Sums<Lanes>&) {
          out[i] = in[i] - rho * row;
        });
}

Sparse identity(const Index n) {
  Sparse m(n, n);
  m.setIdentity();
  return m;
}

Sparse filter_matrix(const SparseView& m, const double rho) { return identity(m.rows()) - rho * m; }

Sparse product(const SparseView& a, const SparseView& b) {
  const Index chunks = takes(FastPath::kSharedWork, a.nonZeros() > 100000) ? 4 : 1;
  Sparse result(a.rows(), b.cols());
  int* const starts = result.outerIndexPtr();
  std::vector<Entries> entries(chunks);
  parallel_for(chunks, [&](const Index chunk) {
    entries[chunk] =
        product_rows(a, b, chunk * a.rows() / chunks, (chunk + 1) * a.rows() / chunks, starts + 1);
  });
  const Index total = std::accumulate(starts, starts + a.rows() + 1, Index{0});
  if (total > std::numeric_limits<int>::max()) throw std::bad_alloc();
  std::partial_sum(starts, starts + a.rows() + 1, starts);
  result.resizeNonZeros(total);
  prefer_large_pages(result.innerIndexPtr(), total * sizeof(int));
  prefer_large_pages(result.valuePtr(), total * sizeof(double));
  parallel_for(chunks, [&](const Index chunk) {
    int position = starts[chunk * a.rows() / chunks];
    for (const auto& [column, value] : entries[chunk]) {
      result.innerIndexPtr()[position] = column;
      result.valuePtr()[position++] = value;
    }
  });
  return result;
}

double cross_product_work(const SparseView& m) {
  double work = 0;
  for (Index i = 0; i < m.rows(); ++i) {
    work += square(m.outerIndexPtr()[i + 1] - m.outerIndexPtr()[i]);
  }
  return work;
}

Sparse cross_product(const SparseView& m) {
  constexpr double kMaxEntries = 3e8;
  if (std::min(cross_product_work(m), square(real(m.cols()))) > kMaxEntries) {
    throw SizeError(
        "This needs the product W'W, which could have more than 300 million entries because some "
        "units have very many neighbours. Use weights with fewer neighbours per unit.");
  }
  return product(view(transpose(m)), m);
}

}  // namespace semisar

#include "network/products.h"

#include <algorithm>

#include "network/links.h"
#include "runtime/errors.h"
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

}  // namespace

Matrix narrow_cross(const SparseView& m, const MatrixRef& x) {
  return sum_by_chunk(m, x.cols(), [&](const Index begin, const Index end, Matrix& part) {
    for (Index j = 0; j < x.cols(); ++j) {
      for (Index i = begin; i < end; ++i) {
        const double value = x(i, j);
        for (SparseView::InnerIterator a(m, i); a; ++a) part(a.col(), j) += a.value() * value;
      }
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
  Sparse result(a.rows(), b.cols());
  result.reserve(std::max(a.nonZeros(), b.nonZeros()));
  std::vector<double> sums(b.cols());
  std::vector<Index> last_row(b.cols(), -1);
  std::vector<int> columns;
  for (Index i = 0; i < a.rows(); ++i) {
    columns.clear();
    for (SparseView::InnerIterator left(a, i); left; ++left) {
      for (SparseView::InnerIterator right(b, left.index()); right; ++right) {
        const auto j = static_cast<int>(right.index());
        if (last_row[j] != i) {
          last_row[j] = i;
          sums[j] = 0;
          columns.push_back(j);
        }
        sums[j] += left.value() * right.value();
      }
    }
    std::sort(columns.begin(), columns.end());
    result.startVec(i);
    for (const int j : columns) result.insertBack(i, j) = sums[j];
    if (i % 256 == 0) checkpoint();
  }
  result.finalize();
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

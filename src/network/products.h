#pragma once

#include <array>
#include <vector>

#include "dense/lanes.h"
#include "network/sparse.h"
#include "runtime/dispatch.h"
#include "runtime/parallel.h"

namespace semisar {

// Two sums over rows, which a sweep gathers on its way.
template <class Value>
struct Sums {
  Value first{};
  Value second{};
};

// Calls finish(i, (m x)_i, sums) for every row i, so that a product and the vector updates that
// follow it cost one pass over memory.
template <class Value, class Finish>
Sums<Value> sweep(const SparseView& m, const Value* const x, const Finish& finish) {
  constexpr int kAhead = 24;
  std::vector<Sums<Value>> by_chunk(chunk_count(m.rows()));
  parallel_rows(m.rows(), [&](const Index begin, const Index end) {
    vectorised([&] {
      const int* const starts = m.outerIndexPtr();
      const int* const columns = m.innerIndexPtr();
      const double* const values = m.valuePtr();
      const int last = starts[end] - 1;
      const Finish local_finish = finish;
      Sums<Value> sums;
      for (Index i = begin; i < end; ++i) {
        Value product{};
        for (int p = starts[i]; p < starts[i + 1]; ++p) {
          // Units in no spatial order make every row of a block a miss in the cache.
          if constexpr (sizeof(Value) > sizeof(double))
            __builtin_prefetch(x + columns[std::min(p, last - kAhead) + kAhead]);
          product += values[p] * x[columns[p]];
        }
        local_finish(i, product, sums);
      }
      by_chunk[begin / kChunkRows] = sums;
    });
  });
  Sums<Value> total;
  for (const Sums<Value>& sums : by_chunk) {
    total.first += sums.first;
    total.second += sums.second;
  }
  return total;
}

Matrix multiply(const SparseView& m, const MatrixRef& x);
Block multiply(const SparseView& m, const Block& x);
void multiply(const SparseView& m, const Block& x, Block& product);  // reuses its storage

// m'x and m'm for a matrix with few columns, in one pass and without transposing it.
Matrix narrow_cross(const SparseView& m, const MatrixRef& x);
Matrix narrow_gram(const SparseView& m);

// product = (I - rho m) x.
void filter(const SparseView& m, double rho, const Block& x, Block& product);

Sparse identity(Index n);

// I - rho m.
Sparse filter_matrix(const SparseView& m, double rho);

// a b, with an entry wherever the patterns give one, even if it is zero.
Sparse product(const SparseView& a, const SparseView& b);

// The number of multiplications in m'm, which bounds its number of entries.
double cross_product_work(const SparseView& m);

// m'm, refused if it would be too large.
Sparse cross_product(const SparseView& m);

}  // namespace semisar

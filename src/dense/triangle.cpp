#include "dense/triangle.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "dense/lanes.h"
#include "runtime/dispatch.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr Index kDepth = 8;  // a block has this many Lanes in each column
constexpr Index kBlockRows = kDepth * kLanes;
constexpr Index kMaxShares = 16;

double inner(const Lanes* const a, const Lanes* const b) {
  Lanes even = a[0] * b[0];
  Lanes odd = a[1] * b[1];
  for (Index i = 2; i < kDepth; i += 2) {
    even += a[i] * b[i];
    odd += a[i + 1] * b[i + 1];
  }
  const Lanes both = even + odd;
  const Lanes::Quad sum = both.low + both.high;
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

// Householder's reflections that zero a block beneath the triangle r.
void absorb(Block& block, RowMatrix& r) {
  const Index p = r.cols();
  vectorised([&] {
    for (Index j = 0; j < p; ++j) {
      const Lanes* const v = &block[j * kDepth];
      const double squares = inner(v, v);
      if (squares == 0) continue;
      const double pivot = -std::copysign(std::sqrt(square(r(j, j)) + squares), r(j, j));
      const double head = r(j, j) - pivot;
      const double scale = 1 / (pivot * head);
      r(j, j) = pivot;
      for (Index k = j + 1; k < p; ++k) {
        Lanes* const column = &block[k * kDepth];
        const double step = scale * (head * r(j, k) + inner(v, column));
        r(j, k) += step * head;
        for (Index i = 0; i < kDepth; ++i) column[i] += step * v[i];
      }
    }
  });
}

void absorb_rows(const std::initializer_list<MatrixRef> parts, const Index begin, const Index end,
                 RowMatrix& r) {
  Block block(r.cols() * kDepth);
  for (Index first = begin; first < end; first += kBlockRows) {
    const Index rows = std::min(kBlockRows, end - first);
    Lanes* place = block.data();
    for (const MatrixRef& part : parts) {
      for (Index j = 0; j < part.cols(); ++j, place += kDepth) {
        if (rows < kBlockRows) std::fill_n(place, kDepth, Lanes{});
        std::memcpy(place, part.col(j).data() + first, rows * sizeof(double));
      }
    }
    absorb(block, r);
    if ((first - begin) % (64 * kBlockRows) == 0) checkpoint();
  }
}

}  // namespace

Matrix upper_triangle(const std::initializer_list<MatrixRef> parts) {
  const Index n = parts.begin()->rows();
  Index p = 0;
  for (const MatrixRef& part : parts) p += part.cols();
  const Index shares = std::clamp<Index>(n / (kChunkRows + 50 * p), 1, kMaxShares);
  std::vector<RowMatrix> triangles(shares, RowMatrix::Zero(p, p));
  parallel_for(shares, [&](const Index share) {
    absorb_rows(parts, share * n / shares, (share + 1) * n / shares, triangles[share]);
  });
  for (Index share = 1; share < shares; ++share)
    absorb_rows({Matrix(triangles[share])}, 0, p, triangles.front());
  return triangles.front();
}

}  // namespace semisar

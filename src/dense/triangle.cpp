#include "dense/triangle.h"

#include <Eigen/Householder>
#include <algorithm>
#include <cstring>
#include <vector>

#include "dense/lanes.h"
#include "runtime/dispatch.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr Index kDepth = 16;  // a block has this many Lanes in each column
constexpr Index kBlockRows = kDepth * kLanes;
constexpr Index kStride = kDepth + 1;  // the element before a column holds the diagonal above it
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

// Householder's reflections I - tau (1, v)(1, v)' that zero a block beneath the triangle r. Columns
// that are proportional within a block leave rounding errors of rounding errors, whose squares
// underflow. Eigen's reflector allows for that, so it makes each one, and we only apply it.
void absorb(Block& block, RowMatrix& r) {
  const Index p = r.cols();
  vectorised([&] {
    for (Index j = 0; j < p; ++j) {
      Lanes* const v = &block[j * kStride + 1];
      double* const values = static_cast<double*>(static_cast<void*>(v));
      Eigen::Map<Eigen::Matrix<double, kBlockRows + 1, 1>> reflected(values - 1);
      reflected[0] = r(j, j);
      double tau = 0;
      reflected.makeHouseholderInPlace(tau, r(j, j));
      for (Index k = j + 1; k < p && tau != 0; ++k) {
        Lanes* const column = &block[k * kStride + 1];
        const double step = -tau * (r(j, k) + inner(v, column));
        r(j, k) += step;
        for (Index i = 0; i < kDepth; ++i) column[i] += step * v[i];
      }
    }
  });
}

void absorb_rows(const std::initializer_list<MatrixRef> parts, const Index begin, const Index end,
                 RowMatrix& r) {
  Block block(r.cols() * kStride + 1);
  for (Index first = begin; first < end; first += kBlockRows) {
    const Index rows = std::min(kBlockRows, end - first);
    Lanes* position = block.data() + 1;
    for (const MatrixRef& part : parts) {
      for (Index j = 0; j < part.cols(); ++j, position += kStride) {
        if (rows < kBlockRows) std::fill_n(position, kDepth, Lanes{});
        std::memcpy(position, part.col(j).data() + first, rows * sizeof(double));
      }
    }
    absorb(block, r);
    if ((first - begin) % (32 * kBlockRows) == 0) checkpoint();
  }
}

}  // namespace

Matrix upper_triangle(const std::initializer_list<MatrixRef> parts) {
  const Index n = parts.begin()->rows();
  Index p = 0;
  for (const MatrixRef& part : parts) p += part.cols();
  const Index most = n / (kChunkRows + 50 * p);
  const Index chunks =
      takes(FastPath::kSharedWork, most > 1) ? std::clamp<Index>(most, 2, kMaxShares) : 1;
  std::vector<RowMatrix> triangles(chunks, RowMatrix::Zero(p, p));
  parallel_for(chunks, [&](const Index chunk) {
    absorb_rows(parts, chunk * n / chunks, (chunk + 1) * n / chunks, triangles[chunk]);
  });
  for (Index chunk = 1; chunk < chunks; ++chunk)
    absorb_rows({Matrix(triangles[chunk])}, 0, p, triangles.front());
  return triangles.front();
}

}  // namespace semisar

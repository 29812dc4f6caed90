#include "dense/dense_update.h"

#include <algorithm>
#include <cstring>

#include "runtime/dispatch.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr Index kTileColumns = 4;
constexpr Index kDepthStep = 192;  // a packed strip of a stays in the first-level cache
constexpr Index kLongProduct = 1 << 22;

inline void pack_strip(const ConstStrided& a, const Index rows, const Index depth,
                       Lanes* const out) {
  if (rows == kLanes && a.row_step == 1) {
    for (Index k = 0; k < depth; ++k) std::memcpy(&out[k], &a(0, k), sizeof(Lanes));
    return;
  }
  for (Index k = 0; k < depth; ++k) {
    double column[kLanes] = {};
    for (Index i = 0; i < rows; ++i) column[i] = a(i, k);
    std::memcpy(&out[k], column, sizeof(Lanes));
  }
}

inline void pack_columns(const ConstStrided& b, const double* const scale, const Index columns,
                         const Index depth, double* out) {
  for (Index j = 0; j < columns; j += kTileColumns) {
    for (Index k = 0; k < depth; ++k) {
      const double factor = scale == nullptr ? 1.0 : scale[k];
      for (Index t = j; t < j + kTileColumns; ++t) *out++ = t < columns ? factor * b(t, k) : 0.0;
    }
  }
}

inline void subtract_column(const Strided& c, const Index rows, const Lanes& sum) {
  if (rows == kLanes && c.row_step == 1) {
    Lanes::Quad low;
    Lanes::Quad high;
    std::memcpy(&low, c.data, sizeof(low));
    std::memcpy(&high, c.data + 4, sizeof(high));
    low -= sum.low;
    high -= sum.high;
    std::memcpy(c.data, &low, sizeof(low));
    std::memcpy(c.data + 4, &high, sizeof(high));
    return;
  }
  double values[kLanes];
  std::memcpy(values, &sum, sizeof(values));
  for (Index i = 0; i < rows; ++i) c(i, 0) -= values[i];
}

// One 8 x 4 tile of the result, summed in registers.
inline void subtract_tile(const Strided& c, const Lanes* const a, const double* b,
                          const ProductShape& tile) {
  Lanes first{};
  Lanes second{};
  Lanes third{};
  Lanes fourth{};
  for (Index k = 0; k < tile.depth; ++k, b += kTileColumns) {
    first += b[0] * a[k];
    second += b[1] * a[k];
    third += b[2] * a[k];
    fourth += b[3] * a[k];
  }
  subtract_column(c, tile.rows, first);
  if (tile.columns > 1) subtract_column(c.from(0, 1), tile.rows, second);
  if (tile.columns > 2) subtract_column(c.from(0, 2), tile.rows, third);
  if (tile.columns > 3) subtract_column(c.from(0, 3), tile.rows, fourth);
}

}  // namespace

void DenseUpdate::subtract(const Strided& c, const ConstStrided& a, const ConstStrided& b,
                           const double* const scale, const ProductShape& shape) {
  if (shape.rows == 0 || shape.columns == 0) return;
  for (Index k = 0; k < shape.depth; k += kDepthStep) {
    const Index depth = std::min(kDepthStep, shape.depth - k);
    const std::size_t needed = (shape.columns + kTileColumns) * depth;
    if (packed_b_.size() < needed) packed_b_.resize(needed);
    packed_a_.resize(kDepthStep);
    vectorised([&] {
      pack_columns(b.from(0, k), scale == nullptr ? nullptr : scale + k, shape.columns, depth,
                   packed_b_.data());
      for (Index i = 0; i < shape.rows; i += kLanes) {
        const Index rows = std::min<Index>(kLanes, shape.rows - i);
        const Index columns = shape.lower_only ? std::min(shape.columns, i + rows) : shape.columns;
        pack_strip(a.from(i, k), rows, depth, packed_a_.data());
        for (Index j = 0; j < columns; j += kTileColumns) {
          subtract_tile(c.from(i, j), packed_a_.data(), packed_b_.data() + j * depth,
                        {rows, shape.columns - j, depth, false});
        }
      }
    });
    if (shape.rows * shape.columns * depth > kLongProduct) checkpoint();
  }
}

}  // namespace semisar

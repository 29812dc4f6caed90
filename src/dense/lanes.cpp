#include "dense/lanes.h"

#include <algorithm>
#include <array>

#include "runtime/dispatch.h"
#include "runtime/parallel.h"
#include "runtime/random.h"

namespace semisar {
namespace {

int lanes_in_use(const Index columns, const Index block) {
  return static_cast<int>(std::min<Index>(kLanes, columns - block * kLanes));
}

std::array<Lanes, 256> sign_table() {
  std::array<Lanes, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    for (int lane = 0; lane < kLanes; ++lane) {
      table[byte].set(lane, ((byte >> lane) & 1U) != 0 ? 1.0 : -1.0);
    }
  }
  return table;
}

}  // namespace

Block pack(const MatrixRef& m, const Index block) {
  Block packed(m.rows(), Lanes{});
  const int lanes = lanes_in_use(m.cols(), block);
  for (Index i = 0; i < m.rows(); ++i) {
    for (int lane = 0; lane < lanes; ++lane) packed[i].set(lane, m(i, block * kLanes + lane));
  }
  return packed;
}

void unpack(const Block& packed, const Index block, Matrix& m) {
  const int lanes = lanes_in_use(m.cols(), block);
  for (Index i = 0; i < m.rows(); ++i) {
    for (int lane = 0; lane < lanes; ++lane) m(i, block * kLanes + lane) = packed[i][lane];
  }
}

Vector lane_of(const Block& packed, const int lane) {
  Vector column(packed.size());
  for (Index i = 0; i < column.size(); ++i) column[i] = packed[i][lane];
  return column;
}

Matrix by_blocks(const MatrixRef& m, const Index rows, const std::function<void(Block&)>& map) {
  Matrix result = unfilled(rows, m.cols());
  parallel_columns(m.rows(), block_count(m.cols()), [&](const Index block) {
    Block packed = pack(m, block);
    map(packed);
    unpack(packed, block, result);
  });
  return result;
}

void project_out(const MatrixRef& q, Block& x) {
  vectorised([&] {
    for (Index j = 0; j < q.cols(); ++j) {
      const double* const column = q.col(j).data();
      Lanes along{};
      for (Index i = 0; i < q.rows(); ++i) along += column[i] * x[i];
      for (Index i = 0; i < q.rows(); ++i) x[i] -= column[i] * along;
    }
  });
}

Lanes dot(const Block& a, const Block& b) {
  Lanes sum{};
  vectorised([&] {
    Lanes running{};
    for (std::size_t i = 0; i < a.size(); ++i) running += a[i] * b[i];
    sum = running;
  });
  return sum;
}

const Lanes& random_signs(const std::uint64_t bits) {
  static const std::array<Lanes, 256> signs = sign_table();
  return signs[bits >> 56U];
}

void fill_probes(const Index block, Block& z) {
  parallel_rows(static_cast<Index>(z.size()), [&](const Index begin, const Index end) {
    RandomStream stream(block, begin);
    for (Index i = begin; i < end; ++i) z[i] = random_signs(stream.bits());
  });
}

void fill_unit_vectors(const Index block, Block& z) {
  std::fill(z.begin(), z.end(), Lanes{});
  const int lanes = lanes_in_use(static_cast<Index>(z.size()), block);
  for (int lane = 0; lane < lanes; ++lane) z[block * kLanes + lane].set(lane, 1.0);
}

}  // namespace semisar

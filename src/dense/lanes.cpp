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

// Calls task(j, begin, end) for every column j of m on one run of rows, and then on the next. The
// same rows of a block then stay in the first cache.
template <class Task>
void in_cached_runs(const MatrixRef& m, const Task& task) {
  constexpr Index kRun = 256;
  vectorised([&] {
    for (Index begin = 0; begin < m.rows(); begin += kRun) {
      for (Index j = 0; j < m.cols(); ++j) task(j, begin, std::min(m.rows(), begin + kRun));
    }
  });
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

Block cross(const MatrixRef& m, const Block& x) {
  Block sums(m.cols(), Lanes{});
  in_cached_runs(m, [&](const Index j, const Index begin, const Index end) {
    const double* const column = m.col(j).data();
    Lanes even{};  // two sums, so that neither waits for the other
    Lanes odd{};
    Index i = begin;
    for (; i + 1 < end; i += 2) {
      even += column[i] * x[i];
      odd += column[i + 1] * x[i + 1];
    }
    if (i < end) even += column[i] * x[i];
    sums[j] += even + odd;
  });
  return sums;
}

void project_out(const MatrixRef& q, Block& x) {
  const Block coordinates = cross(q, x);
  in_cached_runs(q, [&](const Index j, const Index begin, const Index end) {
    const double* const column = q.col(j).data();
    const Lanes along = coordinates[j];
    for (Index i = begin; i < end; ++i) x[i] -= column[i] * along;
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

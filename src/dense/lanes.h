#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <vector>

#include "dense/types.h"
#include "runtime/dispatch.h"

namespace semisar {

constexpr int kLanes = 8;

// One row of eight vectors that are worked on together: a cache line, and two AVX registers.
// Sparse kernels are written once for a Value that is either double or Lanes.
struct alignas(64) Lanes {
  using Quad = double __attribute__((vector_size(32)));
  Quad low;
  Quad high;

  double operator[](const int lane) const { return lane < 4 ? low[lane] : high[lane - 4]; }

  void set(const int lane, const double value) {
    if (lane < 4) {
      low[lane] = value;
    } else {
      high[lane - 4] = value;
    }
  }
};

inline Lanes operator+(const Lanes& a, const Lanes& b) { return {a.low + b.low, a.high + b.high}; }
inline Lanes operator-(const Lanes& a, const Lanes& b) { return {a.low - b.low, a.high - b.high}; }
inline Lanes operator*(const Lanes& a, const Lanes& b) { return {a.low * b.low, a.high * b.high}; }
inline Lanes operator*(const double a, const Lanes& b) { return {a * b.low, a * b.high}; }
inline void operator+=(Lanes& a, const Lanes& b) { a = a + b; }
inline void operator-=(Lanes& a, const Lanes& b) { a = a - b; }

inline Lanes broadcast(const double a) {
  return {Lanes::Quad{a, a, a, a}, Lanes::Quad{a, a, a, a}};
}

inline Lanes positive_part(const Lanes& a) {
  const Lanes::Quad zero{};
  return {a.low > zero ? a.low : zero, a.high > zero ? a.high : zero};
}

inline double lane_sum(const Lanes& a) {
  double sum = 0;
  for (int lane = 0; lane < kLanes; ++lane) sum += a[lane];
  return sum;
}

inline bool all_at_most(const double a, const double b) { return a <= b; }

inline bool all_at_most(const Lanes& a, const Lanes& b) {
  for (int lane = 0; lane < kLanes; ++lane) {
    if (!(a[lane] <= b[lane])) return false;
  }
  return true;
}

// The length of a step of conjugate gradients. A lane that is solved already takes none.
inline double quotient(const double a, const double b) { return b > 0 ? a / b : 0; }

inline Lanes quotient(const Lanes& a, const Lanes& b) {
  Lanes result{};
  for (int lane = 0; lane < kLanes; ++lane) result.set(lane, quotient(a[lane], b[lane]));
  return result;
}

using Block = LargeVector<Lanes>;

inline Index block_count(const Index columns) { return (columns + kLanes - 1) / kLanes; }

// Columns 8 * block onwards of m, padded with zeros, and back.
Block pack(const MatrixRef& m, Index block);
void unpack(const Block& packed, Index block, Matrix& m);
Vector lane_of(const Block& packed, int lane);

// Passes the columns of m through a map that overwrites a block with one of `rows` rows.
Matrix by_blocks(const MatrixRef& m, Index rows, const std::function<void(Block&)>& map);

// m'x, with a row for each column of m.
Block cross(const MatrixRef& m, const Block& x);

// Takes the orthonormal columns q out of each lane.
void project_out(const MatrixRef& q, Block& x);

// Multiplies each row of x by its scale, or `divides` it by that. A Value is a double or Lanes.
template <class Value>
void scale_rows(const Vector& scales, const bool divides, Value* const x) {
  vectorised([x, by = scales.data(), n = scales.size(), divides] {
    for (Index i = 0; i < n; ++i) x[i] = (divides ? 1 / by[i] : by[i]) * x[i];
  });
}

// The inner product of each lane.
Lanes dot(const Block& a, const Block& b);

// Eight signs from random bits.
const Lanes& random_signs(std::uint64_t bits);

// Fills z with random signs. The same block number always gives the same signs.
void fill_probes(Index block, Block& z);

// Fills z with columns 8 * block onwards of the identity matrix.
void fill_unit_vectors(Index block, Block& z);

}  // namespace semisar

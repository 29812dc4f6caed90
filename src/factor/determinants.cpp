#include "factor/determinants.h"

#include <algorithm>
#include <array>

#include "factor/assembly.h"
#include "factor/factor.h"
#include "runtime/dispatch.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

// Small fronts cost more to find and fill than to eliminate. So where most are small, four matrices
// go through them together, one in each lane of a register.
namespace semisar {
namespace {

constexpr int kTogether = 4;
constexpr int kPivotGroup = 4;
constexpr double kSmallFronts = 100;  // the mean length of a column, by entry, up to which it pays
constexpr Index kLargestFront = 512;  // four of these fill the cache
constexpr double kSmallWork = 2e5;    // not worth starting a thread for

struct alignas(32) Four {
  Lanes::Quad lanes;

  void operator+=(const Four& other) { lanes += other.lanes; }
};

struct FourMatrices {
  std::array<const double*, kTogether> values;

  Four operator[](const int p) const {
    return {Lanes::Quad{values[0][p], values[1][p], values[2][p], values[3][p]}};
  }
};

// Applies the pivots from `first` on to the columns from `begin` to `end`. A pivot's column is left
// unscaled, with the pivot's reciprocal on the diagonal.
template <int kPivots>
void apply_pivots(Assembly<Four>& work, const Index size, const Index first, const Index begin,
                  const Index end) {
  for (int side = 0; side < work.sides(); ++side) {
    const Four* const block = work.dense(side) + first * size;
    const Four* const other = work.opposite(side) + first * size;
    for (Index k = begin; k < end; ++k) {
      std::array<Four, kPivots> factors{};
#pragma GCC unroll 4
      for (int j = 0; j < kPivots; ++j) {
        factors[j].lanes = other[k + j * size].lanes * block[first + j + j * size].lanes;
      }
      Four* const target = work.dense(side) + k * size;
      for (Index i = k; i < size; ++i) {
        Four sum = target[i];
#pragma GCC unroll 4
        for (int j = 0; j < kPivots; ++j) sum.lanes -= factors[j].lanes * block[i + j * size].lanes;
        target[i] = sum;
      }
    }
  }
}

void eliminate(Assembly<Four>& work, const Front& front, Matrix& pivots) {
  const Index size = front.size;
  for (Index begin = 0; begin < front.pivots; begin += kPivotGroup) {
    const Index end = std::min<Index>(begin + kPivotGroup, front.pivots);
    for (Index j = begin; j < end; ++j) {
      const Four pivot = work.dense(0)[j + j * size];
      for (int lane = 0; lane < kTogether; ++lane)
        pivots(front.first + j, lane) = pivot.lanes[lane];
      for (int side = 0; side < work.sides(); ++side) {
        work.dense(side)[j + j * size].lanes = 1.0 / pivot.lanes;
      }
      apply_pivots<1>(work, size, j, j + 1, end);
    }
    if (end - begin == kPivotGroup) {
      apply_pivots<kPivotGroup>(work, size, begin, end, size);
    } else if (end - begin == 3) {
      apply_pivots<3>(work, size, begin, end, size);
    } else if (end - begin == 2) {
      apply_pivots<2>(work, size, begin, end, size);
    } else {
      apply_pivots<1>(work, size, begin, end, size);
    }
  }
}

// The pivots, with a column for each matrix.
Matrix four_pivots(const Analysis& analysis, const FourMatrices& matrices, const bool symmetric) {
  Matrix pivots = unfilled(analysis.size(), kTogether);
  Assembly<Four> work(analysis, symmetric ? 1 : 2);
  vectorised([&] {
    for (const Front& front : analysis.fronts()) {
      work.assemble(front, matrices);
      eliminate(work, front, pivots);
      work.push_update(front);
      if (front.size > 64) checkpoint();
    }
  });
  return pivots;
}

}  // namespace

Vector log_abs_determinants(const Analysis& analysis, const Index count,
                            const std::function<Vector(Index)>& values, const bool symmetric) {
  const Elimination& plan = analysis.plan();
  const bool are_small =
      plan.flops < kSmallFronts * plan.fill && analysis.largest_front() <= kLargestFront;
  const bool together = takes(FastPath::kFourDeterminants, count > 2 && are_small);
  const Index batches = together ? (count + kTogether - 1) / kTogether : count;
  Vector result(count);
  Progress progress("Log-determinants", batches);
  const auto run = [&](const Index batch) {
    const Index first = batch * count / batches;
    const Index used = (batch + 1) * count / batches - first;
    if (together) {
      std::array<Vector, kTogether> held;
      FourMatrices matrices{};
      for (Index lane = 0; lane < kTogether; ++lane) {
        if (lane < used) held[lane] = values(first + lane);
        matrices.values[lane] = held[std::min(lane, used - 1)].data();
      }
      const Matrix pivots = four_pivots(analysis, matrices, symmetric);
      for (Index lane = 0; lane < used; ++lane) {
        result[first + lane] = log_abs_product(pivots.col(lane));
      }
    } else {
      result[first] =
          Factor(analysis, values(first), symmetric, Keep::kDeterminant).log_abs_determinant();
    }
    progress.advance();
  };
  if (!takes(FastPath::kSharedWork, plan.flops + 100 * plan.fill >= kSmallWork)) {
    for (Index batch = 0; batch < batches; ++batch) run(batch);
  } else {
    parallel_for(batches, run);
  }
  return result;
}

}  // namespace semisar

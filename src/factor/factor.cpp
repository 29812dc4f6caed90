#include "factor/factor.h"

#include <algorithm>
#include <cmath>

#include "dense/dense_update.h"
#include "factor/assembly.h"
#include "runtime/dispatch.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

constexpr int kPanelWidth = 8;
constexpr int kSmallFront =
    12;  // below this, packing for the dense kernel costs more than it saves

// Eliminates the pivots of one front after another.
class Workspace : public Assembly<double> {
 public:
  using Assembly::Assembly;

  void eliminate(const Front& front, double* const pivots) {
    const bool small = !takes(FastPath::kBlockedFronts, front.size > kSmallFront);
    for (int begin = 0; begin < front.pivots; begin += kPanelWidth) {
      const int end = std::min(front.pivots, begin + kPanelWidth);
      if (!small) update(front, begin, end - begin, begin, pivots);
      for (int j = begin; j < end; ++j)
        eliminate_column(front, j, small ? front.size : end, pivots);
    }
    if (!small) update(front, front.pivots, front.below(), front.pivots, pivots);
  }

 private:
  // Applies the first `depth` pivots to `columns` columns from `first` on.
  void update(const Front& front, const int first, const int columns, const int depth,
              const double* const pivots) {
    for (int side = 0; side < sides(); ++side) {
      const Strided block{dense(side), 1, front.size};
      const Strided other{opposite(side), 1, front.size};
      kernel_.subtract(block.from(first, first), block.from(first, 0), other.from(first, 0), pivots,
                       {front.size - first, columns, depth, true});
    }
  }

  // Scales column j and applies it to the columns before `end`.
  void eliminate_column(const Front& front, const Index j, const Index end, double* const pivots) {
    const Index size = front.size;
    const double pivot = pivots[j] = dense(0)[j + j * size];
    const double reciprocal = 1.0 / pivot;
    for (int side = 0; side < sides(); ++side) {
      double* const column = dense(side) + j * size;
      for (Index i = j + 1; i < size; ++i) column[i] *= reciprocal;
    }
    for (int side = 0; side < sides(); ++side) {
      const double* const column = dense(side) + j * size;
      for (Index k = j + 1; k < end; ++k) {
        const double factor = pivot * opposite(side)[k + j * size];
        double* const target = dense(side) + k * size;
        Eigen::Map<Vector>(target + k, size - k) -=
            factor * Eigen::Map<const Vector>(column + k, size - k);
      }
    }
  }

  DenseUpdate kernel_;
};

}  // namespace

Factor::Factor(const Analysis& analysis, const Vector& values, const bool symmetric,
               const Keep keep)
    : analysis_(analysis), sides_(symmetric ? 1 : 2), pivots_(analysis.size()) {
  const int kept_sides = keep == Keep::kFactors ? sides_ : 0;
  for (int side = 0; side < kept_sides; ++side)
    panels_[side] = unfilled<Vector>(analysis.panel_size());
  Workspace work(analysis, sides_);
  Progress progress("Factorising", analysis.panel_size());
  for (const Front& front : analysis.fronts()) {
    work.assemble(front, values);
    work.eliminate(front, pivots_.data() + front.first);
    work.push_update(front);
    const Index entries = static_cast<Index>(front.size) * front.pivots;
    for (int side = 0; side < kept_sides; ++side) {
      std::copy_n(work.dense(side), entries, panels_[side].data() + front.panel_start);
    }
    if (front.size > 64) progress.advance(entries);
  }
}

// Pivots are multiplied in short runs, which saves most of the logarithms, and the sum is
// compensated because callers take differences of nearby determinants.
double log_abs_product(const VectorRef& pivots) {
  constexpr Index kRun = 8;
  double sum = 0;
  double lost = 0;
  for (Index i = 0; i < pivots.size(); i += kRun) {
    const auto run = pivots.segment(i, std::min(kRun, pivots.size() - i)).array().abs();
    const bool in_range = run.minCoeff() > 1e-30 && run.maxCoeff() < 1e30;  // so is their product
    const double term = (in_range ? std::log(run.prod()) : run.log().sum()) - lost;
    const double next = sum + term;
    lost = (next - sum) - term;
    sum = next;
  }
  return sum;
}

bool Factor::pivots_positive() const { return (pivots_.array() > 0).all(); }

template <class Value>
void Factor::solve(Value* const x, const bool transposed) const {
  const std::vector<int>& order = analysis_.plan().order;
  const std::vector<Front>& fronts = analysis_.fronts();
  std::vector<Value> permuted(order.size());
  Value* const y = permuted.data();
  vectorised([&] {
    for (std::size_t step = 0; step < order.size(); ++step) y[step] = x[order[step]];
    for (const Front& front : fronts) {
      const int* const rows = analysis_.rows(front);
      const double* column = panel(front, transposed ? 1 : 0);
      for (int j = 0; j < front.pivots; ++j, column += front.size) {
        const Value known = y[front.first + j];
        for (int i = j + 1; i < front.size; ++i) y[rows[i]] -= column[i] * known;
      }
    }
    for (auto front = fronts.rbegin(); front != fronts.rend(); ++front) {
      const int* const rows = analysis_.rows(*front);
      for (Index j = front->pivots - 1; j >= 0; --j) {
        const double* const column = panel(*front, transposed ? 0 : 1) + j * front->size;
        Value sum = (1.0 / pivots_[front->first + j]) * y[front->first + j];
        for (Index i = j + 1; i < front->size; ++i) sum -= column[i] * y[rows[i]];
        y[front->first + j] = sum;
      }
    }
    for (std::size_t step = 0; step < order.size(); ++step) x[order[step]] = y[step];
  });
  checkpoint();
}

template void Factor::solve<double>(double*, bool) const;
template void Factor::solve<Lanes>(Lanes*, bool) const;

}  // namespace semisar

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

constexpr Index kPanelWidth = 8;
constexpr Index kBlockWidth = 128;  // the pivots and the columns of one share of a large front

// A run of rows or of columns of a front.
struct Run {
  Index begin;
  Index end;

  Index size() const { return end - begin; }
};

// Eliminates the pivots of one front after another.
class Workspace : public Assembly<double> {
 public:
  using Assembly::Assembly;

  void eliminate(const Front& front, double* const pivots) {
    size_ = front.size;
    pivots_ = pivots;
    if (!takes(FastPath::kBlockedFronts, front.size > kSmallFront)) {
      for (Index j = 0; j < front.pivots; ++j) eliminate_column(j, size_, {0, size_});
    } else if (is_shared(size_)) {
      for (Index first = 0; first < front.pivots; first += kBlockWidth) {
        eliminate_shared({first, std::min<Index>(front.pivots, first + kBlockWidth)});
      }
    } else {
      eliminate_block({0, front.pivots}, {0, size_}, kernel_);
      update({0, front.pivots}, {front.pivots, size_}, {front.pivots, size_}, kernel_);
    }
  }

 private:
  // The block's own square comes first. Then the rows below it are independent of each other, and
  // so are the columns after it.
  void eliminate_shared(const Run& block) {
    eliminate_block(block, block, kernel_);
    const Index rest = size_ - block.end;
    parallel_runs(rest, kBlockWidth, [&](const Index begin, const Index end) {
      DenseUpdate kernel;
      eliminate_block(block, {block.end + begin, block.end + end}, kernel);
    });
    parallel_runs(rest, kBlockWidth, [&](const Index begin, const Index end) {
      DenseUpdate kernel;
      update(block, {block.end + begin, block.end + end}, {block.end + begin, size_}, kernel);
    });
  }

  // Finishes some rows of a block of pivot columns, to which the earlier pivots have been applied.
  void eliminate_block(const Run& block, const Run& rows, DenseUpdate& kernel) {
    for (Index begin = block.begin; begin < block.end; begin += kPanelWidth) {
      const Run panel{begin, std::min(block.end, begin + kPanelWidth)};
      update({block.begin, begin}, panel, {std::max(begin, rows.begin), rows.end}, kernel);
      for (Index j = panel.begin; j < panel.end; ++j) eliminate_column(j, panel.end, rows);
    }
  }

  // Applies finished pivots to a part of the lower triangle.
  void update(const Run& applied, const Run& columns, const Run& rows, DenseUpdate& kernel) {
    for (int side = 0; side < sides(); ++side) {
      const Strided block{dense(side), 1, size_};
      const Strided other{opposite(side), 1, size_};
      kernel.subtract(block.from(rows.begin, columns.begin), block.from(rows.begin, applied.begin),
                      other.from(columns.begin, applied.begin), pivots_ + applied.begin,
                      {rows.size(), columns.size(), applied.size(), rows.begin == columns.begin});
    }
  }

  // Scales these rows of column j, and applies them to the columns before `end`.
  void eliminate_column(const Index j, const Index end, const Run& rows) {
    if (j >= rows.begin) pivots_[j] = dense(0)[j + j * size_];
    const double pivot = pivots_[j];
    const double reciprocal = 1.0 / pivot;
    for (int side = 0; side < sides(); ++side) {
      double* const column = dense(side) + j * size_;
      for (Index i = std::max(j + 1, rows.begin); i < rows.end; ++i) column[i] *= reciprocal;
    }
    for (int side = 0; side < sides(); ++side) {
      const double* const column = dense(side) + j * size_;
      for (Index k = j + 1; k < end; ++k) {
        const double factor = pivot * opposite(side)[k + j * size_];
        const Index first = std::max(k, rows.begin);
        Eigen::Map<Vector>(dense(side) + k * size_ + first, rows.end - first) -=
            factor * Eigen::Map<const Vector>(column + first, rows.end - first);
      }
    }
  }

  DenseUpdate kernel_;
  Index size_ = 0;
  double* pivots_ = nullptr;
};

}  // namespace

Factor::Factor(const Analysis& analysis, const Vector& values, const bool symmetric,
               const Keep keep)
    : analysis_(analysis), sides_(symmetric ? 1 : 2), pivots_(analysis.size()) {
  const int kept_sides = keep == Keep::kFactors ? sides_ : 0;
  for (int side = 0; side < kept_sides; ++side)
    panels_[side] = unfilled<Vector>(analysis.panel_size());
  Progress progress("Factorising", analysis.panel_size());
  const auto eliminate = [&](Workspace& work, const int first, const int end) {
    for (int f = first; f < end; ++f) {
      const Front& front = analysis.fronts()[f];
      work.assemble(front, values);
      work.eliminate(front, pivots_.data() + front.first);
      work.push_update(front);
      const Index size = front.size;
      for (int side = 0; side < kept_sides; ++side) {
        over_columns(front.pivots, [&](const Index begin, const Index last) {
          std::copy(work.dense(side) + begin * size, work.dense(side) + last * size,
                    panels_[side].data() + front.panel_start + begin * size);
        });
      }
      if (size > 64) progress.advance(size * front.pivots);
    }
  };
  const std::vector<Branch>& branches = analysis.branches();
  std::vector<Workspace::Updates> updates(branches.size());
  parallel_for(static_cast<Index>(branches.size()), [&](const Index b) {
    Workspace work(analysis, sides_);
    eliminate(work, branches[b].first, branches[b].end);
    updates[b] = work.waiting_updates();
  });
  Workspace trunk(analysis, sides_);
  int next = 0;
  for (std::size_t b = 0; b < branches.size(); ++b) {
    eliminate(trunk, next, branches[b].first);
    trunk.push_updates(std::move(updates[b]));
    next = branches[b].end;
  }
  eliminate(trunk, next, static_cast<int>(analysis.fronts().size()));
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

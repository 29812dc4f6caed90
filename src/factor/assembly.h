#pragma once

#include <algorithm>
#include <array>

#include "factor/analysis.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {

// The threads share the work within a front of the trunk that is larger than this.
constexpr Index kSharedFront = 320;

inline bool is_shared(const Index front_size) {
  return takes(FastPath::kSharedWork, front_size > kSharedFront);
}

// Runs task(begin, end) on runs of `width` that cover [0, count).
template <class Task>
void parallel_runs(const Index count, const Index width, const Task& task) {
  parallel_for((count + width - 1) / width,
               [&](const Index run) { task(run * width, std::min(count, (run + 1) * width)); });
}

// The same for copying the columns of a square, which threads speed up only if it is large.
template <class Task>
void over_columns(const Index count, const Task& task) {
  if (count > 512) return parallel_runs(count, 64, task);
  task(0, count);
}

// The front being eliminated and the stack of updates that wait for their parents. A symmetric
// matrix has one side, and any other has its transpose as a second. Each uses its lower triangle.
template <class Value>
class Assembly {
 public:
  using Updates = std::array<LargeVector<Value>, 2>;

  Assembly(const Analysis& analysis, const int sides) : analysis_(analysis), sides_(sides) {}

  int sides() const { return sides_; }
  Value* dense(const int side) { return dense_[side].data(); }
  Value* opposite(const int side) { return dense_[sides_ - 1 - side].data(); }

  // values[p] is the entry at position p of the pattern.
  template <class Values>
  void assemble(const Front& front, const Values& values) {
    // Callers watch the large fronts, and there may be millions of small ones between them.
    if ((front.first + front.pivots) % 65536 < front.pivots) checkpoint();
    const Index size = front.size;
    for (int side = 0; side < sides_; ++side) {
      if (static_cast<Index>(dense_[side].size()) < size * size) {
        dense_[side] = LargeVector<Value>(
            std::min(2 * size * size, analysis_.largest_front() * analysis_.largest_front()));
      }
      Value* const block = dense(side);
      over_columns(size, [=](const Index begin, const Index end) {
        std::fill(block + begin * size, block + end * size, Value{});
      });
      for (Index e = front.entries_start; e < front.entries_end; ++e) {
        const FrontEntry& entry = analysis_.entries()[e];
        block[entry.row + entry.column * size] = values[side == 0 ? entry.lower : entry.upper];
      }
      add_children(front, side);
    }
  }

  void push_update(const Front& front) {
    const Index below = front.below();
    const std::size_t start = grow(update_size(front));
    for (int side = 0; side < sides_; ++side) {
      over_columns(below, [&](const Index begin, const Index end) {
        Value* out = stack_[side].data() + start + column_start(below, begin);
        for (Index j = front.pivots + begin; j < front.pivots + end; ++j) {
          const Value* const column = dense(side) + j * front.size;
          for (Index i = j; i < front.size; ++i) *out++ = column[i];
        }
      });
    }
  }

  // The updates that a branch leaves, and the same put on the stack of the trunk.
  Updates waiting_updates() const {
    Updates updates;
    for (int side = 0; side < sides_; ++side) {
      updates[side].assign(stack_[side].data(), stack_[side].data() + top_);
    }
    return updates;
  }

  void push_updates(const Updates updates) {
    const std::size_t start = grow(updates[0].size());
    for (int side = 0; side < sides_; ++side) {
      std::copy(updates[side].begin(), updates[side].end(), stack_[side].data() + start);
    }
  }

 private:
  // In a lower triangle that is packed by columns.
  static Index column_start(const Index size, const Index column) {
    return column * (2 * size - column + 1) / 2;
  }

  static std::size_t update_size(const Front& front) {
    return column_start(front.below(), front.below());
  }

  // Makes room on the stack, and returns where it starts.
  std::size_t grow(const std::size_t count) {
    top_ += count;
    for (int side = 0; side < sides_; ++side) {
      if (stack_[side].size() < top_) stack_[side].resize(top_ + top_ / 2);
    }
    return top_ - count;
  }

  // The last side takes the children's updates off the stack.
  void add_children(const Front& front, const int side) {
    const std::vector<Front>& fronts = analysis_.fronts();
    std::size_t start = top_;
    for (int c = front.first_child; c != -1; c = fronts[c].next_sibling) {
      start -= update_size(fronts[c]);
    }
    const Value* first = stack_[side].data() + start;
    Value* const block = dense(side);
    const Index size = front.size;
    for (int c = front.first_child; c != -1; c = fronts[c].next_sibling) {
      const int* const positions = analysis_.positions(fronts[c]);
      const Index below = fronts[c].below();
      over_columns(below, [=](const Index begin, const Index end) {
        const Value* update = first + column_start(below, begin);
        for (Index j = begin; j < end; ++j) {
          Value* const column = block + positions[j] * size;
          for (Index i = j; i < below; ++i) column[positions[i]] += *update++;
        }
      });
      first += update_size(fronts[c]);
    }
    if (side == sides_ - 1) top_ = start;
  }

  const Analysis& analysis_;
  const int sides_;
  std::array<LargeVector<Value>, 2> dense_;
  Updates stack_;
  std::size_t top_ = 0;
};

}  // namespace semisar

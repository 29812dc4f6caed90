#pragma once

#include <algorithm>
#include <array>

#include "factor/analysis.h"
#include "runtime/monitor.h"

namespace semisar {

// The front being eliminated and the stack of updates that wait for their parents. A symmetric
// matrix has one side, and any other has its transpose as a second. Each uses its lower triangle.
template <class Value>
class Assembly {
 public:
  Assembly(const Analysis& analysis, const int sides) : analysis_(analysis), sides_(sides) {
    for (int side = 0; side < sides; ++side) {
      dense_[side].resize(analysis.largest_front() * analysis.largest_front());
    }
  }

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
      Value* const block = dense(side);
      std::fill_n(block, size * size, Value{});
      for (Index e = front.entries_start; e < front.entries_end; ++e) {
        const FrontEntry& entry = analysis_.entries()[e];
        block[entry.row + entry.column * size] = values[side == 0 ? entry.lower : entry.upper];
      }
      add_children(front, side);
    }
  }

  void push_update(const Front& front) {
    const std::size_t end = top_ + update_size(front);
    for (int side = 0; side < sides_; ++side) {
      if (stack_[side].size() < end) stack_[side].resize(end + end / 2);
      Value* out = stack_[side].data() + top_;
      for (Index j = front.pivots; j < front.size; ++j) {
        const Value* const column = dense(side) + j * front.size;
        for (Index i = j; i < front.size; ++i) *out++ = column[i];
      }
    }
    top_ = end;
  }

 private:
  static std::size_t update_size(const Front& front) {
    return static_cast<std::size_t>(front.below()) * (front.below() + 1) / 2;
  }

  // The last side takes the children's updates off the stack.
  void add_children(const Front& front, const int side) {
    const std::vector<Front>& fronts = analysis_.fronts();
    std::size_t start = top_;
    for (int c = front.first_child; c != -1; c = fronts[c].next_sibling) {
      start -= update_size(fronts[c]);
    }
    const Value* update = stack_[side].data() + start;
    for (int c = front.first_child; c != -1; c = fronts[c].next_sibling) {
      const int* const positions = analysis_.positions(fronts[c]);
      const int below = fronts[c].below();
      for (int j = 0; j < below; ++j) {
        Value* const column = dense(side) + static_cast<Index>(positions[j]) * front.size;
        for (int i = j; i < below; ++i) column[positions[i]] += *update++;
      }
    }
    if (side == sides_ - 1) top_ = start;
  }

  const Analysis& analysis_;
  const int sides_;
  std::array<LargeVector<Value>, 2> dense_;
  std::array<LargeVector<Value>, 2> stack_;
  std::size_t top_ = 0;
};

}  // namespace semisar

#include <algorithm>

#include "dense/dense_update.h"
#include "factor/factor.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

// With Z the inverse of L D U, Z L is upper triangular with diagonal 1 / D. So column j of Z,
// from the diagonal down, follows from the columns after it, and row j likewise from U Z. The
// rows of a front are closed under this recurrence, so fronts are visited from the root down.
namespace semisar {
namespace {

constexpr int kBlockWidth = 16;
constexpr int kSmallFront = 12;

class FrontInverse {
 public:
  FrontInverse(const Strided& z, const std::array<ConstStrided, 2>& factors, const int sides,
               const int size, DenseUpdate& kernel)
      : z_{z, z.transposed()}, factors_(factors), sides_(sides), size_(size), kernel_(kernel) {}

  // Fills rows and columns [begin, end), given those from `end` on. They start as zeros.
  void fill(const int begin, const int end, const double* const pivots) const {
    const bool small = !takes(FastPath::kBlockedFronts, size_ > kSmallFront);
    if (!small) fill_below(begin, end);
    const int reach = small ? size_ : end;
    for (int j = end - 1; j >= begin; --j) {
      for (int side = 0; side < sides_; ++side) finish_column(side, j, j + 1, reach, reach);
      if (sides_ == 1) mirror(j, j + 1, reach);
      z_[0](j, j) += 1.0 / pivots[j];
      finish_column(0, j, j, j + 1, reach);
    }
  }

 private:
  // The part below the block, and what it adds to the block's own square.
  void fill_below(const int begin, const int end) const {
    const int width = end - begin;
    const int rest = size_ - end;
    if (rest == 0) return;
    for (int side = 0; side < sides_; ++side) {
      kernel_.subtract(z_[side].from(end, begin), z_[side].from(end, end),
                       factors_[side].from(end, begin).transposed(), nullptr,
                       {rest, width, rest, false});
      for (int j = end - 1; j >= begin; --j) finish_column(side, j, end, size_, end);
    }
    for (int j = begin; j < end && sides_ == 1; ++j) mirror(j, end, size_);
    // Each side contributes its own triangle of the square, and side 0 the diagonal.
    double square[kBlockWidth * kBlockWidth];
    for (int side = 0; side < sides_; ++side) {
      std::fill_n(square, width * width, 0.0);
      const Strided sums{square, 1, width};
      kernel_.subtract(sums, z_[side].from(begin, end),
                       factors_[side].from(end, begin).transposed(), nullptr,
                       {width, width, rest, true});
      for (int j = 0; j < width; ++j) {
        for (int i = j + side; i < width; ++i) z_[side](begin + i, begin + j) = sums(i, j);
      }
    }
  }

  // Subtracts the terms of columns (j, reach) from rows [first, last) of column j.
  void finish_column(const int side, const int j, const int first, const int last,
                     const int reach) const {
    const Strided z = z_[side];
    for (int k = j + 1; k < reach; ++k) {
      const double factor = factors_[side](k, j);
      for (int i = first; i < last; ++i) z(i, j) -= z(i, k) * factor;
    }
  }

  void mirror(const int j, const int first, const int last) const {
    for (int i = first; i < last; ++i) z_[0](j, i) = z_[0](i, j);
  }

  const std::array<Strided, 2> z_;
  const std::array<ConstStrided, 2> factors_;
  const int sides_;
  const int size_;
  DenseUpdate& kernel_;
};

void pop_known_square(const Front& front, const Strided& z, std::vector<double>& stack) {
  const Index below = front.below();
  const std::size_t start = stack.size() - below * below;
  for (Index j = 0; j < below; ++j) {
    std::copy_n(stack.data() + start + j * below, below, &z(front.pivots, front.pivots + j));
  }
  stack.resize(start);
}

void push_child_squares(const Analysis& analysis, const Front& front, const Strided& z,
                        std::vector<double>& stack) {
  for (int c = front.first_child; c != -1; c = analysis.fronts()[c].next_sibling) {
    const Front& child = analysis.fronts()[c];
    const int* const positions = analysis.positions(child);
    for (int j = 0; j < child.below(); ++j) {
      for (int i = 0; i < child.below(); ++i) stack.push_back(z(positions[i], positions[j]));
    }
  }
}

}  // namespace

Vector Factor::selected_inverse() const {
  const std::vector<FrontEntry>& entries = analysis_.entries();
  Vector inverse(2 * static_cast<Index>(entries.size()) - analysis_.size());
  Vector dense(analysis_.largest_front() * analysis_.largest_front());
  std::vector<double> stack;
  DenseUpdate kernel;
  Progress progress("Inverting", analysis_.panel_size());
  for (auto front = analysis_.fronts().rbegin(); front != analysis_.fronts().rend(); ++front) {
    const Index size = front->size;
    const Strided z{dense.data(), 1, size};
    std::fill_n(dense.data(), size * size, 0.0);
    pop_known_square(*front, z, stack);
    const std::array<ConstStrided, 2> factors{ConstStrided{panel(*front, 0), 1, size},
                                              ConstStrided{panel(*front, 1), 1, size}};
    const FrontInverse block(z, factors, sides_, front->size, kernel);
    for (int end = front->pivots; end > 0; end -= kBlockWidth) {
      block.fill(std::max(0, end - kBlockWidth), end, pivots_.data() + front->first);
    }
    for (Index e = front->entries_start; e < front->entries_end; ++e) {
      inverse[entries[e].lower] = z(entries[e].row, entries[e].column);
      inverse[entries[e].upper] = z(entries[e].column, entries[e].row);
    }
    push_child_squares(analysis_, *front, z, stack);
    if (size > 64) progress.advance(size * front->pivots);
  }
  return inverse;
}

}  // namespace semisar

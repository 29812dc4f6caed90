#include <algorithm>

#include "dense/dense_update.h"
#include "factor/assembly.h"
#include "factor/factor.h"

// With Z the inverse of L D U, Z L is upper triangular with diagonal 1 / D. So column j of Z,
// from the diagonal down, follows from the columns after it, and row j likewise from U Z. The
// rows of a front are closed under this recurrence, so fronts are visited from the root down.
namespace semisar {
namespace {

constexpr int kNarrowBlock = 16;
constexpr int kWideBlock = 48;
constexpr int kSharedRows = 128;

class FrontInverse {
 public:
  FrontInverse(const Strided& z, const std::array<ConstStrided, 2>& factors, const int sides,
               const int size, DenseUpdate& kernel)
      : z_{z, z.transposed()}, factors_(factors), sides_(sides), size_(size), kernel_(kernel) {}

  // Fills rows and columns [begin, end), given those from `end` on. They start as zeros.
  void fill(const int begin, const int end, const double* const pivots) const {
    const bool small = !takes(FastPath::kBlockedFronts, size_ > kSmallFront);
    if (!small && end < size_) fill_below(begin, end);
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
    if (is_shared(size_)) {
      parallel_runs(rest, kSharedRows, [&](const Index first, const Index last) {
        DenseUpdate kernel;
        fill_rows(begin, end, end + static_cast<int>(first), end + static_cast<int>(last), kernel);
      });
    } else {
      fill_rows(begin, end, end, size_, kernel_);
    }
    // Each side contributes its own triangle of the square, and side 0 the diagonal.
    double square[kWideBlock * kWideBlock];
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

  // Rows [first, last) of that part.
  void fill_rows(const int begin, const int end, const int first, const int last,
                 DenseUpdate& kernel) const {
    const auto subtract = [&](const int side, const int from, const int to, const int known,
                              const int reach) {
      kernel.subtract(z_[side].from(first, from), z_[side].from(first, known),
                      factors_[side].from(known, from).transposed(), nullptr,
                      {last - first, to - from, reach - known, false});
    };
    for (int side = 0; side < sides_; ++side) {
      subtract(side, begin, end, end, size_);
      for (int to = end; to > begin; to -= kLanes) {
        const int from = std::max(begin, to - kLanes);
        subtract(side, from, to, to, end);
        for (int j = to - 1; j >= from; --j) finish_column(side, j, first, last, to);
      }
    }
    for (int i = first; i < last && sides_ == 1; ++i) {
      for (int j = begin; j < end; ++j) z_[0](j, i) = z_[0](i, j);
    }
  }

  // Subtracts the terms of columns (j, reach) from rows [first, last) of column j.
  void finish_column(const int side, const int j, const int first, const int last,
                     const int reach) const {
    const Strided z = z_[side];
    for (int k = j + 1; k < reach; ++k) {
      const double factor = factors_[side](k, j);
      if (side == 0 && last - first > 4) {
        Eigen::Map<Vector>(&z(first, j), last - first) -=
            factor * Eigen::Map<const Vector>(&z(first, k), last - first);
      } else {
        for (int i = first; i < last; ++i) z(i, j) -= z(i, k) * factor;
      }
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

// The square of Z for the front in hand, and a stack of the parts that fronts to come will need.
class Squares {
 public:
  explicit Squares(const Analysis& analysis) : analysis_(analysis) {}

  // Takes the front's known square off the stack, and leaves the rest of it zero.
  Strided open(const Front& front) {
    const Index size = front.size;
    if (static_cast<Index>(dense_.size()) < size * size) dense_ = LargeVector<double>(size * size);
    const Strided z{dense_.data(), 1, size};
    const Index below = front.below();
    top_ -= below * below;
    over_columns(size, [&](const Index begin, const Index end) {
      for (Index j = begin; j < end; ++j) {
        const bool is_known = j >= front.pivots;
        std::fill_n(&z(0, j), is_known ? front.pivots : size, 0.0);
        if (is_known)
          std::copy_n(stack_.data() + top_ + (j - front.pivots) * below, below,
                      &z(front.pivots, j));
      }
    });
    return z;
  }

  void push_children(const Front& front, const Strided& z) {
    for (int c = front.first_child; c != -1; c = analysis_.fronts()[c].next_sibling) {
      const Front& child = analysis_.fronts()[c];
      const int* const positions = analysis_.positions(child);
      const Index below = child.below();
      double* const square = grow(below * below);
      over_columns(below, [=](const Index begin, const Index end) {
        for (Index j = begin; j < end; ++j) {
          const double* const column = &z(0, positions[j]);
          for (Index i = 0; i < below; ++i) square[i + j * below] = column[positions[i]];
        }
      });
    }
  }

  // Moves the squares of the roots of a branch to a stack of its own.
  Squares split_off(const Branch& branch) {
    Index count = 0;
    for (int root = branch.end - 1; root >= branch.first; --root) {
      const Index below = analysis_.fronts()[root].below();
      count += below * below;
      while (analysis_.fronts()[root].first_child != -1)
        root = analysis_.fronts()[root].first_child;
    }
    Squares part(analysis_);
    top_ -= count;
    std::copy_n(stack_.data() + top_, count, part.grow(count));
    return part;
  }

 private:
  double* grow(const Index count) {
    top_ += count;
    if (static_cast<Index>(stack_.size()) < top_) stack_.resize(top_ + top_ / 2);
    return stack_.data() + top_ - count;
  }

  const Analysis& analysis_;
  LargeVector<double> dense_;
  LargeVector<double> stack_;
  Index top_ = 0;
};

}  // namespace

Vector Factor::selected_inverse() const {
  const std::vector<FrontEntry>& entries = analysis_.entries();
  Vector inverse = unfilled<Vector>(analysis_.pattern().nonZeros());
  Progress progress("Inverting", analysis_.panel_size());
  const auto invert = [&](Squares& squares, const int first, const int end) {
    DenseUpdate kernel;
    for (int f = end - 1; f >= first; --f) {
      const Front& front = analysis_.fronts()[f];
      const Strided z = squares.open(front);
      const std::array<ConstStrided, 2> factors{ConstStrided{panel(front, 0), 1, front.size},
                                                ConstStrided{panel(front, 1), 1, front.size}};
      const FrontInverse block(z, factors, sides_, front.size, kernel);
      const int width = front.size > 200 ? kWideBlock : kNarrowBlock;
      for (int last = front.pivots; last > 0; last -= width) {
        block.fill(std::max(0, last - width), last, pivots_.data() + front.first);
      }
      for (Index e = front.entries_start; e < front.entries_end; ++e) {
        inverse[entries[e].lower] = z(entries[e].row, entries[e].column);
        inverse[entries[e].upper] = z(entries[e].column, entries[e].row);
      }
      squares.push_children(front, z);
      if (front.size > 64) progress.advance(static_cast<Index>(front.size) * front.pivots);
    }
  };
  const std::vector<Branch>& branches = analysis_.branches();
  std::vector<Squares> waiting;  // for the branches, from the last to the first
  {
    Squares trunk(analysis_);
    int next = static_cast<int>(analysis_.fronts().size());
    for (auto branch = branches.rbegin(); branch != branches.rend(); ++branch) {
      invert(trunk, branch->end, next);
      waiting.push_back(trunk.split_off(*branch));
      next = branch->first;
    }
    invert(trunk, 0, next);
  }
  parallel_for(static_cast<Index>(branches.size()), [&](const Index b) {
    Squares squares = std::move(waiting[branches.size() - 1 - b]);
    invert(squares, branches[b].first, branches[b].end);
  });
  return inverse;
}

}  // namespace semisar

#include "network/walks.h"

#include <algorithm>
#include <utility>

#include "network/products.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"

namespace semisar {
namespace {

// Rows of a power of a matrix, one in each lane, and those of the power before. They are held over
// the units that any has reached. Neighbours reach much the same ones, so they share the search.
class Frontier {
 public:
  explicit Frontier(const Index units) : slots_(units, -1) { reserve(kLanes); }

  void start_at(const std::vector<int>& group) {
    for (int k = 0; k < count_; ++k) {
      slots_[units_[k]] = -1;
      now_[k] = before_[k] = Lanes{};
    }
    count_ = 0;
    for (const int unit : group) {
      units_[count_] = unit;
      now_[count_].set(count_, 1);
      slots_[unit] = count_++;
    }
  }

  // Multiplies the rows by m, and returns the multiplications that the first lane needed.
  Index step(const SparseView& m) {
    now_.swap(before_);
    std::fill_n(now_.begin(), count_, Lanes{});
    Index work = 0;
    for (int k = 0, known = count_; k < known; ++k) {
      const int begin = m.outerIndexPtr()[units_[k]];
      const int end = m.outerIndexPtr()[units_[k] + 1];
      reserve(count_ + end - begin);
      spread(m, k, begin, end);
      work += before_[k][0] != 0 ? end - begin : 0;
    }
    return work;
  }

  // The inner products of these rows with the other's earlier ones, and with its present ones.
  Sums<Lanes> products(const Frontier& other) const {
    Sums<Lanes> sums;
    for (int k = 0; k < count_; ++k) {
      const int slot = other.slots_[units_[k]];
      if (slot < 0) continue;
      sums.first += now_[k] * other.before_[slot];
      sums.second += now_[k] * other.now_[slot];
    }
    return sums;
  }

 private:
  void reserve(const std::size_t count) {
    if (count < units_.size()) return;
    units_.resize(2 * count);
    now_.resize(2 * count, Lanes{});
    before_.resize(2 * count, Lanes{});
  }

  void spread(const SparseView& m, const int from, const int begin, const int end) {
    const Lanes value = before_[from];
    const int* const columns = m.innerIndexPtr();
    const double* const weights = m.valuePtr();
    int* const slots = slots_.data();
    int* const units = units_.data();
    Lanes* const now = now_.data();
    int count = count_;
    for (int p = begin; p < end; ++p) {
      const int j = columns[p];
      const int is_new = slots[j] < 0 ? 1 : 0;
      const int slot = slots[j] += is_new * (count + 1);
      units[count] = j;  // kept only if j is new, which avoids a branch that cannot be predicted
      count += is_new;
      now[slot] += weights[p] * value;
    }
    count_ = count;
  }

  LargeVector<int> slots_;  // of each unit, and -1 if it has not been reached
  std::vector<int> units_;
  Block now_;  // zero from count_ on, as is before_
  Block before_;
  int count_ = 0;
};

class Walker {
 public:
  Walker(const Network& network, const int depth)
      : network_(network),
        frontiers_(network.symmetrisable() ? 1 : 2, Frontier(network.size())),
        diagonals_(2 * depth + 1) {}

  // Returns the work that the first unit needed.
  Index walk(const std::vector<int>& group) {
    Index work = 0;
    vectorised([&] {
      for (Frontier& frontier : frontiers_) frontier.start_at(group);
      diagonals_[0] = frontiers_.front().products(frontiers_.back()).second;
      for (std::size_t q = 2; q < diagonals_.size(); q += 2) {
        work += frontiers_.front().step(network_.similar());
        if (frontiers_.size() > 1) work += frontiers_.back().step(network_.wt());
        const Sums<Lanes> sums = frontiers_.front().products(frontiers_.back());
        diagonals_[q - 1] = sums.first;
        diagonals_[q] = sums.second;
      }
    });
    return work;
  }

  // The diagonal of each power, with a lane for each unit of the group and zero in the rest.
  const Block& diagonals() const { return diagonals_; }

 private:
  const Network& network_;
  std::vector<Frontier> frontiers_;
  Block diagonals_;
};

// The same for b W^q, whose walks take their first step along b. The diagonals of one b are
// consecutive.
class MixedWalker {
 public:
  MixedWalker(const Network& network, const std::vector<SparseView>& firsts, const int depth)
      : network_(network),
        firsts_(firsts),
        depth_(depth),
        columns_(network.size()),
        rows_(firsts.size(), columns_),
        diagonals_(2 * depth_ * firsts.size()) {}

  Index walk(const std::vector<int>& group) {
    Index work = 0;
    vectorised([&] {
      columns_.start_at(group);
      for (Frontier& rows : rows_) rows.start_at(group);
      for (std::size_t step = 0; step < depth_; ++step) {
        work += columns_.step(network_.wt());
        for (std::size_t b = 0; b < rows_.size(); ++b) {
          work += rows_[b].step(step == 0 ? firsts_[b] : network_.w());
          const Sums<Lanes> sums = rows_[b].products(columns_);
          diagonals_[2 * (b * depth_ + step)] = sums.first;
          diagonals_[2 * (b * depth_ + step) + 1] = sums.second;
        }
      }
    });
    return work;
  }

  const Block& diagonals() const { return diagonals_; }

 private:
  const Network& network_;
  const std::vector<SparseView>& firsts_;
  std::size_t depth_;
  Frontier columns_;
  std::vector<Frontier> rows_;
  Block diagonals_;
};

// Deals out the units from `begin` to `end` in groups of up to eight, linked ones where it can.
class Groups {
 public:
  Groups(const Network& network, const Index begin, const Index end)
      : network_(network), begin_(begin), seed_(begin), end_(end), taken_(end - begin, false) {}

  // Empty once all are dealt.
  const std::vector<int>& next() {
    group_.clear();
    for (std::size_t searched = 0; group_.size() < kLanes;) {
      if (searched < group_.size()) {
        for (SparseView::InnerIterator it(network_.wt(), group_[searched++]); it; ++it)
          take(it.index());
      } else if (seed_ < end_) {
        take(seed_++);
      } else {
        break;
      }
    }
    return group_;
  }

 private:
  void take(const Index unit) {
    if (group_.size() == kLanes || unit < begin_ || unit >= end_ || taken_[unit - begin_]) return;
    taken_[unit - begin_] = true;
    group_.push_back(static_cast<int>(unit));
  }

  const Network& network_;
  const Index begin_;
  Index seed_;
  const Index end_;
  std::vector<bool> taken_;
  std::vector<int> group_;
};

// A walker needs storage for all n units, so the units are cut into few parts.
constexpr Index kWalkerParts = 4;

// Calls record(part, group, diagonals) for every group. `make` gives a new walker.
template <class Make>
void walk_all(const Network& network, const int depth, const Make& make,
              const std::function<void(Index, const std::vector<int>&, const Block&)>& record) {
  const Index n = network.size();
  const Index parts =
      takes(FastPath::kSharedWork, network.links() * depth >= 2e4) ? kWalkerParts : 1;
  Progress progress("Tracing neighbours", n);
  parallel_for(parts, [&](const Index part) {
    auto walker = make();
    Groups groups(network, part * n / parts, (part + 1) * n / parts);
    for (Index work = 0, done = 0;;) {
      const std::vector<int>& group = groups.next();
      if (group.empty()) return;
      work += walker.walk(group);
      record(part, group, walker.diagonals());
      done += static_cast<Index>(group.size());
      if (work < 100000) continue;
      progress.advance(std::exchange(done, 0));
      work = 0;
    }
  });
}

}  // namespace

double walk_work(const Network& network, const int depth) {
  const Index n = network.size();
  const Index samples = std::min<Index>(n, 32);
  Walker walker(network, depth);
  double work = 0;
  for (Index s = 0; s < samples; ++s) {
    const int unit = static_cast<int>((2 * s + 1) * n / (2 * samples));
    work += real(walker.walk({unit}));
    checkpoint();
  }
  // A sample can miss the hubs, whose links are walked once from each of their neighbours.
  const double through_hubs = depth > 1 ? cross_product_work(network.w()) : 0;
  return std::max(work * real(n) / real(samples), through_hubs);
}

int affordable_depth(const Network& network, const int wanted, const double budget) {
  int low = 1;
  int high = wanted;
  if (wanted <= 1 || walk_work(network, wanted) <= budget) return std::max(1, wanted);
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    (walk_work(network, middle) <= budget ? low : high) = middle;
  }
  return low;
}

Vector power_traces(const Network& network, const int depth) {
  // The padding keeps the sums of different threads on different cache lines.
  Matrix sums = Matrix::Zero(2 * depth + 1 + kLanes, kWalkerParts);
  walk_all(
      network, depth, [&] { return Walker(network, depth); },
      [&](const Index part, const std::vector<int>&, const Block& diagonals) {
        for (int q = 0; q <= 2 * depth; ++q) sums(q, part) += lane_sum(diagonals[q]);
      });
  return sums.topRows(2 * depth + 1).rowwise().sum();
}

void walk_diagonals(const Network& network, const int depth,
                    const std::function<void(int, const Vector&)>& record) {
  walk_all(
      network, depth, [&] { return Walker(network, depth); },
      [&](Index, const std::vector<int>& group, const Block& diagonals) {
        Vector of_unit(2 * depth + 1);
        for (int lane = 0; lane < static_cast<int>(group.size()); ++lane) {
          for (Index q = 0; q < of_unit.size(); ++q) of_unit[q] = diagonals[q][lane];
          record(group[lane], of_unit);
        }
      });
}

Matrix mixed_diagonals(const Network& network, const std::vector<SparseView>& firsts,
                       const int depth) {
  Matrix result = unfilled(network.size(), 2 * static_cast<Index>(firsts.size()) * depth);
  walk_all(
      network, depth, [&] { return MixedWalker(network, firsts, depth); },
      [&](Index, const std::vector<int>& group, const Block& diagonals) {
        for (Index j = 0; j < result.cols(); ++j) {
          for (int lane = 0; lane < static_cast<int>(group.size()); ++lane)
            result(group[lane], j) = diagonals[j][lane];
        }
      });
  return result;
}

}  // namespace semisar

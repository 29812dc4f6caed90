#include "inference/moran.h"

#include <numeric>

#include "network/products.h"
#include "runtime/monitor.h"
#include "runtime/random.h"

namespace semisar {
namespace {

// Puts a random choice of the values into the first `count` places.
template <class Value>
void shuffle_front(Value* const values, const Index size, const Index count, RandomStream random) {
  for (Index j = 0; j < count; ++j) std::swap(values[j], values[j + random.below(size - j)]);
}

}  // namespace

Vector permuted_moran_forms(const SparseView& w, const VectorRef& z, const Index count,
                            const std::uint64_t seed) {
  Vector forms(count);
  Progress progress("Permuting", count);
  parallel_for(count, [&](const Index replicate) {
    Vector shuffled = z;
    shuffle_front(shuffled.data(), z.size(), z.size(), RandomStream(seed, replicate));
    const double* const x = shuffled.data();
    forms[replicate] = sweep(w, x, [x](const Index i, const double lag, Sums<double>& sums) {
                         sums.first += x[i] * lag;
                       }).first;
    progress.advance();
  });
  return forms;
}

// All units share the draws, as in GeoDa. Each has one unit to spare, which stands in for a unit
// that has drawn itself.
Matrix permuted_lag_counts(const SparseView& w, const VectorRef& z, const Index count,
                           const std::uint64_t seed) {
  const Index n = z.size();
  Index most = 0;
  for (Index i = 0; i < n; ++i)
    most = std::max<Index>(most, w.outerIndexPtr()[i + 1] - w.outerIndexPtr()[i]);
  most = std::min(most, n - 1);
  Matrix drawn(count, most + 1);
  std::vector<std::vector<std::pair<int, int>>> own_draws(n);  // the replicate, and the place in it
  std::vector<int> units(n);
  std::iota(units.begin(), units.end(), 0);
  for (int replicate = 0; replicate < count; ++replicate) {
    shuffle_front(units.data(), n, most + 1, RandomStream(seed, replicate));
    for (int place = 0; place <= most; ++place) {
      drawn(replicate, place) = z[units[place]];
      own_draws[units[place]].emplace_back(replicate, place);
    }
  }
  Matrix counts(n, 2);
  const double size = z.cwiseAbs().maxCoeff();
  parallel_rows(n, [&](const Index begin, const Index end) {
    Vector gaps(count);  // of the drawn lags from the unit's own
    std::vector<double> weights;
    for (Index i = begin; i < end; ++i) {
      gaps.setZero();
      weights.clear();
      double rounding = 0;
      for (SparseView::InnerIterator it(w, i); it; ++it) {
        if (it.index() == i) continue;
        gaps.array() +=
            it.value() * (drawn.col(static_cast<Index>(weights.size())).array() - z[it.index()]);
        weights.push_back(it.value());
        rounding += 1e-12 * size * std::abs(it.value());
      }
      for (const auto& [replicate, place] : own_draws[i]) {
        if (place < static_cast<int>(weights.size()))
          gaps[replicate] += weights[place] * (drawn(replicate, most) - z[i]);
      }
      counts(i, 0) = real((gaps.array() >= -rounding).count());
      counts(i, 1) = real((gaps.array() <= rounding).count());
      if (i % 256 == 0) checkpoint();
    }
  });
  return counts;
}

}  // namespace semisar

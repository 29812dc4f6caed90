#include "recentred/unmixing.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "runtime/monitor.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr Index kUnmixingFirstBlock = 1 << 13;  // apart from other probes

// Q o Q as the sum of diag(w) Q diag(w) over vectors w = Q z. Also for random signs z, its
// eigenvalues over its row sums are between zero and one.
class SquaredMaker {
 public:
  SquaredMaker(const Effects& effects, const KeyedProbes* const probes)
      : effects_(effects),
        images_(probes == nullptr ? block_count(effects.rows())
                                  : std::clamp<Index>(100000 / effects.rows(), 2, 8)),
        share_(probes == nullptr ? 1 : 1 / real(kLanes * blocks())) {
    parallel_for(blocks(), [&](const Index block) {
      Block& z = images_[block] = Block(effects.rows());
      probes == nullptr ? fill_unit_vectors(block, z)
                        : probes->fill(kUnmixingFirstBlock + block, z);
      effects.remove_in_place(z, false);
    });
  }

  Vector times(const Vector& d) {
    Matrix sums = Matrix::Zero(d.size(), kParts);
    parallel_for(kParts, [&](const Index part) {
      Block& x = scratch_[part];
      x.resize(d.size());
      for (Index block = part; block < blocks(); block += kParts) {
        const Block& w = images_[block];
        for (Index i = 0; i < d.size(); ++i) x[i] = d[i] * w[i];
        effects_.remove_in_place(x, false);
        for (Index i = 0; i < d.size(); ++i) sums(i, part) += lane_sum(w[i] * x[i]);
      }
    });
    checkpoint();
    return share_ * sums.rowwise().sum();
  }

 private:
  static constexpr Index kParts = 2;

  Index blocks() const { return static_cast<Index>(images_.size()); }

  const Effects& effects_;
  std::vector<Block> images_;
  double share_;
  std::array<Block, kParts> scratch_;
};

}  // namespace

// Nesterov's steps. The matrix may be singular, and stopping them acts as a ridge. The later ones
// add more variance than they remove bias unless the map is large, so their number grows with it.
Vector unmixing(const Effects& effects, const Vector& centres, const KeyedProbes* const probes) {
  constexpr double kDamping = 0.01;  // of the steps in rows that the effects all but fit
  const double steps = std::clamp(std::sqrt(real(effects.rows() - effects.rank())) / 4, 3.0, 20.0);
  SquaredMaker squared(effects, probes);
  const Vector shares = squared.times(Vector::Ones(centres.size()));
  Vector change = Vector::Zero(centres.size());
  Vector earlier = change;
  for (int step = 0; step < steps; ++step) {
    const Vector trial = change + step / (step + 3.0) * (change - earlier);
    const Vector excess = shares.cwiseProduct(centres) - squared.times(centres + trial);
    earlier = std::exchange(change, trial.array() + excess.array() / (shares.array() + kDamping));
  }
  return change;
}

}  // namespace semisar

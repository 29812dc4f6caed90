#include "smooth/local_linear.h"

#include <numeric>

#include "dense/least_squares.h"
#include "dense/small_cholesky.h"
#include "dense/sorting.h"
#include "runtime/parallel.h"

namespace semisar {
namespace {

constexpr double kWidening = 1.5;

}  // namespace

LocalLinear LocalLinear::smoother(const LocalDesign& design, const double bandwidth) {
  return {design, bandwidth, design.index(), design.order(), false};
}

LocalLinear LocalLinear::coefficients(const LocalDesign& design, const double bandwidth,
                                      const VectorRef& at) {
  const std::vector<int> order = sort_order(at);
  return {design, bandwidth, gather_rows(at, order), order, true};
}

LocalLinear::LocalLinear(const LocalDesign& design, const double bandwidth, const Vector& at,
                         const std::vector<int>& targets, const bool for_coefficients)
    : design_(design),
      for_coefficients_(for_coefficients),
      per_target_(for_coefficients ? design.terms() : 1),
      outputs_(at.size() * per_target_) {
  const Vector needed = design.needed_bandwidths(at, for_coefficients);
  std::vector<int> waiting(at.size());
  std::iota(waiting.begin(), waiting.end(), 0);
  for (int step = 0; !waiting.empty(); ++step) {
    const double width = bandwidth * std::pow(kWidening, step);
    const auto rest = std::stable_partition(waiting.begin(), waiting.end(), [&](const int t) {
      return width >= (step == 0 ? 1 : 2) * needed[t];
    });
    if (rest == waiting.begin()) continue;
    const std::vector<int> singular =
        add_tier(width, step > 0, at, targets, {waiting.begin(), rest});
    std::vector<int> merged;
    std::merge(singular.begin(), singular.end(), rest, waiting.end(), std::back_inserter(merged));
    waiting.swap(merged);
  }
}

void LocalLinear::for_each_gram(const KernelWindow& window, const Vector& at,
                                const std::function<void(Index, Matrix&)>& use) const {
  const Index q = design_.terms();
  const Index width = block_count(q * (q + 1) / 2);
  const RowMatrix& z = design_.z();
  const auto fill = [&](const Index k, Lanes* const values) {
    std::fill_n(values, width, Lanes{});
    for (Index a = 0, pair = 0; a < q; ++a) {
      for (Index b = 0; b <= a; ++b, ++pair)
        values[pair / kLanes].set(static_cast<int>(pair % kLanes), z(k, a) * z(k, b));
    }
  };
  Matrix gram(2 * q, 2 * q);
  window_sums(window, design_.index(), at, width, 3, fill,
              [&](const Index t, const Lanes* const sums) {
                for (Index a = 0, pair = 0; a < q; ++a) {
                  for (Index b = 0; b <= a; ++b, ++pair) {
                    const auto sum = [&](const Index power) {
                      return sums[power * width + pair / kLanes][static_cast<int>(pair % kLanes)];
                    };
                    gram(a, b) = sum(0);
                    gram(q + a, b) = gram(q + b, a) = sum(1);
                    gram(q + a, q + b) = sum(2);
                  }
                }
                use(t, gram);
              });
}

std::vector<int> LocalLinear::add_tier(const double bandwidth, const bool widened, const Vector& at,
                                       const std::vector<int>& targets,
                                       const std::vector<int>& chosen) {
  const Index q = design_.terms();
  const Index count = static_cast<Index>(chosen.size());
  const bool can_widen = for_coefficients_ && bandwidth < 2 * design_.span();
  Tier tier{KernelWindow(design_.kernel(), bandwidth, std::min(bandwidth, design_.span())),
            widened,
            Vector(count),
            {},
            RowMatrix::Zero(count * per_target_, 2 * q)};
  std::vector<int> singular;
  Vector floors(2 * q);
  for_each_gram(tier.window, gather_rows(at, chosen), [&](const Index t, Matrix& gram) {
    // Running sums carry rounding error in proportion to all that has passed through them.
    for (Index j = 0; j < 2 * q; ++j)
      floors[j] = 1e-11 * gram(j % q, j % q) + 1e-14 * real(design_.size());
    if (!factor_skipping(gram, floors) && can_widen) return singular.push_back(chosen[t]);
    const Index kept = static_cast<Index>(tier.targets.size());
    tier.at[kept] = at[chosen[t]];
    tier.targets.push_back(targets[chosen[t]]);
    for (Index output = 0; output < per_target_; ++output) {
      double* const weights = tier.weights.row(kept * per_target_ + output).data();
      for (Index j = 0; j < q; ++j) {
        weights[j] =
            for_coefficients_ ? design_.to_original()(output, j) : design_.z()(chosen[t], j);
      }
      solve_skipping(gram, weights);
    }
  });
  tier.at.conservativeResize(static_cast<Index>(tier.targets.size()));
  tier.weights.conservativeResize(tier.at.size() * per_target_, Eigen::NoChange);
  tiers_.push_back(std::move(tier));
  return singular;
}

void LocalLinear::apply(const Block& responses, Block& outputs) const {
  const Index q = design_.terms();
  outputs.resize(outputs_);
  // Both blocks are visited in the order of the index, which the processor cannot foresee.
  constexpr Index kAhead = 16;
  const auto fill = [&](const Index k, Lanes* const values) {
    __builtin_prefetch(&responses[design_.order()[std::min(k + kAhead, design_.size() - 1)]]);
    const Lanes response = responses[design_.order()[k]];
    for (Index j = 0; j < q; ++j) values[j] = design_.z()(k, j) * response;
  };
  for (const Tier& tier : tiers_) {
    window_sums(tier.window, design_.index(), tier.at, q, 2, fill,
                [&](const Index t, const Lanes* const sums) {
                  const Index later = tier.targets[std::min(t + kAhead, tier.at.size() - 1)];
                  __builtin_prefetch(&outputs[later * per_target_], 1);
                  for (Index output = 0; output < per_target_; ++output) {
                    Lanes sum{};
                    for (Index j = 0; j < 2 * q; ++j)
                      sum += tier.weights(t * per_target_ + output, j) * sums[j];
                    outputs[tier.targets[t] * per_target_ + output] = sum;
                  }
                });
  }
}

Matrix LocalLinear::apply(const MatrixRef& responses) const {
  return by_blocks(responses, outputs_, [this](Block& block) {
    Block outputs;
    apply(block, outputs);
    block.swap(outputs);
  });
}

// Targets become the sources, which turns the sign of u - at.
void LocalLinear::adjoint(const Block& outputs, Block& total) const {
  const Index q = design_.terms();
  total.assign(design_.size(), Lanes{});
  for (const Tier& tier : tiers_) {
    const auto fill = [&](const Index t, Lanes* const values) {
      std::fill_n(values, 2 * q, Lanes{});
      for (Index output = 0; output < per_target_; ++output) {
        const Lanes& amount = outputs[tier.targets[t] * per_target_ + output];
        for (Index j = 0; j < 2 * q; ++j)
          values[j] += tier.weights(t * per_target_ + output, j) * amount;
      }
    };
    window_sums(tier.window, tier.at, design_.index(), 2 * q, 2, fill,
                [&](const Index k, const Lanes* const sums) {
                  for (Index j = 0; j < q; ++j)
                    total[design_.order()[k]] += design_.z()(k, j) * (sums[j] - sums[3 * q + j]);
                });
  }
}

Matrix LocalLinear::adjoint(const MatrixRef& outputs) const {
  return by_blocks(outputs, design_.size(), [this](Block& block) {
    Block total;
    adjoint(block, total);
    block.swap(total);
  });
}

Vector LocalLinear::squared_norms() const {
  Vector result(outputs_);
  for (const Tier& tier : tiers_) {
    for_each_gram(tier.window.squared(), tier.at, [&](const Index t, const Matrix& gram) {
      for (Index output = 0; output < per_target_; ++output) {
        const auto weights = tier.weights.row(t * per_target_ + output);
        double sum = 0;
        for (Index a = 0; a < gram.rows(); ++a) {
          for (Index b = 0; b <= a; ++b)
            sum += (a == b ? 1 : 2) * weights[a] * weights[b] * gram(a, b);
        }
        result[tier.targets[t] * per_target_ + output] = std::max(sum, 0.0);
      }
    });
  }
  return result;
}

Vector LocalLinear::leverages() const {
  std::vector<int> position(design_.size());
  for (int k = 0; k < design_.size(); ++k) position[design_.order()[k]] = k;
  Vector result(outputs_);
  for (const Tier& tier : tiers_) {
    for (Index t = 0; t < tier.at.size(); ++t) {
      const int unit = tier.targets[t];
      result[unit] = tier.weights.row(t).head(design_.terms()).dot(design_.z().row(position[unit]));
    }
  }
  return result;
}

Index LocalLinear::widened() const {
  Index count = 0;
  for (const Tier& tier : tiers_) count += tier.widened ? tier.at.size() : 0;
  return count;
}

}  // namespace semisar

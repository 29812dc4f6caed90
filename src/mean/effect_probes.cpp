#include "mean/effect_probes.h"

#include <algorithm>
#include <numeric>

#include "network/colouring.h"
#include "network/links.h"
#include "network/products.h"
#include "runtime/fast_paths.h"
#include "runtime/monitor.h"
#include "runtime/random.h"

namespace semisar {
namespace {

constexpr double kExactWork = 2e6;  // rows times levels
constexpr int kFirstColours = 16;
constexpr int kMostColours = 1024;
constexpr double kPlainShare = 0.8;  // of the spread of one probe that more colours leave
constexpr double kAimedShare = 0.9;  // of the target, as a miss would double the work
constexpr Index kProbeParts = 4;
constexpr std::uint64_t kSeed = 1U << 22U;  // apart from other probes

}  // namespace

Sparse column_graph(const Sparse& d, const std::vector<SparseView>& weights) {
  const Sparse sums = transpose(view(d));
  Sparse graph(d.cols(), d.cols());
  for (const SparseView& w : weights)
    graph = graph + product(view(sums), view(product(w, view(d))));
  return graph + transpose(view(graph));
}

EffectProbes::EffectProbes(const Effects& effects, std::vector<SparseView> weights)
    : effects_(effects),
      weights_(std::move(weights)),
      norms_(effects.column_norms()),
      colour_(effects.columns()) {
  norms_ = (norms_.array() > 0).select(norms_, 1.0);
  // The columns of single units are small, and lie far apart.
  const Index saving = effects.terms().empty() ? 4 : 1;
  const bool exact = !takes(FastPath::kProbedEffects,
                            real(saving * effects.rows()) * real(effects.columns()) > kExactWork);
  set_colours(static_cast<int>(exact ? effects.columns() : kFirstColours / saving));
}

// A colour takes two vectors, so up to twice as many levels are as cheaply taken one by one.
void EffectProbes::set_colours(const int per_factor) {
  per_factor_ = per_factor;
  colours_ = 0;
  replicates_ = 1;
  // Each of some `levels` has `width` consecutive columns of D, from the `first` on.
  const auto colour = [&](const Index first, const Index levels, const Index width,
                          const std::function<Sparse()>& columns) {
    const bool shared = levels > 2 * static_cast<Index>(per_factor);
    std::vector<int> by_level(levels);
    std::iota(by_level.begin(), by_level.end(), 0);
    if (shared) {
      by_level = spread_colours(view(column_graph(columns(), weights_)), per_factor);
      replicates_ = 2;
    }
    for (Index column = 0; column < levels * width; ++column) {
      colour_[first + column] =
          static_cast<int>(colours_ + by_level[column / width] * width + column % width);
    }
    colours_ += width * (shared ? per_factor : levels);
  };
  for (std::size_t j = 0; j < effects_.terms().size(); ++j) {
    const EffectTerm& term = effects_.terms()[j];
    colour(effects_.first_column(j), term.factor().levels(), term.width(),
           [&term] { return dummies(term.factor()); });
  }
  const Sparse& others = effects_.other_columns();
  colour(effects_.columns() - others.cols(), others.cols(), 1,
         [&others] { return Sparse(others.cwiseAbs()); });
}

bool EffectProbes::refine(const double error, const double target) {
  if (!(error > target) || replicates_ == 1 || per_factor_ >= kMostColours) return false;
  double growth = error > 10 * target ? 4 : 2;
  // Where levels cross at random, none lie far apart, and the error falls only as for plain probes.
  const double spread = error * std::sqrt(real(per_factor_));
  if (std::exchange(last_spread_, spread) * kPlainShare < spread)
    growth = std::max(2.0, square(error / (kAimedShare * target)));
  set_colours(static_cast<int>(std::min(real(kMostColours), growth * per_factor_)));
  return true;
}

EffectProbes EffectProbes::roughly(const double tolerance) const {
  EffectProbes rough = *this;
  rough.tolerance_ = tolerance;
  return rough;
}

void EffectProbes::for_each_block(const Effects& design, const Task& task) const {
  const Index parts = std::min(kProbeParts, blocks());
  Progress progress("Effects", blocks());
  parallel_for(parts, [&](const Index part) {
    for (Index block = part; block < blocks(); block += parts) {
      Block z(design.columns(), Lanes{});
      Block dual = z;
      for (Index column = 0; column < design.columns(); ++column) {
        const Index lane = static_cast<Index>(colour_[column]) * replicates_ - block * kLanes;
        if (lane < 0 || lane >= kLanes || !design.uses(column)) continue;
        RandomStream stream(kSeed, column);
        for (int set = 0; set < replicates_; ++set)
          z[column].set(static_cast<int>(lane) + set, stream.sign() / norms_[column]);
        dual[column] = square(norms_[column]) * z[column];
      }
      task(part, block, z, design.spread_dual(std::move(dual), tolerance_));
      progress.advance();
    }
  });
}

double EffectProbes::error_of(const VectorRef& samples) const {
  double squares = 0;
  for (Index j = 0; replicates_ == 2 && j < samples.size(); j += 2)
    squares += square(samples[j] - samples[j + 1]);
  return std::sqrt(squares) / 2;
}

EffectProbes::Traced EffectProbes::traces(const Effects& design, const Index count,
                                          const Forms& forms) const {
  return summed(design, design, count, forms);
}

EffectProbes::Traced EffectProbes::filter_trace(const Effects& design, const SparseView& m) const {
  return summed(design, effects_, 1, [&m](const Block& v, const Block& u) {
    const Block lagged = multiply(m, v);
    return std::vector<Lanes>{dot(u, lagged)};
  });
}

// v comes from the columns of `spreading`.
EffectProbes::Traced EffectProbes::summed(const Effects& design, const Effects& spreading,
                                          const Index count, const Forms& forms) const {
  Matrix samples(blocks() * kLanes, count);
  for_each_block(design, [&](Index /*part*/, const Index block, const Block& z, const Block& u) {
    const std::vector<Lanes> values = forms(spreading.spread(z), u);
    for (Index j = 0; j < count; ++j) {
      for (int lane = 0; lane < kLanes; ++lane) samples(block * kLanes + lane, j) = values[j][lane];
    }
  });
  return {samples.colwise().sum().transpose() / replicates_, error_of(samples.col(0))};
}

EffectProbes::Traced EffectProbes::diagonal(const Effects& design, const VectorRef& weights,
                                            const Terms& terms) const {
  Matrix totals = Matrix::Zero(design.rows(), std::min(kProbeParts, blocks()));
  Vector samples(blocks() * kLanes);
  for_each_block(design, [&](const Index part, const Index block, const Block& z, const Block& u) {
    const Block by_level = terms(design.spread(z), u, z);
    Lanes weighted{};
    for (Index i = 0; i < design.rows(); ++i) {
      totals(i, part) += lane_sum(by_level[i]);
      weighted += weights[i] * by_level[i];
    }
    for (int lane = 0; lane < kLanes; ++lane) samples[block * kLanes + lane] = weighted[lane];
  });
  return {totals.rowwise().sum() / replicates_, error_of(samples)};
}

}  // namespace semisar

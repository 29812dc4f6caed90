#include "outcomes/latent_effects.h"

#include "network/colouring.h"
#include "network/links.h"
#include "network/products.h"
#include "runtime/fast_paths.h"
#include "runtime/random.h"

namespace semisar {
namespace {

constexpr Index kFewEffects = 150;
constexpr Index kFewestSpatialLevels = 10;

// A random effect has s = scale sqrt(f^2 + this^2) for its parameter f. The likelihood is even in
// f, so that a variance of zero is an ordinary maximum and not the edge of a range.
constexpr double kLeastDeviation = 1e-3;

// How strongly the rows of two levels are linked, in rows that sum to one.
Sparse level_neighbours(const Grouping& levels, const Weights& weights) {
  std::vector<Eigen::Triplet<double>> entries;
  for (const SparseView& w : weights) {
    const double total = w.coeffs().abs().sum();
    for (Index i = 0; i < w.rows(); ++i) {
      for (SparseView::InnerIterator it(w, i); it; ++it) {
        if (levels[i] != levels[it.index()] && it.value() != 0)
          entries.emplace_back(levels[i], levels[it.index()], std::abs(it.value()) / total);
      }
    }
  }
  Sparse sums(levels.levels(), levels.levels());
  sums.setFromTriplets(entries.begin(), entries.end());
  const Vector totals = multiply(view(sums), Vector::Ones(sums.cols()));
  for (Index level = 0; level < sums.rows(); ++level) {
    for (Sparse::InnerIterator it(sums, level); it; ++it) it.valueRef() /= totals[level];
  }
  return sums;
}

// A square matrix as a block on the diagonal of a larger one.
Sparse embedded(const Sparse& block, const Index first, const Index size) {
  Sparse whole(size, size);
  whole.reserve(block.nonZeros());
  for (Index i = 0; i < size; ++i) {
    whole.startVec(i);
    if (i < first || i >= first + block.rows()) continue;
    for (Sparse::InnerIterator it(block, i - first); it; ++it)
      whole.insertBack(i, first + it.index()) = it.value();
  }
  whole.finalize();
  return whole;
}

}  // namespace

LatentEffects::LatentEffects(const std::vector<EffectFactor>& factors, const Weights& weights,
                             const bool is_lag, const double scale)
    : scale_(scale) {
  const Index rows = factors.front().levels.rows();
  Index count = 0;
  for (const EffectFactor& factor : factors) count += factor.levels.levels();
  inner_.resize(rows, count);
  outer_.resize(rows, count);
  const bool is_probed = takes(FastPath::kProbedLatentEffects, count > kFewEffects);
  std::vector<Eigen::Triplet<double>> inner;
  std::vector<Eigen::Triplet<double>> outer;
  link_matrices_.reserve(factors.size());
  Index first = 0;
  for (const EffectFactor& factor : factors) {
    Term term{first, factor.levels.levels(), factor.is_learnt, parameters_++, -1};
    for (int i = 0; i < rows; ++i) {
      (factor.is_learnt && !is_lag ? inner : outer)
          .emplace_back(i, static_cast<int>(first) + factor.levels[i], factor.multipliers[i]);
    }
    const Sparse neighbours = level_neighbours(factor.levels, weights);
    if (factor.is_learnt && term.levels >= kFewestSpatialLevels && neighbours.nonZeros() > 0) {
      term.links = static_cast<Index>(links_.size());
      links_.push_back(view(link_matrices_.emplace_back(embedded(neighbours, first, count))));
      ++parameters_;
    }
    if (is_probed) add_probes(term, neighbours);
    terms_.push_back(term);
    first += term.levels;
  }
  inner_.setFromTriplets(inner.begin(), inner.end());
  outer_.setFromTriplets(outer.begin(), outer.end());
  transposed_links_.emplace(links_);
  precision_.emplace(links_, view(identity(count)));
}

// Long panels need fewer colours, as their effects add less to the variances.
void LatentEffects::add_probes(const Term& term, const Sparse& neighbours) {
  const bool needs_few = neighbours.nonZeros() == 0 || outer_.rows() >= 10 * term.levels;
  const Index colours = std::min<Index>(needs_few ? 16 : 32, term.levels);
  const Sparse graph = neighbours + transpose(view(neighbours));
  const std::vector<int> colour = spread_colours(view(graph), static_cast<int>(colours));
  const std::size_t start = probes_.size();
  probes_.resize(start + block_count(colours), Block(size(), Lanes{}));
  for (Index level = 0; level < term.levels; ++level) {
    const int own = colours == term.levels ? static_cast<int>(level) : colour[level];
    probes_[start + own / kLanes][term.first + level].set(own % kLanes,
                                                          RandomStream(0, level).sign());
  }
}

bool LatentEffects::has_learnt() const {
  return std::any_of(terms_.begin(), terms_.end(), [](const Term& term) { return term.is_learnt; });
}

Vector LatentEffects::first_parameters() const {
  Vector parameters = Vector::Constant(parameters_, 0.3);
  for (const Term& term : terms_) parameters[term.parameter] = term.is_learnt ? -0.5 : 0.6;
  return parameters;
}

Vector LatentEffects::first_information() const {
  Vector information(parameters_);
  for (const Term& term : terms_) {
    information[term.parameter] = real(term.levels) * (term.is_learnt ? 1 : 3);
    if (term.links >= 0) information[term.parameter + 1] = 2 + 0.2 * real(term.levels);
  }
  return information;
}

// A learnt prior has the parameters log(s / scale) and atanh(phi). The weak prior s (1 - phi^2)
// keeps them finite where the data say little of them (Chung et al. 2013).
EffectPrior::EffectPrior(const LatentEffects& effects, const Vector& parameters)
    : effects_(effects),
      deviations_(effects.size()),
      phi_(effects.links().size()),
      rates_(parameters.size()),
      constant_slopes_(parameters.size()) {
  for (const LatentEffects::Term& term : effects.terms()) {
    const double f = parameters[term.parameter];
    const double s = term.is_learnt ? std::exp(f) : std::hypot(f, kLeastDeviation);
    deviations_.segment(term.first, term.levels).setConstant(effects.scale() * s);
    rates_[term.parameter] = term.is_learnt ? 1 : f / square(s);
    const double power = real(term.levels) - (term.is_learnt ? 1 : 0);
    log_constant_ -= power * std::log(effects.scale() * s);
    constant_slopes_[term.parameter] = -power * rates_[term.parameter];
    if (term.links >= 0) phi_[term.links] = std::tanh(parameters[term.parameter + 1]);
  }
  if (phi_.size() == 0) return;
  const Factor factor = effects.precision().factor(phi_, 1, Vector::Zero(effects.size()));
  const Vector traces = effects.precision().lag_traces(phi_, factor.selected_inverse());
  log_constant_ += factor.log_abs_determinant() / 2;
  for (const LatentEffects::Term& term : effects.terms()) {
    if (term.links < 0) continue;
    const double rate = rates_[term.parameter + 1] = 1 - square(phi_[term.links]);
    log_constant_ += std::log(rate);
    constant_slopes_[term.parameter + 1] = -rate * traces[term.links] - 2 * phi_[term.links];
  }
}

double EffectPrior::largest_variance() const {
  double sum = 0;
  for (const LatentEffects::Term& term : effects_.terms()) {
    const double reach = term.links < 0 ? 1 : 1 - std::abs(phi_[term.links]);
    sum +=
        square(deviations_[term.first] / reach) * real(effects_.outer().rows()) / real(term.levels);
  }
  return sum;
}

Block EffectPrior::root_times(const Block& effects) const {
  Block values = filtered(effects_.links(), phi_, effects);
  scale_rows(deviations_, true, values.data());
  return values;
}

Block EffectPrior::transposed_root_times(Block values) const {
  scale_rows(deviations_, true, values.data());
  return filtered(effects_.transposed_links(), phi_, values);
}

Vector EffectPrior::slopes(const Block& left, const Block& right) const {
  const Block left_values = root_times(left);
  const Block right_values = root_times(right);
  Vector result(rates_.size());
  for (const LatentEffects::Term& term : effects_.terms()) {
    Lanes sum{};
    for (Index j = term.first; j < term.first + term.levels; ++j)
      sum += left_values[j] * right_values[j];
    result[term.parameter] = lane_sum(sum);
    if (term.links < 0) continue;
    const Block lagged = multiply(effects_.links()[term.links], right);
    result[term.parameter + 1] = lane_sum(dot(left_values, lagged)) / deviations_[term.first];
  }
  return result.cwiseProduct(rates_);
}

}  // namespace semisar

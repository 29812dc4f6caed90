#include "model/within_transform.h"

#include <algorithm>
#include <array>
#include <utility>

#include "dense/probes.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"
#include "search/scalar.h"

namespace semisar {
namespace {

// The probes' standard error in an estimate, as a share of its own.
constexpr double kProbeShare = 0.005;

// Row sums that a file rounded to six digits still count as equal.
constexpr double kInvarianceTolerance = 1e-6;

constexpr double kSolveTolerance = 1e-9;
constexpr Index kAnchoredRows = 20000;

Block removed(const Effects& effects, Block x) {
  effects.remove_in_place(x, false);
  return x;
}

}  // namespace

Operator rescaled(Operator op, const Vector& scales) {
  return [op = std::move(op), &scales](Block& x, const bool transposed) {
    scale_rows(scales, !transposed, x.data());
    op(x, transposed);
    scale_rows(scales, transposed, x.data());
  };
}

WithinTransform::WithinTransform(const Regression& regression, const SpatialTerms& terms,
                                 const CaseWeights case_weights)
    : regression_(regression), error_on_rows_(terms.error().system) {
  const Panel* const panel = regression.panel;
  const auto repeats = [](const SpatialTerm& term) { return term.period != nullptr; };
  std::optional<Panel::Separated> parts;
  if (panel != nullptr && panel->balanced() && std::all_of(terms.begin(), terms.end(), repeats) &&
      (regression.effects == nullptr || !regression.effects->has_other_columns()) &&
      (regression.scales == nullptr || case_weights == kRescale) &&
      takes(FastPath::kOnePeriod, true)) {
    parts = regression.effects == nullptr ? Panel::Separated{}
                                          : panel->separate(regression.effects->terms());
  }
  set_up(std::move(parts), terms);
  if (is_rescaled() && !invariant()) set_up(std::nullopt, terms);
}

void WithinTransform::set_up(std::optional<Panel::Separated> parts, const SpatialTerms& terms) {
  terms_ = terms;
  by_period_ = parts.has_value();
  copies_ = 1;
  time_effects_.reset();
  effects_of_copy_ = regression_.effects;
  if (parts) {
    if (!parts->over_time.empty()) time_effects_.emplace(std::move(parts->over_time));
    copies_ = real(regression_.panel->periods() - (time_effects_ ? time_effects_->rank() : 0));
    effects_of_copy_ = parts->over_units.empty()
                           ? nullptr
                           : &period_effects_.emplace(std::move(parts->over_units));
  }
  for (SpatialTerm& term : terms_) {
    if (by_period_) term.system = term.period;
    if (by_period_) term.feedback = term.period_feedback;
    term.copies = copies_;
    if (effects_of_copy_ != nullptr) find_invariance(term);
  }
  const SpatialTerms lags = terms_.lags();
  const bool lags_are_invariant =
      std::all_of(lags.begin(), lags.end(), std::mem_fn(&SpatialTerm::invariant));
  for (SpatialTerm& term : terms_) {
    if (term.is_lag()) term.invariant = lags_are_invariant;
    if (!term.invariant) {
      term.copies = df() / real(term.system->network().size());
    } else if (effects_of_copy_ != nullptr) {
      term.lost = real(effects_of_copy_->rank());
    }
  }
}

// Random combinations of the dummies stand for them all.
void WithinTransform::find_invariance(SpatialTerm& term) const {
  const Network& network = term.system->network();
  Block z(effects_of_copy_->columns());
  fill_probes(0, z);
  const Block v = effects_of_copy_->spread(z);
  Block lagged = multiply(network.w(), v);
  const double squares = lane_sum(dot(v, v));
  const double eigenvalue = lane_sum(dot(v, lagged)) / squares;
  for (std::size_t i = 0; i < v.size(); ++i) lagged[i] -= eigenvalue * v[i];
  term.invariant = require_finite(lane_sum(dot(lagged, lagged))) <=
                   square(kInvarianceTolerance * network.norm_bound()) * squares;
  term.lost_eigenvalue = eigenvalue;
}

bool WithinTransform::invariant() const {
  return std::all_of(terms_.begin(), terms_.end(), std::mem_fn(&SpatialTerm::invariant));
}

std::shared_ptr<const Effects> WithinTransform::effects_at(const double lambda) {
  if (error_is_invariant() || lambda == 0) return {std::shared_ptr<void>(), regression_.effects};
  if (!on_rows_) on_rows_.emplace(*regression_.effects, error_on_rows_->network().w());
  return on_rows_->at(lambda);
}

FilteredEffects& WithinTransform::filtered_copy() {
  std::optional<FilteredEffects>& filtered = by_period_ ? on_period_ : on_rows_;
  return filtered ? *filtered : filtered.emplace(*effects_of_copy_, terms_.error().weights());
}

const Effects& WithinTransform::effects_of_copy_at(const double lambda) {
  if (error_is_invariant() || lambda == 0) return *effects_of_copy_;
  return *filtered_copy().at(lambda);
}

// Where the effects separate, so do the filtered ones, and only those of a period are factorised.
Matrix WithinTransform::remove(Matrix x, const double lambda) {
  if (error_is_invariant()) return regression_.within(std::move(x));
  if (!by_period_) return effects_at(lambda)->remove(x);
  const Panel& panel = *regression_.panel;
  Matrix rest = unfilled(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    Matrix periods = panel.by_period(x.col(j));
    if (time_effects_) periods = time_effects_->remove(periods.transpose()).transpose();
    rest.col(j) = panel.by_row(effects_of_copy_at(lambda).remove(periods));
  }
  return rest;
}

Vector WithinTransform::time_shares() const {
  if (!time_effects_) return Vector::Ones(regression_.response.size());
  const Panel& panel = *regression_.panel;
  return panel.by_row(
      time_effects_->one_minus_leverage().transpose().replicate(panel.units().levels(), 1));
}

Vector WithinTransform::one_minus_leverage(const double lambda) {
  if (effects_of_copy_ == nullptr) return time_shares();
  Vector diagonal = effects_of_copy_at(lambda).one_minus_leverage();
  if (!by_period_) return diagonal;
  return time_shares().cwiseProduct(regression_.panel->units().spread(diagonal));
}

Operator WithinTransform::on_rows(const Operator& op) const {
  if (!by_period_) return op;
  const Operator repeated = regression_.panel->repeated(op);
  return is_rescaled() ? rescaled(repeated, *regression_.scales) : repeated;
}

Vector WithinTransform::on_rows(const std::function<Matrix(const MatrixRef&)>& map,
                                const VectorRef& x) const {
  if (!by_period_) return map(x);
  const Panel& panel = *regression_.panel;
  if (!is_rescaled()) return panel.by_row(map(panel.by_period(x)));
  const Vector& scales = *regression_.scales;
  return scales.cwiseProduct(panel.by_row(map(panel.by_period(x.cwiseQuotient(scales)))));
}

Vector WithinTransform::unfiltered(const Vector& e, const double lambda) const {
  if (lambda == 0) return e;
  const std::shared_ptr<const Solver> solver = terms_.error().system->solver(lambda);
  return on_rows([&](const MatrixRef& x) { return solver->solve(x); }, e);
}

Vector WithinTransform::score_product(const SpatialTerm& term, const Estimates& at, const Vector& e,
                                      const double tolerance) const {
  return on_rows(
      [&](const MatrixRef& x) { return semisar::score_product(terms_, term, at, x, tolerance); },
      e);
}

const EffectProbes& WithinTransform::few_probes() {
  if (few_probes_) return *few_probes_;
  std::vector<SparseView> weights;
  for (const SpatialTerm& term : terms_) {
    if (weights.empty() || term.system != terms_.front().system) weights.push_back(term.weights());
  }
  return few_probes_.emplace(*effects_of_copy_, std::move(weights));
}

EffectProbes& WithinTransform::probes() {
  return probes_ ? *probes_ : probes_.emplace(few_probes());
}

// The few probes then also leave the standard errors within about 0.1%.
bool WithinTransform::takes_anchors() const {
  return effects_of_copy_ != nullptr &&
         takes(FastPath::kAnchoredEffects, effects_of_copy_->rows() > kAnchoredRows);
}

EffectProbes::Traced WithinTransform::probed(
    const std::function<EffectProbes::Traced(const EffectProbes&)>& find,
    const Accuracy& accuracy) {
  const auto by_many = [&](const double tolerance) {
    EffectProbes::Traced many = find(probes().roughly(tolerance));
    while (probes().refine(many.error, accuracy.target)) many = find(probes().roughly(tolerance));
    return many;
  };
  if (accuracy.anchor == nullptr || !takes_anchors()) return by_many(Effects::kBlockTolerance);
  Anchor& anchor = *accuracy.anchor;
  EffectProbes::Traced few = find(few_probes());
  anchor.is_needed = anchor.is_needed || few.error > accuracy.target;
  if (anchor.is_needed && accuracy.effort == Effort::kNearRoot) {
    if (!probes_) probes().refine(few.error, accuracy.target);
    const EffectProbes::Traced many = by_many(kProbeTolerance);
    anchor.correction = many.values - few.values;
    anchor.error = many.error;
  }
  if (anchor.correction.size() == 0) return few;
  return {few.values + anchor.correction, anchor.error};
}

// The weights of the rows in a sum over a diagonal, as weights of the units of one copy.
Vector WithinTransform::unit_weights(const Vector& weights) const {
  if (!by_period_ || weights.size() == 0) return weights;
  return regression_.panel->units().sums(time_shares().cwiseProduct(weights));
}

void WithinTransform::prepare(const SpatialTerm& term, const Estimates& at, const Effort effort,
                              const Vector& weights) const {
  if (effort == Effort::kNearby || term.position > 0) return;
  term.feedback->prepare(at.theta(term), {at.information(term), copies_, unit_weights(weights)},
                         effort == Effort::kNearRoot);
}

Vector WithinTransform::diagonal(const SpatialTerm& term, const Estimates& at) const {
  Vector of_copy = evaluated(term.feedback->diagonals(at.theta(term)).col(term.position));
  if (!by_period_) return of_copy;
  return regression_.panel->units().spread(of_copy);
}

EffectProbes::Traced WithinTransform::trace(const SpatialTerm& term, const Estimates& at,
                                            const Effort effort, Anchor* const anchor) {
  prepare(term, at, effort);
  const double whole = term.feedback->traces(at.theta(term))[term.position];
  if (term.invariant && error_is_invariant()) {
    const double lost = term.lost * term.lost_eigenvalue / (1 - lost_eigenvalue(terms_, term, at));
    return {Vector::Constant(1, copies_ * (whole - lost)), 0};
  }
  const Accuracy accuracy{
      effort == Effort::kNearby ? kInfinity : kProbeShare / at[term].rough_error / copies_, effort,
      anchor};
  const double tolerance = anchor != nullptr && takes_anchors() ? kProbeTolerance : kSolveTolerance;
  const EffectProbes::Traced lost =
      term.is_lag()
          ? lost_lag_trace(score_matrix(terms_, term, at, tolerance), at.lambda(), accuracy)
          : lost_error_trace(at.lambda(), accuracy);
  return {copies_ * (whole - lost.values.array()), copies_ * lost.error};
}

EffectProbes::Traced WithinTransform::lost_error_trace(const double lambda,
                                                       const Accuracy& accuracy) {
  FilteredEffects& filtered = filtered_copy();
  if (filtered.is_factorised()) return {Vector::Constant(1, filtered.lost_trace(lambda)), 0};
  return probed(
      [&](const EffectProbes& some) {
        return some.filter_trace(*filtered.at(lambda), terms_.error().weights());
      },
      accuracy);
}

EffectProbes::Traced WithinTransform::lost_lag_trace(const Operator& k, const double lambda,
                                                     const Accuracy& accuracy) {
  const EffectProbes::Forms form = [&k](const Block& v, const Block& u) {
    return std::vector<Lanes>{dot(u, applied(k, v, false))};
  };
  return probed(
      [&](const EffectProbes& some) { return some.traces(effects_of_copy_at(lambda), 1, form); },
      accuracy);
}

// K - Q K = P K, and K - Q K (I - S) = P K + Q K S.
EffectProbes::Traced WithinTransform::lost_diagonal(const Operator& k, const SecondSide& second,
                                                    const double lambda, const Effects* const moved,
                                                    const Vector& weights,
                                                    const Accuracy& accuracy) {
  if (effects_of_copy_ == nullptr) return {Vector::Zero(weights.size()), 0};
  const Effects& effects = moved == nullptr ? effects_of_copy_at(lambda) : *moved;
  const EffectProbes::Terms terms = [&](const Block& v, const Block& u, const Block& z) {
    Block sum = applied(k, v, true);
    const Block forward = second ? removed(effects, second(v, z)) : Block();
    for (std::size_t i = 0; i < forward.size(); ++i) sum[i] += forward[i];
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] = sum[i] * u[i];
    return sum;
  };
  const Vector summed = unit_weights(weights);
  EffectProbes::Traced lost = probed(
      [&](const EffectProbes& some) { return some.diagonal(effects, summed, terms); }, accuracy);
  if (by_period_)
    lost.values = time_shares().cwiseProduct(regression_.panel->units().spread(lost.values));
  return lost;
}

// tr(Q X Q Y) = tr(X Y) - tr(P Y X) - tr(P X Q Y).
WithinTransform::Losses WithinTransform::losses(const std::vector<Operator>& matrices,
                                                const double lambda) {
  const auto p = static_cast<Index>(matrices.size());
  const Matrix zero = Matrix::Zero(p, p);
  if (effects_of_copy_ == nullptr || p == 0) return {Vector::Zero(p), zero, zero, zero, zero};
  const Effects& effects = effects_of_copy_at(lambda);
  const EffectProbes::Forms forms = [&](const Block& v, const Block& u) {
    std::vector<Lanes> values(p + 4 * p * p);
    std::vector<Block> left(p);
    for (Index a = 0; a < p; ++a) left[a] = applied(matrices[a], u, true);
    for (Index b = 0; b < p; ++b) {
      const Block forward = applied(matrices[b], v, false);
      const Block rest = removed(effects, forward);
      const Block back = applied(matrices[b], v, true);
      values[b] = dot(u, forward);
      for (Index a = 0; a < p; ++a) {
        const std::array<Lanes, 4> products{dot(left[a], forward), dot(left[a], back),
                                            dot(left[a], rest),
                                            dot(applied(matrices[a], u, false), rest)};
        for (Index kind = 0; kind < 4; ++kind) values[p + (kind * p + b) * p + a] = products[kind];
      }
    }
    return values;
  };
  const Vector all =
      (takes_anchors() ? few_probes() : probes()).traces(effects, p + 4 * p * p, forms).values;
  const auto square_of = [&](const Index kind) {
    return as_square(all.segment(p + kind * p * p, p * p));
  };
  const auto symmetric = [&](const Index kind) -> Matrix {
    const Matrix half = (square_of(kind) + square_of(kind + 2)) / 2;
    return half + half.transpose();
  };
  return {all.head(p), symmetric(0), symmetric(0) + symmetric(1), square_of(2), square_of(3)};
}

// The integral of its slope from zero to rho, by Gauss's rule.
double WithinTransform::lost_log_det(const Estimates& at) {
  const Quadrature rule = gauss_legendre<3>({0, 1});
  double sum = 0;
  for (Index node = 0; node < rule.nodes.size(); ++node) {
    Estimates moved = at;
    for (SpatialEstimate& lag : moved.lags) lag.value *= rule.nodes[node];
    for (const SpatialTerm& lag : terms_.lags()) {
      const Operator k = score_matrix(terms_, lag, moved, kSolveTolerance);
      sum -= rule.weights[node] * at[lag].value *
             lost_lag_trace(k, at.lambda(), {kInfinity}).values[0];
    }
  }
  return sum;
}

// Without a factor, it is the integral of its slope by Gauss's rule. That is taken in the logit of
// the position between the bounds, where the slope has no pole.
double WithinTransform::log_gram_ratio(const double lambda) {
  if (filtered_copy().is_factorised())
    return copies_ * (effects_of_copy_at(lambda).log_gram() - effects_of_copy_->log_gram());
  const Interval poles = terms_.error().system->range().searched();
  const Quadrature rule =
      gauss_legendre<3>({logit_position(poles, 0).value, logit_position(poles, lambda).value});
  const Vector slopes = rule.nodes.unaryExpr([&](const double node) {
    const double x = from_logit(poles, node);
    return lost_error_trace(x, {kInfinity}).values[0] / logit_position(poles, x).slope;
  });
  return -2 * copies_ * rule.weights.dot(slopes);
}

}  // namespace semisar

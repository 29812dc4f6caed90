#include "estimate/contrasts.h"

#include <utility>

#include "dense/probes.h"
#include "network/products.h"
#include "runtime/errors.h"
#include "runtime/fast_paths.h"

namespace semisar {
namespace {

// The probes' standard error in an estimate, as a share of its own standard error.
constexpr double kProbeShare = 0.005;

// Row sums that a file rounded to six digits still count as equal.
constexpr double kClosedTolerance = 1e-6;

constexpr double kSolveTolerance = 1e-9;

Block removed(const Effects& effects, Block x) {
  effects.remove_in_place(x, false);
  return x;
}

}  // namespace

Contrasts::Contrasts(const Regression& regression, const SpatialParameter& lag,
                     const SpatialParameter& error)
    : regression_(regression),
      error_on_rows_(error.system),
      lag_(lag),
      error_(error),
      space_effects_(regression.effects) {
  const Panel* const panel = regression.panel;
  const auto repeats = [](const SpatialParameter& p) {
    return !p.present() || p.period != nullptr;
  };
  std::optional<Panel::Separated> parts;
  if (panel != nullptr && panel->balanced() && repeats(lag) && repeats(error) &&
      takes(FastPath::kOnePeriod, true)) {
    parts =
        space_effects_ == nullptr ? Panel::Separated{} : panel->separate(space_effects_->factors());
  }
  if (parts) {
    by_period_ = true;
    copies_ = real(panel->periods() - (parts->by_unit ? 1 : 0));
    space_effects_ =
        parts->factors.empty() ? nullptr : &period_effects_.emplace(std::move(parts->factors));
    lag_.system = lag.period;
    error_.system = error.period;
  }
  lag_closed_ = close(lag_);
  error_closed_ = close(error_);
}

bool Contrasts::close(SpatialParameter& parameter) const {
  parameter.copies = copies_;
  if (!parameter.present() || space_effects_ == nullptr) return true;
  const Network& network = parameter.system->network();
  Block z(space_effects_->columns());
  fill_probes(0, z);
  const Block v = space_effects_->spread(z);
  Block lagged;
  multiply(network.w(), v, lagged);
  const double squares = lane_sum(dot(v, v));
  const double eigenvalue = lane_sum(dot(v, lagged)) / squares;
  for (std::size_t i = 0; i < v.size(); ++i) lagged[i] -= eigenvalue * v[i];
  if (require_finite(lane_sum(dot(lagged, lagged))) >
      square(kClosedTolerance * network.norm_bound()) * squares) {
    parameter.copies = df() / real(network.size());
    return false;
  }
  parameter.lost = real(space_effects_->rank());
  parameter.lost_eigenvalue = eigenvalue;
  return true;
}

std::shared_ptr<const Effects> Contrasts::effects_at(const double lambda) {
  if (error_closed_ || lambda == 0) return {std::shared_ptr<void>(), regression_.effects};
  if (lambda != on_rows_.lambda) {
    on_rows_ = {lambda, std::make_shared<const Effects>(*regression_.effects,
                                                        error_on_rows_->network().w(), lambda)};
  }
  return on_rows_.effects;
}

const Effects& Contrasts::space_effects_at(const double lambda) {
  if (!by_period_) return *effects_at(lambda);
  if (error_closed_ || lambda == 0) return *space_effects_;
  if (lambda != on_period_.lambda) {
    on_period_ = {lambda, std::make_shared<const Effects>(*space_effects_,
                                                          error_.system->network().w(), lambda)};
  }
  return *on_period_.effects;
}

// Where the effects separate, so do the filtered ones, and only those of a period are factorised.
Matrix Contrasts::remove(const MatrixRef& x, const double lambda) {
  if (error_closed_) return regression_.within(x);
  if (!by_period_) return effects_at(lambda)->remove(x);
  const Panel& panel = *regression_.panel;
  Matrix rest = unfilled(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    Matrix periods = panel.by_period(x.col(j));
    if (share() < 1) periods.colwise() -= periods.rowwise().mean().eval();
    rest.col(j) = panel.by_row(space_effects_at(lambda).remove(periods));
  }
  return rest;
}

Vector Contrasts::shares(const double lambda) {
  if (space_effects_ == nullptr) return Vector::Constant(regression_.response.size(), share());
  const Vector own = space_effects_at(lambda).shares();
  return by_period_ ? Vector(regression_.panel->units().spread(share() * own)) : own;
}

Operator Contrasts::on_rows(const Operator& op) const {
  return by_period_ ? regression_.panel->repeated(op) : op;
}

Vector Contrasts::on_rows(const Operator& op, const VectorRef& x) const {
  if (!by_period_) return applied(op, x, false);
  return regression_.panel->by_row(applied(op, regression_.panel->by_period(x), false));
}

Vector Contrasts::unfiltered(const Vector& e, const double lambda) const {
  if (lambda == 0) return e;
  const std::shared_ptr<const Solver> solver = error_.system->solver(lambda);
  if (!by_period_) return solver->solve(e);
  return regression_.panel->by_row(solver->solve(regression_.panel->by_period(e)));
}

EffectProbes& Contrasts::probes() {
  if (probes_) return *probes_;
  std::vector<SparseView> weights;
  if (lag_.present()) weights.push_back(lag_.system->network().w());
  if (error_.present() && error_.system != lag_.system)
    weights.push_back(error_.system->network().w());
  return probes_.emplace(*space_effects_, std::move(weights));
}

EffectProbes::Traced Contrasts::trace(const bool is_lag, const double rho, const double lambda,
                                      const double standard_error, const bool settle) {
  const SpatialParameter& parameter = is_lag ? lag_ : error_;
  const double value = is_lag ? rho : lambda;
  if (settle) parameter.system->settled(value, standard_error, copies_);
  if (is_lag ? lag_closed_ && error_closed_ : error_closed_)
    return {Vector::Constant(1, -parameter.jacobian(value).slope), 0};
  const Operator k = score_kernel(lag_, error_, is_lag, rho, lambda, kSolveTolerance);
  const EffectProbes::Forms form = [&k](const Block& v, const Block& u) {
    return std::vector<Lanes>{dot(u, applied(k, v, false))};
  };
  EffectProbes::Traced lost = probes().traces(space_effects_at(lambda), 1, form);
  while (settle && probes().refine(copies_ * lost.error, kProbeShare / standard_error))
    lost = probes().traces(space_effects_at(lambda), 1, form);
  const double whole = -parameter.system->log_det().at(value).slope;
  return {copies_ * (whole - lost.values.array()), copies_ * lost.error};
}

// K - Q K = P K, and K - Q K Q = P K + Q K P.
EffectProbes::Traced Contrasts::lost_diagonal(const Operator& k, const bool both_sides,
                                              const double lambda, const Vector& weights,
                                              const double target) {
  if (space_effects_ == nullptr) return {Vector::Zero(weights.size()), 0};
  const Effects& effects = space_effects_at(lambda);
  const EffectProbes::Terms terms = [&](const Block& v, const Block& u) {
    Block sum = applied(k, v, true);
    const Block forward = both_sides ? removed(effects, applied(k, v, false)) : Block();
    for (std::size_t i = 0; i < forward.size(); ++i) sum[i] += forward[i];
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] = sum[i] * u[i];
    return sum;
  };
  const Vector summed =
      by_period_ ? Vector(share() * regression_.panel->units().sums(weights)) : weights;
  EffectProbes::Traced lost = probes().diagonal(effects, summed, terms);
  while (probes().refine(lost.error, target)) lost = probes().diagonal(effects, summed, terms);
  if (by_period_) lost.values = regression_.panel->units().spread(share() * lost.values);
  return lost;
}

// tr(Q X Q Y) = tr(X Y) - tr(P Y X) - tr(P X Q Y).
Contrasts::Losses Contrasts::losses(const std::vector<Operator>& kernels, const double lambda) {
  const auto p = static_cast<Index>(kernels.size());
  if (space_effects_ == nullptr || p == 0)
    return {Vector::Zero(p), Matrix::Zero(p, p), Matrix::Zero(p, p), Vector::Zero(p)};
  const Effects& effects = space_effects_at(lambda);
  const EffectProbes::Forms forms = [&](const Block& v, const Block& u) {
    std::vector<Lanes> values(2 * p * (p + 1));
    std::vector<Block> left(p);
    for (Index a = 0; a < p; ++a) left[a] = applied(kernels[a], u, true);
    for (Index b = 0; b < p; ++b) {
      const Block forward = applied(kernels[b], v, false);
      const Block rest = removed(effects, forward);
      const Block back = applied(kernels[b], v, true);
      values[b] = dot(u, forward);
      for (Index a = 0; a < p; ++a) {
        const Lanes plain = dot(left[a], rest);
        const Lanes transposed = dot(applied(kernels[a], u, false), rest);
        if (b == 0) values[p + a] = a == 0 ? plain : plain + transposed;
        values[2 * p + a * p + b] = dot(left[a], forward) + plain;
        values[(2 + p + a) * p + b] = dot(left[a], back) + transposed;
      }
    }
    return values;
  };
  const Vector all = probes().traces(effects, 2 * p * (p + 1), forms).values;
  const auto symmetric = [&](const Index first) -> Matrix {
    const Matrix half = as_square(all.segment(first, p * p)) / 2;
    return half + half.transpose();
  };
  return {all.head(p), symmetric(2 * p), symmetric(2 * p) + symmetric((2 + p) * p),
          all.segment(p, p)};
}

double Contrasts::log_gram_ratio(const double lambda) {
  return copies_ * (space_effects_at(lambda).log_gram() - space_effects_->log_gram());
}

}  // namespace semisar

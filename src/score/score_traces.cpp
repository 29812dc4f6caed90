#include "score/score_traces.h"

#include "dense/least_squares.h"
#include "runtime/fast_paths.h"
#include "runtime/random.h"
#include "score/dependence.h"

namespace semisar {
namespace {

// As add_transposed_traces() for the rescaled operators of one period, from a single vector of
// signs over all rows. Its periods fill the lanes. The error is judged from the sums over stretches
// of units in each period, less what the stretch and the period explain. That needs several
// periods.
ProbedMatrix add_by_one_probe(const WithinTransform& transform,
                              const std::vector<Operator>& matrices, const Matrix& known) {
  constexpr Index kStretches = 32;
  const Regression& regression = transform.regression();
  const Panel& panel = *regression.panel;
  const Vector& scales = *regression.scales;
  Vector signs = unfilled<Vector>(scales.size());
  RandomStream stream(0, 0);
  for (Index i = 0; i < signs.size(); ++i) signs[i] = stream.sign();
  const Vector z = regression.within(panel.by_row(
      Eigen::Map<const Matrix>(signs.data(), panel.units().levels(), panel.periods())));
  Matrix images = unfilled(z.size(), known.rows());
  for (Index j = 0; j < images.cols(); ++j) {
    const auto side = [&](const Vector& x, const bool transposed) {
      return panel.by_row(applied(matrices[j], panel.by_period(x), transposed));
    };
    images.col(j) = side(z.cwiseQuotient(scales), false).cwiseProduct(scales) -
                    side(z.cwiseProduct(scales), true).cwiseQuotient(scales);
  }
  images = regression.within(std::move(images));
  ProbedMatrix result{known + cross(images, images) / 2};
  const Matrix inverse = inverse_positive(result.matrix);
  for (Index j = 0; j < images.cols(); ++j) {
    const Matrix shifts = panel.by_period(times(images, inverse.col(j)));
    Matrix cells = Matrix::Zero(kStretches, shifts.cols());
    for (Index i = 0; i < shifts.rows(); ++i)
      cells.row(i * kStretches / shifts.rows()) += shifts.row(i).cwiseAbs2();
    cells.colwise() -= cells.rowwise().mean().eval();
    cells.rowwise() -= cells.colwise().mean().eval();
    result.error =
        std::max(result.error, cells.norm() / transform.time_share() / inverse(j, j) / 4);
  }
  return result;
}

// Case weights change tr(C_a'C_b), which is therefore taken over all rows.
ProbedMatrix add_rescaled_variances(const WithinTransform& transform, const QuadraticForms& plain,
                                    const Matrix& known) {
  constexpr double kExactWork = 2e6;
  const Regression& regression = transform.regression();
  const Index rows = regression.response.size();
  std::vector<Operator> matrices = plain.matrices();
  if (takes(FastPath::kOneProbe, rows > 200000 && transform.copies() >= 4)) {
    ProbedMatrix quick = add_by_one_probe(transform, matrices, known);
    if (takes(FastPath::kOneProbe, quick.error < 1e-3)) return quick;
  }
  for (Operator& matrix : matrices) {
    matrix = regression.panel->in_panel_order(
        [&regression, k = transform.on_rows(matrix)](Block& x, const bool transposed) {
          if (regression.effects != nullptr) regression.effects->remove_in_place(x, false);
          k(x, transposed);
          if (regression.effects != nullptr) regression.effects->remove_in_place(x, false);
        });
  }
  const bool exact = !takes(FastPath::kProbedTraces, square(real(rows)) > kExactWork);
  return add_transposed_traces(known, matrices, -1, {rows, exact, 1e-3, 64});
}

}  // namespace

ScoreTraces::ScoreTraces(const SpatialTerms& terms, const Estimates& at, const double copies)
    : terms_(terms), free_(terms.free()), at_(at) {
  for (const SpatialTerm& term : free_) {
    log_dets_.push_back(term.is_single()
                            ? term.system->settled(at[term].value, at[term].rough_error, copies)
                            : Jet{});
  }
}

std::vector<Operator> ScoreTraces::matrices() const {
  std::vector<Operator> operators;
  for (const SpatialTerm& term : free_) operators.push_back(score_matrix(terms_, term, at_));
  return operators;
}

TraceBudget ScoreTraces::budget() const {
  if (!terms_.lag().is_single()) {
    TraceBudget of_lags = terms_.lag().feedback->trace_budget();
    if (terms_.error().present()) of_lags.exact &= terms_.error().feedback->trace_budget().exact;
    return of_lags;
  }
  std::vector<System*> systems;
  for (const SpatialTerm& term : terms_) systems.push_back(term.system);
  return trace_budget(systems);
}

Vector ScoreTraces::traces() const {
  Vector values(free_.count());
  for (Index j = 0; j < values.size(); ++j) {
    const SpatialTerm& term = free_[j];
    values[j] = term.is_single() ? -log_dets_[j].slope : term.feedback->traces(at_.theta(term))[j];
  }
  return values;
}

// For one W, G(a) G(b) = (G(a) - G(b)) / (a - b).
Matrix ScoreTraces::products() const {
  const Index p = free_.count();
  Matrix values = products_known() ? Matrix(p, p) : probed_products(matrices(), budget());
  for (Index a = 0; a < p; ++a) {
    if (free_[a].is_single()) values(a, a) = -log_dets_[a].curvature;
    for (Index b = 0; b < a && products_known(); ++b) {
      const double first = at_[free_[b]].value;
      const double gap = first - at_[free_[a]].value;
      const bool close = std::abs(gap) < 1e-3 * free_[b].system->range().searched().room(first);
      values(a, b) = values(b, a) = close ? (values(a, a) + values(b, b)) / 2
                                          : (log_dets_[a].slope - log_dets_[b].slope) / gap;
    }
  }
  return values;
}

ProbedMatrix ScoreTraces::add_variances(Matrix known) const {
  if (free_.empty()) return {known, 0};
  System& system = *free_.front().system;
  const bool one_matrix = free_.lag().is_single() && !terms_.has_two_matrices();
  const bool symmetric = one_matrix && system.network().symmetric();
  if (free_.count() == 1 && one_matrix && !symmetric) {
    if (const std::optional<double> gram = exact_gram_trace(system, at_[free_.front()].value))
      return {known + products() + Matrix::Constant(1, 1, *gram), 0};
  }
  if (products_known()) known += 2 * products();
  if (symmetric) return {known, 0};
  return add_transposed_traces(known, matrices(), products_known() ? -1 : 1, budget());
}

Matrix probed_products(const std::vector<Operator>& matrices, const TraceBudget& budget) {
  const auto count = static_cast<Index>(matrices.size());
  const Matrix sum = add_transposed_traces(Matrix::Zero(count, count), matrices, 1, budget).matrix;
  return sum - add_transposed_traces(sum, matrices, -1, budget).matrix / 2;
}

Matrix QuadraticForms::through_variance() const {
  return 2 / df * times(traces, traces.transpose());
}

QuadraticForms within_forms(WithinTransform& transform, const Estimates& at) {
  const ScoreTraces traces(transform.terms(), at, transform.copies());
  QuadraticForms plain;
  for (const SpatialTerm& term : traces.free()) plain.is_lag.push_back(term.is_lag());
  plain.matrices = [traces] { return traces.matrices(); };
  plain.image = [&transform, traces, at](const Index j, const Vector& e) {
    return transform.score_product(traces.free()[j], at, e);
  };
  plain.traces = traces.traces();
  plain.products = [traces] { return traces.products(); };
  plain.add_variances = [traces](const Matrix& known) { return traces.add_variances(known); };

  const double lambda = at.lambda();
  const double copies = transform.copies();
  const Index p = plain.count();
  // Without effects to lose traces to, the operators are set up only if they are asked for.
  const WithinTransform::Losses lost = transform.losses(
      transform.effects_of_copy() == nullptr ? std::vector<Operator>(p) : plain.matrices(), lambda);

  QuadraticForms forms;
  forms.df = transform.df();
  forms.is_lag = plain.is_lag;
  forms.matrices = [&transform, plain] {
    std::vector<Operator> matrices = plain.matrices();
    for (Operator& matrix : matrices) matrix = transform.on_rows(matrix);
    return matrices;
  };
  forms.image = [&transform, plain, lambda](const Index j, const Vector& e) -> Vector {
    return transform.remove(plain.image(j, e), lambda);
  };
  forms.traces = copies * (plain.traces - lost.traces);
  forms.products = [=]() -> Matrix { return copies * (plain.products() - lost.products); };
  forms.add_variances = [=, &transform, products = forms.products](const Matrix& known) {
    if (transform.is_rescaled() && p > 0)
      return add_rescaled_variances(transform, plain, known + 2 * products());
    const ProbedMatrix one = plain.add_variances(known / copies - lost.variances);
    return ProbedMatrix{copies * one.matrix, one.error};
  };
  forms.inflation = [&transform, lambda](const Grouping& clusters) {
    const Regression& regression = transform.regression();
    return residual_inflation(regression,
                              regression.has_gaps() ? transform.effects_at(lambda).get() : nullptr,
                              &clusters);
  };
  forms.jacobian_excess = Matrix::Zero(p, p);
  for (Index a = 0; a < p; ++a) {
    for (Index b = 0; b < p && forms.is_lag[a]; ++b) {
      forms.jacobian_excess(a, b) =
          copies * (lost.through(a, b) + (forms.is_lag[b] ? 0 : lost.through_transposed(a, b)));
    }
  }
  return forms;
}

}  // namespace semisar

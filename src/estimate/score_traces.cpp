#include "estimate/score_traces.h"

namespace semisar {

Operator score_kernel(const SpatialParameter& lag, const SpatialParameter& error, const bool is_lag,
                      const double rho, const double lambda, const double tolerance) {
  if (!is_lag) return lag_operator(*error.system, lambda, tolerance);
  Operator own = lag_operator(*lag.system, rho, tolerance);
  return has_two_matrices(lag, error) ? conjugated(own, *error.system, lambda, tolerance) : own;
}

ScoreTraces::ScoreTraces(const SpatialParameter& lag, const SpatialParameter& error,
                         const Maximum& at)
    : lag_(lag), error_(error), at_(at) {
  if (lag.free()) is_lag_.push_back(true);
  if (error.free()) is_lag_.push_back(false);
}

Operator ScoreTraces::kernel(const Index j, const double tolerance) const {
  return score_kernel(lag_, error_, is_lag(j), at_.rho.value, at_.lambda.value, tolerance);
}

std::vector<Operator> ScoreTraces::kernels() const {
  std::vector<Operator> operators(count());
  for (Index j = 0; j < count(); ++j) operators[j] = kernel(j);
  return operators;
}

TraceBudget ScoreTraces::budget() const {
  std::vector<System*> systems;
  for (const SpatialParameter* const parameter : {&lag_, &error_}) {
    if (parameter->present()) systems.push_back(parameter->system);
  }
  return trace_budget(systems);
}

Vector ScoreTraces::traces() const {
  Vector values(count());
  for (Index j = 0; j < count(); ++j) values[j] = -estimate(j).log_det.slope;
  return values;
}

// For one W, G(rho) G(lambda) = (G(rho) - G(lambda)) / (rho - lambda).
Matrix ScoreTraces::products() const {
  Matrix values =
      products_known() ? Matrix(count(), count()) : probed_products(kernels(), budget());
  for (Index j = 0; j < count(); ++j) values(j, j) = -estimate(j).log_det.curvature;
  if (count() < 2 || !products_known()) return values;
  const double gap = at_.rho.value - at_.lambda.value;
  const bool close = std::abs(gap) < 1e-3 * lag_.system->range().searched().room(at_.rho.value);
  values(0, 1) = values(1, 0) = close ? values.trace() / 2 : (traces()[0] - traces()[1]) / gap;
  return values;
}

Information ScoreTraces::add_variances(Matrix known) const {
  if (count() == 0) return {known, 0};
  const bool one_matrix = !has_two_matrices(lag_, error_);
  const bool symmetric = one_matrix && system(0).network().symmetric();
  if (count() == 1 && one_matrix && !symmetric) {
    if (const std::optional<double> gram = exact_gram_trace(system(0), estimate(0).value)) {
      known(0, 0) += products()(0, 0) + *gram;
      return {known, 0};
    }
  }
  if (products_known()) known += 2 * products();
  if (symmetric) return {known, 0};
  return add_transposed_traces(known, kernels(), products_known() ? -1 : 1, budget());
}

Matrix probed_products(const std::vector<Operator>& kernels, const TraceBudget& budget) {
  const auto count = static_cast<Index>(kernels.size());
  const Matrix sum = add_transposed_traces(Matrix::Zero(count, count), kernels, 1, budget).matrix;
  return sum - add_transposed_traces(sum, kernels, -1, budget).matrix / 2;
}

}  // namespace semisar

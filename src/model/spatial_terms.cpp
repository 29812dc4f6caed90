#include "model/spatial_terms.h"

#include <algorithm>

#include "network/products.h"

namespace semisar {

Jet SpatialTerm::log_jacobian(const double value) const {
  if (!present()) return {};
  const Jet log_det = system->log_det().at(value);
  if (lost == 0) return copies * log_det;
  return copies * (log_det - lost * log_of(1.0 - lost_eigenvalue * variable(value)));
}

SpatialTerms SpatialTerms::free() const {
  SpatialTerms terms;
  std::copy_if(begin(), end(), std::back_inserter(terms), std::mem_fn(&SpatialTerm::free));
  return terms;
}

SpatialTerms SpatialTerms::lags() const {
  SpatialTerms terms;
  std::copy_if(begin(), end(), std::back_inserter(terms), std::mem_fn(&SpatialTerm::is_lag));
  return terms;
}

Index SpatialTerms::lag_columns() const {
  return std::max<Index>(1, std::count_if(begin(), end(), std::mem_fn(&SpatialTerm::is_lag)));
}

std::vector<SparseView> SpatialTerms::weights() const {
  std::vector<SparseView> matrices;
  std::transform(begin(), end(), std::back_inserter(matrices), std::mem_fn(&SpatialTerm::weights));
  return matrices;
}

const SpatialTerm& SpatialTerms::in_role(const SpatialTerm::Role role) const {
  static const SpatialTerm absent;
  for (const SpatialTerm& term : *this) {
    if (term.role == role) return term;
  }
  return absent;
}

Estimates Estimates::held(const SpatialTerms& terms) {
  Estimates at;
  at.lags.resize(terms.lag_columns());
  for (const SpatialTerm& term : terms)
    at[term] = {term.fixed.value_or(0), term.system->typical_error(), {}};
  return at;
}

Vector Estimates::rho() const {
  Vector values(lags.size());
  for (Index k = 0; k < values.size(); ++k) values[k] = lags[k].value;
  return values;
}

Vector Estimates::theta(const SpatialTerm& term) const {
  return term.is_lag() ? rho() : Vector::Constant(1, lambda());
}

Matrix Estimates::information(const SpatialTerm& term) const {
  if (!term.is_lag()) return Matrix::Constant(1, 1, 1 / square(error.rough_error));
  if (lag_information.size() > 0) return lag_information;
  Vector diagonal(lags.size());
  for (Index k = 0; k < diagonal.size(); ++k) diagonal[k] = 1 / square(lags[k].rough_error);
  return diagonal.asDiagonal();
}

double lost_eigenvalue(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at) {
  double sum = 0;
  for (const SpatialTerm& other : terms) {
    if (other.role == term.role) sum += at[other].value * other.lost_eigenvalue;
  }
  return sum;
}

Operator score_matrix(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                      const double tolerance) {
  Operator g = term.feedback->image(term.position, at.theta(term), tolerance);
  if (!term.is_lag() || !terms.has_two_matrices()) return g;
  return conjugated(g, *terms.error().system, at.lambda(), tolerance);
}

Matrix score_product(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                     const MatrixRef& x, const double tolerance) {
  const std::shared_ptr<const Solver> solver = term.feedback->solver(at.theta(term), tolerance);
  if (!term.is_lag() || !terms.has_two_matrices())
    return multiply(term.weights(), solver->solve(x));
  const SpatialTerm& error = terms.error();
  const Matrix unfiltered = error.system->solver(at.lambda(), tolerance)->solve(x);
  const Matrix lagged = multiply(term.weights(), solver->solve(unfiltered));
  return lagged - at.lambda() * multiply(error.weights(), lagged);
}

}  // namespace semisar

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

Operator score_matrix(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                      const double tolerance) {
  Operator g = lag_operator(*term.system, at[term].value, tolerance);
  if (!term.is_lag() || !terms.has_two_matrices()) return g;
  return conjugated(g, *terms.error().system, at.lambda.value, tolerance);
}

Matrix score_product(const SpatialTerms& terms, const SpatialTerm& term, const Estimates& at,
                     const MatrixRef& x, const double tolerance) {
  System& system = *term.system;
  // The traces of a dense W that is not symmetric need the inverse, which then serves here too.
  const std::shared_ptr<const Solver> solver =
      system.inverts_whole() && !system.network().symmetric()
          ? system.direct_solver(at[term].value)
          : system.solver(at[term].value, tolerance);
  if (!term.is_lag() || !terms.has_two_matrices())
    return multiply(term.weights(), solver->solve(x));
  const SpatialTerm& error = terms.error();
  const Matrix unfiltered = error.system->solver(at.lambda.value, tolerance)->solve(x);
  const Matrix lagged = multiply(term.weights(), solver->solve(unfiltered));
  return lagged - at.lambda.value * multiply(error.weights(), lagged);
}

}  // namespace semisar

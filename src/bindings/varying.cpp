#include "impacts/varying.h"

#include "bindings/means.h"

using namespace semisar;

namespace {

LocalLinear coefficients_at(const LocalDesign& design, SEXP smooth, SEXP at) {
  const double bandwidth = number(smooth, "bandwidth");
  return LocalLinear::coefficients(design, bandwidth, design.supported(vector_view(at), bandwidth));
}

}  // namespace

// [[Rcpp::export(rng = false)]]
double cpp_smallest_bandwidth(SEXP smooth) { return local_design(smooth).smallest_bandwidth(); }

// The local estimates at `at` for each column, and the squared norms of their weights.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_local_coefficients(SEXP smooth, SEXP at, SEXP columns, const bool with_norms) {
  const LocalDesign design = local_design(smooth);
  const LocalLinear local = coefficients_at(design, smooth, at);
  return ListBuilder()
      .add("estimates", r_matrix(local.apply(matrix_view(columns))))
      .add("squared_norms", r_vector(with_norms ? local.squared_norms() : Vector()))
      .list();
}

// For each term and each column c of `unit_weights`, sum_i c_i a_j(u_i) is l'y for some l. Returns,
// by term, l' columns and l'l.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_weighted_coefficients(SEXP smooth, SEXP unit_weights, SEXP columns) {
  const LocalDesign design = local_design(smooth);
  const LocalLinear local = coefficients_at(design, smooth, element(smooth, "index"));
  Rcpp::List by_term(design.terms());
  for (Index term = 0; term < design.terms(); ++term) {
    const WeightedCoefficient sums = weighted_coefficient(
        local, design.terms(), term, matrix_view(unit_weights), matrix_view(columns));
    by_term[term] = ListBuilder()
                        .add("estimates", r_matrix(sums.estimates))
                        .add("squared_norms", r_vector(sums.squared_norms))
                        .list();
  }
  return by_term;
}

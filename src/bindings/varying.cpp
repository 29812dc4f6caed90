#include "impacts/varying.h"

#include "bindings/means.h"
#include "smooth/bandwidth.h"
#include "smooth/local_bands.h"

using namespace semisar;

namespace {

LocalLinear coefficients_at(const LocalDesign& design, SEXP smooth, SEXP at) {
  const double bandwidth = number(smooth, "bandwidth");
  return LocalLinear::coefficients(design, bandwidth, design.supported(vector_view(at), bandwidth));
}

}  // namespace

// The smallest usable bandwidth, and that of the rule of thumb.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_bandwidths(SEXP smooth) {
  const LocalDesign design = local_design(smooth);
  return ListBuilder()
      .add("smallest", design.smallest_bandwidth())
      .add("rule", rule_of_thumb(design))
      .list();
}

// The local estimates at `at`, with the terms of a point together.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_local_coefficients(SEXP smooth, SEXP at, SEXP response) {
  const LocalDesign design = local_design(smooth);
  return r_vector(coefficients_at(design, smooth, at).apply(vector_view(response)).col(0));
}

// Cross-validation often picks a window so wide that even the quadratic fit is biased. So with
// `selected`, the bands take the rule of thumb where that is narrower.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_local_bands(SEXP smooth, SEXP at, SEXP columns, SEXP covariance,
                           const bool selected) {
  const LocalDesign design = local_design(smooth);
  const double bandwidth = number(smooth, "bandwidth");
  const LocalBands bands = local_bands(
      design, bandwidth, selected ? std::min(bandwidth, rule_of_thumb(design)) : bandwidth,
      vector_view(at), matrix_view(columns), matrix_view(covariance));
  return ListBuilder()
      .add("estimate", r_matrix(bands.estimates))
      .add("centre", r_matrix(bands.centres))
      .add("variance", r_matrix(bands.variances))
      .add("df", r_matrix(bands.df))
      .add("correlation", r_matrix(bands.correlations))
      .list();
}

// The vectors l for which l'y is the sum over i and j of c_i z_ij a_j(at_i), for each column c of
// `unit_weights`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_local_functionals(SEXP smooth, SEXP at, SEXP z, SEXP unit_weights) {
  const LocalDesign design = local_design(smooth);
  return r_matrix(local_functionals(coefficients_at(design, smooth, at), matrix_view(z),
                                    matrix_view(unit_weights)));
}

#include "bindings/convert.h"
#include "logdet/system.h"
#include "network/links.h"
#include "runtime/monitor.h"
#include "runtime/parallel.h"

using namespace semisar;

// Unit i has the next counts[i] of the neighbours, which are numbered from 1. Repeats are summed.
// [[Rcpp::export(rng = false)]]
Rcpp::S4 cpp_link_matrix(const Rcpp::IntegerVector& counts, const Rcpp::IntegerVector& neighbours,
                         SEXP values) {
  return r_transposed(
      transposed_links(counts.begin(), counts.size(), neighbours.begin(), vector_view(values)));
}

// The same from spdep's lists, where `weights` may be NULL. Flattening them here spares R a garbage
// collection over millions of small vectors. Returns NULL for lists that are irregular in any way.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject cpp_list_matrix(SEXP neighbours, SEXP weights) {
  const R_xlen_t units = Rf_xlength(neighbours);
  const bool weighted = !Rf_isNull(weights);
  if (TYPEOF(neighbours) != VECSXP ||
      (weighted && (TYPEOF(weights) != VECSXP || Rf_xlength(weights) != units)))
    return R_NilValue;
  std::vector<int> counts(units);
  Index links = 0;
  for (R_xlen_t i = 0; i < units; ++i) {
    SEXP of_unit = VECTOR_ELT(neighbours, i);
    if (TYPEOF(of_unit) != INTSXP) return R_NilValue;
    counts[i] = Rf_length(of_unit) == 1 && INTEGER(of_unit)[0] == 0 ? 0 : Rf_length(of_unit);
    links += counts[i];
  }
  LargeVector<int> targets(links);
  Vector values = unfilled<Vector>(links);
  for (R_xlen_t i = 0, first = 0; i < units; first += counts[i++]) {
    if (counts[i] == 0) continue;
    std::copy_n(INTEGER(VECTOR_ELT(neighbours, i)), counts[i], targets.begin() + first);
    if (!weighted) continue;
    SEXP of_unit = VECTOR_ELT(weights, i);
    if (TYPEOF(of_unit) != REALSXP || Rf_length(of_unit) != counts[i]) return R_NilValue;
    std::copy_n(REAL(of_unit), counts[i], values.data() + first);
  }
  if (!weighted) values.setOnes();
  const auto outside = [units](const int target) { return target < 1 || target > units; };
  if (std::any_of(targets.begin(), targets.end(), outside)) return R_NilValue;
  return Rcpp::RObject(
      r_transposed(transposed_links(counts.data(), units, targets.data(), values)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::S4 cpp_combination(const Rcpp::List& matrices, SEXP values) {
  std::vector<SparseView> views;
  for (SEXP matrix : matrices) views.push_back(transposed_view(matrix));
  if (views.empty() || matrices.size() != vector_view(values).size())
    throw std::invalid_argument("Expected a value for each matrix.");
  return r_transposed(combination(views, vector_view(values)));
}

// The values of S w S^-1 for a diagonal S. In R this would take five vectors of their length.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_rescaled_values(SEXP w, SEXP scales) {
  const SparseView columns = transposed_view(w);
  const VectorRef s = vector_view(scales);
  if (s.size() != columns.rows()) throw std::invalid_argument("Expected a scale for each unit.");
  Rcpp::NumericVector values = Rcpp::no_init(columns.nonZeros());
  double* const out = values.begin();
  prefer_large_pages(out, values.size() * sizeof(double));
  parallel_rows(s.size(), [&](const Index begin, const Index end) {
    for (Index j = begin; j < end; ++j) {
      for (int p = columns.outerIndexPtr()[j]; p < columns.outerIndexPtr()[j + 1]; ++p)
        out[p] = columns.valuePtr()[p] * s[columns.innerIndexPtr()[p]] / s[j];
    }
  });
  return values;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_weights_facts(SEXP w) {
  const Network network(transposed_view(w));
  return ListBuilder()
      .add("symmetric", Rf_ScalarLogical(network.symmetric() ? 1 : 0))
      .add("symmetrisable", Rf_ScalarLogical(network.symmetrisable() ? 1 : 0))
      .add("components", real(network.survey().components))
      .list();
}

// The scale s that makes diag(s) W diag(s)^-1 symmetric, which is empty if there is none.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_symmetric_scale(SEXP w) {
  return r_vector(Network(transposed_view(w)).scale());
}

// The admissible interval, whose ends are exact if `values` is NULL, and otherwise only where one
// of them is near.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_admissible(SEXP w, SEXP values) {
  System system(transposed_view(w), Route::kAuto);
  if (Rf_isNull(values)) {
    system.range().widen_fully();
  } else {
    for (const double value : {vector_view(values).minCoeff(), vector_view(values).maxCoeff()}) {
      while (system.range().widen_near(value)) checkpoint();
    }
  }
  return r_interval(system.range().known());
}

// [[Rcpp::export(rng = false)]]
double cpp_spectral_radius(SEXP w) { return spectral_radius(Network(transposed_view(w))); }

// [[Rcpp::export(rng = false)]]
bool cpp_is_stable(SEXP w) { return is_stable(Network(transposed_view(w))); }

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_solve(SEXP w, const double rho, const std::string& name, SEXP right,
                              const bool transposed) {
  System system(transposed_view(w), Route::kAuto);
  system.require(rho, name.c_str());
  return r_matrix(system.solver(rho)->solve(matrix_view(right), transposed));
}

// Whether the whole admissible interval costs little. Lanczos's method takes thousands of passes
// over the links, and the search among pivots some 40 factorisations.
// [[Rcpp::export(rng = false)]]
bool cpp_interval_is_cheap(SEXP w, const double most_links, const double most_flops) {
  const Network network(transposed_view(w));
  if (network.links() > most_links) return false;
  return network.symmetrisable() || Factoriser(network).flops() <= most_flops;
}

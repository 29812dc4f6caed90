#include "bindings/fit_results.h"
#include "dense/sorting.h"
#include "impacts/feedback_margins.h"
#include "impacts/multipliers.h"
#include "impacts/prediction.h"
#include "network/links.h"
#include "network/powers.h"

using namespace semisar;

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_multipliers(SEXP w, const double rho) {
  System system(transposed_view(w), Route::kAuto);
  return multiplier_result(system, rho, system.typical_error());
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_multipliers_along(SEXP w, SEXP rhos) {
  System system(transposed_view(w), Route::kAuto);
  return r_matrix(lag_multipliers_along(system, vector_view(rhos), system.typical_error()));
}

// For each rho, the diagonal of (I - rho w)^-1 b, and with `has_sums` its column sums.
// Unless it `is_exact`, the diagonal is that of resolvent_diagonal() at this `strength`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_resolvent_margins(SEXP w, SEXP rhos, SEXP b, const bool is_exact,
                                 const double strength, const bool has_sums) {
  System system(transposed_view(w), is_exact ? Route::kSparse : Route::kAuto);
  const Sparse right = transpose(transposed_view(b));
  Rcpp::List margins(Rf_xlength(rhos));
  for (R_xlen_t j = 0; j < margins.size(); ++j) {
    const double rho = vector_view(rhos)[j];
    const Matrix diagonal = resolvent_diagonal(system, rho, view(right), strength);
    margins[j] =
        r_matrix(has_sums ? join({diagonal, resolvent_sums(system, rho, view(right))}) : diagonal);
  }
  return margins;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_power_diagonals(SEXP w, const int highest) {
  return r_matrix(power_diagonals(Network(transposed_view(w)), highest));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_mean_diagonals(SEXP w, const int highest) {
  return r_vector(mean_diagonals(Network(transposed_view(w)), highest));
}

// With R = (I - rho w)^-1: the diagonal of w R, the column sums of R, and R times `right`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_unit_multipliers(SEXP w, const double rho, SEXP right, const bool exact) {
  System system(transposed_view(w), exact ? Route::kSparse : Route::kAuto);
  system.require(rho);
  const Vector diagonal = system.lag_diagonal(rho, 1e-3);
  const std::shared_ptr<const Solver> solver = system.solver(rho);
  return ListBuilder()
      .add("diagonal", r_vector(diagonal))
      .add("sums", r_vector(solver->solve(Vector::Ones(diagonal.size()), true)))
      .add("solved", r_matrix(solver->solve(matrix_view(right))))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_feedback_margins(const Rcpp::List& feedback, const Rcpp::List& factors, SEXP among,
                                const int highest, const bool summed, const bool by_unit) {
  MarginRequest request{{}, {}, vector_view(among), highest, summed, by_unit};
  for (SEXP m : feedback) request.feedback.push_back(transposed_view(m));
  for (SEXP m : factors) request.factors.push_back(transposed_view(m));
  Rcpp::List result;
  for (const Matrix& margins : feedback_margins(request)) result.push_back(r_matrix(margins));
  return result;
}

// Takes the transpose of the design.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_least_squares(SEXP transposed, SEXP right, const bool with_variances,
                                    const double most_flops) {
  const SparseFit fit = sparse_least_squares(transposed_view(transposed), matrix_view(right),
                                             with_variances, most_flops);
  return ListBuilder()
      .add("solution", r_matrix(fit.solution))
      .add("variances", r_vector(fit.variances))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_row_quantiles(SEXP values, SEXP probabilities) {
  return r_matrix(row_quantiles(matrix_view(values), vector_view(probabilities)));
}

#include "bindings/fit_results.h"
#include "likelihood/penalised.h"
#include "smooth/tables.h"

using namespace semisar;

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_penalised(SEXP problem, SEXP penalties) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  const SmoothFit fit = fit_penalised(model.regression(), model.terms(), read_penalties(penalties));
  return spatial_result(model, fit)
      .add("smoothing", smoothing_result(fit.smoothing.value()))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_shrink(SEXP problem, SEXP penalties, SEXP coefficients, const double squares,
                      SEXP blup_shrinkage, SEXP covariance) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  const Endogenous endogenous = endogenous_of(problem);
  std::optional<LeastSquares> instruments;
  if (!endogenous.columns.empty())
    instruments = instrument_span(model.regression(), endogenous, model.terms());
  const Shrunk shrunk = shrink(model.regression(), model.terms(), read_penalties(penalties),
                               vector_view(coefficients), squares, vector_view(blup_shrinkage),
                               instruments ? &*instruments : nullptr, matrix_view(covariance));
  return ListBuilder()
      .add("smoothing", smoothing_result(shrunk.smoothing))
      .add("change", r_vector(shrunk.residual_change))
      .list();
}

// The `values`, and the `means` that were taken off them if they are to be `centred`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_interpolate(SEXP axes, SEXP table, SEXP points, const bool centred) {
  std::vector<Vector> grid;
  for (R_xlen_t j = 0; j < Rf_xlength(axes); ++j)
    grid.emplace_back(vector_view(VECTOR_ELT(axes, j)));
  Rcpp::NumericMatrix values = Rcpp::no_init_matrix(Rf_nrows(points), Rf_ncols(table));
  Eigen::Map<Matrix> columns(values.begin(), values.nrow(), values.ncol());
  prefer_large_pages(columns.data(), columns.size() * sizeof(double));
  interpolate(grid, matrix_view(table), matrix_view(points), columns);
  const Vector means = centred ? Vector(columns.colwise().mean()) : Vector::Zero(columns.cols());
  if (centred) columns.rowwise() -= means.transpose();
  return ListBuilder().add("values", values).add("means", r_vector(means)).list();
}

// A small matrix with the same inner products of its columns.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_condensed(SEXP x) { return r_matrix(condensed(matrix_view(x))); }

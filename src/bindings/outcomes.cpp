#include "bindings/fit_results.h"
#include "network/links.h"
#include "outcomes/counts.h"
#include "outcomes/intervals.h"
#include "outcomes/latent_fit.h"

using namespace semisar;

namespace {

// `outcome` is the list that core_outcome() makes in R.
std::unique_ptr<const Outcome> read_outcome(SEXP outcome, const VectorRef& y) {
  const auto values = [&] { return vector_view(element(outcome, "values")); };
  switch (position_of(text(outcome, "kind"), {"ordered", "censored", "poisson", "binomial"})) {
    case 0:
      return std::make_unique<OrderedOutcome>(y);
    case 1:
      return std::make_unique<CensoredOutcome>(y, Interval{values()[0], values()[1]});
    case 2:
      return std::make_unique<PoissonOutcome>(y, values());
    default:
      return std::make_unique<BinomialOutcome>(y, values());
  }
}

}  // namespace

// Separated data give only the direction in which they are `separated`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_latent(SEXP problem, SEXP outcome, const bool is_corrected,
                          const bool needs_conditionals) {
  const Problem model(problem);
  const std::unique_ptr<const Outcome> seen = read_outcome(outcome, model.regression().response);
  try {
    const LatentFit fit = fit_latent(model.regression(), model.terms().at(0), *seen,
                                     {is_corrected, needs_conditionals});
    return spatial_result(model, fit.spatial)
        .add("sigma", fit.parameters.sigma)
        .add("cuts", r_vector(fit.parameters.cuts))
        .add("sigma_vanishes", Rf_ScalarLogical(static_cast<int>(fit.sigma_vanishes)))
        .add("pair_correction", fit.pair_correction)
        .add("latent", r_vector(fit.latent))
        .add("means", r_vector(fit.conditional_means))
        .add("variances", r_vector(fit.conditional_variances))
        .list();
  } catch (const Separation& separation) {
    return ListBuilder().add("separated", r_vector(separation.direction)).list();
  }
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_latent_conditionals(SEXP w, const bool is_lag, SEXP trend, SEXP y, SEXP outcome,
                                   SEXP parameters) {
  const Sparse rows = transpose(transposed_view(w));
  const Approximation state = latent_conditionals(
      view(rows), is_lag, vector_view(trend), *read_outcome(outcome, vector_view(y)),
      {number(parameters, "rho"), number(parameters, "sigma"),
       vector_view(element(parameters, "cuts"))});
  return ListBuilder()
      .add("means", r_vector(state.conditional_means))
      .add("variances", r_vector(state.conditional_variances))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_latent_margins(SEXP w, SEXP rhos, SEXP columns) {
  const Sparse rows = transpose(transposed_view(w));
  Rcpp::List result;
  for (const LatentMargins& at :
       latent_margins(view(rows), vector_view(rhos), matrix_view(columns))) {
    result.push_back(ListBuilder()
                         .add("variances", r_vector(at.variances))
                         .add("lag_diagonal", r_vector(at.lag_diagonal))
                         .add("solved", r_matrix(at.solved))
                         .list());
  }
  return result;
}

#include "bindings/fit_results.h"
#include "bindings/groups.h"
#include "network/links.h"
#include "outcomes/count_checks.h"
#include "outcomes/counts.h"
#include "outcomes/intervals.h"
#include "outcomes/latent_fit.h"
#include "outcomes/latent_margins.h"

using namespace semisar;

namespace {

std::unique_ptr<const PoissonOutcome> read_counts(SEXP outcome, const VectorRef& y) {
  SEXP ranges = element(outcome, "ranges");
  return std::make_unique<PoissonOutcome>(
      y, vector_view(element(outcome, "values")),
      Rf_isNull(ranges) ? Matrix() : Matrix(matrix_view(ranges)));
}

// `outcome` is the list that core_outcome() makes in R.
std::unique_ptr<const Outcome> read_outcome(SEXP outcome, const VectorRef& y) {
  SEXP values = element(outcome, "values");
  switch (position_of(text(outcome, "kind"), {"ordered", "censored", "poisson", "binomial"})) {
    case 0:
      return std::make_unique<OrderedOutcome>(y);
    case 1:
      return std::make_unique<CensoredOutcome>(y, matrix_view(values));
    case 2:
      return read_counts(outcome, y);
    default:
      return std::make_unique<BinomialOutcome>(y, vector_view(values));
  }
}

// A list of R's sparse matrices, by their rows.
TransposedWeights read_matrices(SEXP matrices) {
  Weights transposed;
  for (R_xlen_t j = 0; j < Rf_xlength(matrices); ++j)
    transposed.push_back(transposed_view(VECTOR_ELT(matrices, j)));
  return TransposedWeights(transposed);
}

std::vector<EffectFactor> read_factors(SEXP factors, const Index rows) {
  std::vector<EffectFactor> result;
  for (R_xlen_t j = 0; j < Rf_xlength(factors); ++j) {
    SEXP factor = VECTOR_ELT(factors, j);
    result.push_back({read_grouping(element(factor, "codes"), rows),
                      vector_view(element(factor, "multipliers")),
                      Rf_asLogical(element(factor, "is_learnt")) == TRUE});
  }
  return result;
}

}  // namespace

// Separated data give only the direction in which they are `separated`. `request` is the list that
// latent_result() makes in R.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_latent(SEXP problem, SEXP outcome, SEXP request) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  const VectorRef y = model.regression().response;
  const std::unique_ptr<const Outcome> seen = read_outcome(outcome, y);
  const auto flag = [&](const char* name) { return Rf_asLogical(element(request, name)) == TRUE; };
  LatentRequest asked{flag("is_corrected"), flag("needs_conditionals"), flag("is_robust"),
                      read_factors(element(request, "factors"), y.size())};
  std::optional<Penalties> penalties;
  if (SEXP given = element(request, "penalties"); !Rf_isNull(given))
    asked.penalties = &penalties.emplace(read_penalties(given));
  const TransposedWeights errors = read_matrices(element(request, "tested_errors"));
  const TransposedWeights lags = read_matrices(element(request, "tested_lags"));
  for (const SparseView& w : errors.views()) asked.tests.push_back({w, false});
  for (const SparseView& w : lags.views()) asked.tests.push_back({w, true});
  try {
    const LatentFit fit = fit_latent(model.regression(), model.terms(), *seen, asked);
    ListBuilder result = spatial_result(model, fit.spatial);
    if (fit.spatial.smoothing) result.add("smoothing", smoothing_result(*fit.spatial.smoothing));
    return result.add("sigma", fit.parameters.sigma)
        .add("cuts", r_vector(fit.parameters.cuts))
        .add("prior", r_vector(fit.parameters.prior))
        .add("sigma_vanishes", Rf_ScalarLogical(static_cast<int>(fit.sigma_vanishes)))
        .add("pair_correction", fit.pair_correction)
        .add("latent", r_vector(fit.latent))
        .add("means", r_vector(fit.conditional_means))
        .add("variances", r_vector(fit.conditional_variances))
        .add("effects", r_vector(fit.effects))
        .add("effect_slopes", r_matrix(fit.effect_slopes))
        .add("effect_variances", r_vector(fit.effect_variances))
        .add("deviations", r_vector(fit.deviations))
        .add("deviates", r_vector(fit.deviates))
        .list();
  } catch (const Separation& separation) {
    return ListBuilder().add("separated", r_vector(separation.direction)).list();
  }
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_latent_conditionals(SEXP matrices, const bool is_lag, SEXP trend, SEXP y,
                                   SEXP outcome, SEXP parameters) {
  const Approximation state =
      latent_conditionals(read_matrices(matrices).views(), is_lag, vector_view(trend),
                          *read_outcome(outcome, vector_view(y)),
                          {vector_view(element(parameters, "rho")), number(parameters, "sigma"),
                           vector_view(element(parameters, "cuts"))});
  return ListBuilder()
      .add("means", r_vector(state.conditional_means))
      .add("variances", r_vector(state.conditional_variances))
      .list();
}

// `rhos` has a row for each of the matrices, and a column for each result.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_latent_margins(SEXP matrices, SEXP rhos, SEXP columns) {
  Rcpp::List result;
  for (const LatentMargins& at :
       latent_margins(read_matrices(matrices).views(), matrix_view(rhos), matrix_view(columns))) {
    result.push_back(ListBuilder()
                         .add("variances", r_vector(at.variances))
                         .add("lag_diagonals", r_matrix(at.lag_diagonals))
                         .add("solved", r_matrix(at.solved))
                         .list());
  }
  return result;
}

// The expected Poisson mean of each row given all counts, from the `means` and the `variances` of
// its latent value given the others.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_expected_rates(SEXP outcome, SEXP means, SEXP variances) {
  const auto counts = read_counts(outcome, vector_view(element(outcome, "y")));
  const VectorRef centres = vector_view(means);
  const VectorRef spreads = vector_view(variances);
  Vector rates(counts->size());
  parallel_rows(rates.size(), [&](const Index begin, const Index end) {
    for (Index i = begin; i < end; ++i)
      rates[i] = counts->expected_rate(i, {centres[i], spreads[i]});
  });
  return r_vector(rates);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_check_counts(SEXP counts, SEXP means, SEXP variances) {
  const CountChecks checks =
      check_counts(vector_view(counts), vector_view(means), vector_view(variances));
  return ListBuilder()
      .add("expected_zeros", checks.expected_zeros)
      .add("zeros", checks.zeros)
      .add("scores", r_vector(checks.dispersion_scores))
      .add("information", r_matrix(checks.dispersion_information))
      .list();
}

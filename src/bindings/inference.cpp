#include "bindings/problem.h"
#include "inference/diagnostics.h"
#include "inference/glr_test.h"
#include "inference/linearity_test.h"
#include "inference/moran.h"
#include "inference/score_bias.h"
#include "network/links.h"

using namespace semisar;

namespace {

// The statistic of the observed response, and those of the job's replicates.
Rcpp::List run_job(SEXP job, const Problem& model, const Statistic& statistic,
                   const bool with_observed) {
  System& system = *model.lag().system;
  const auto resampling =
      static_cast<Resampling>(position_of(text(job, "resample"), {"residual", "wild", "permuted"}));
  const NullProcess process{
      number(job, "rho"), vector_view(element(job, "mean")),
      ErrorDraws(vector_view(element(job, "residuals")), resampling, model.regression().clusters)};
  const Replicates replicates{static_cast<std::uint64_t>(number(job, "seed")),
                              static_cast<Index>(number(job, "first_block")),
                              static_cast<Index>(number(job, "blocks"))};
  return ListBuilder()
      .add("observed", with_observed ? observed_statistic(system.network(),
                                                          model.regression().response, statistic)
                                     : kMissing)
      .add("replicates", r_vector(run_bootstrap(system, process, statistic, replicates)))
      .list();
}

Interpolant job_log_det(SEXP job, const Problem& model) {
  return bootstrap_log_det(model.regression(), model.lag(), number(job, "rho"),
                           number(job, "rho_error"));
}

Rcpp::List chi_squared_result(const ChiSquared& test) {
  return ListBuilder().add("statistic", test.statistic).add("df", real(test.df)).list();
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_bootstrap(SEXP job) {
  const Problem model(element(job, "problem"), Problem::kAnyMean);
  const Regression& regression = model.regression();
  const std::string statistic = text(job, "statistic");
  if (statistic == "spline" || statistic == "yatchew") {
    const bool control = number(job, "control") != 0;
    return run_job(job, model,
                   statistic == "spline"
                       ? spline_statistic(regression, model.lag().weights(), control)
                       : yatchew_statistic(regression, model.lag().weights(), control,
                                           static_cast<int>(number(job, "diff_order")),
                                           job_log_det(job, model)),
                   true);
  }
  const ResidualMaker full(regression.x, regression.absorber);
  // With effects, the statistic is not the difference of two fits' likelihoods.
  const bool observe = regression.effects != nullptr;
  std::optional<Interpolant> log_det;
  if (model.lag().free() || statistic == "no_lag") log_det = job_log_det(job, model);
  if (statistic == "no_lag")
    return run_job(job, model, no_lag_statistic(full, regression.offset, *log_det), observe);
  const Problem null(element(job, "null"), Problem::kAnyMean);
  const ResidualMaker restricted(null.regression().x, null.regression().absorber);
  return run_job(job, model,
                 nested_statistic(full, restricted, regression.offset, log_det, number(job, "rho")),
                 observe);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_score_tests(SEXP problem, SEXP durbin, const bool classical) {
  const Problem model(problem);
  const ScoreTests tests =
      score_tests(model.regression(), matrix_view(durbin), model.lag(), classical);
  return ListBuilder()
      .add("moran", tests.moran)
      .add("moran_mean", tests.moran_mean)
      .add("moran_variance", tests.moran_variance)
      .add("error", tests.error)
      .add("lag", tests.lag)
      .add("lag_error", tests.lag_error)
      .add("durbin", tests.durbin)
      .add("lag_durbin", tests.lag_durbin)
      .add("error_given_lag", tests.error_given_lag)
      .add("lag_given_error", tests.lag_given_error)
      .add("durbin_given_lag", tests.durbin_given_lag)
      .add("lag_given_durbin", tests.lag_given_durbin)
      .add("durbin_df", real(tests.durbin_df))
      .list();
}

// In the next two, the problem's error weights are those to test against.
// [[Rcpp::export(rng = false)]]
double cpp_residual_score(SEXP problem, SEXP rho_covariance, SEXP innovations) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  return residual_score(model.regression(), model.terms(), matrix_view(rho_covariance),
                        vector_view(innovations));
}

// [[Rcpp::export(rng = false)]]
double cpp_instrumented_moran(SEXP problem, const bool classical) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  return instrumented_moran(model.regression(), model.terms(), model.error().system->network(),
                            classical);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_breusch_pagan(SEXP x, SEXP innovations) {
  return chi_squared_result(breusch_pagan(matrix_view(x), vector_view(innovations)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_hausman(SEXP problem, const bool classical) {
  const Problem model(problem);
  return chi_squared_result(spatial_hausman(model.regression(), *model.error().system,
                                            model.error().fixed.value(), classical));
}

// [[Rcpp::export(rng = false)]]
double cpp_score_bias(SEXP problem) {
  const Problem model(problem, Problem::kAnyMean);
  return score_bias(*model.regression().absorber, *model.lag().system, model.lag().fixed.value());
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_permuted_moran(SEXP w, SEXP z, const int count, const double seed) {
  return r_vector(permuted_moran_forms(transposed_view(w), vector_view(z), count,
                                       static_cast<std::uint64_t>(seed)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_permuted_lags(SEXP w, SEXP z, const int count, const double seed) {
  return r_matrix(permuted_lag_counts(view(transpose(transposed_view(w))), vector_view(z), count,
                                      static_cast<std::uint64_t>(seed)));
}

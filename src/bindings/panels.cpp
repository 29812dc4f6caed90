#include "bindings/fit_results.h"
#include "impacts/horizon.h"
#include "inference/cross_dependence.h"
#include "likelihood/random_effects.h"
#include "logdet/spectral_sums.h"
#include "model/within_transform.h"
#include "recentred/dynamic.h"

using namespace semisar;

namespace {

DynamicModel dynamic_model(const Problem& model, SEXP problem) {
  return {model.regression(),
          model.terms(),
          vector_view(element(problem, "last_response")),
          Rf_asLogical(element(problem, "has_tau")) == TRUE,
          Rf_asLogical(element(problem, "has_eta")) == TRUE,
          static_cast<DynamicModel::Estimator>(position_of(
              text(problem, "estimator"), {"dynamic", "dynamic_robust", "corrected_ml"}))};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_random(SEXP problem, const std::string& information) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  const RandomFit fit =
      fit_random_effects(model.regression(), model.terms(), information_named(information));
  return spatial_result(model, fit)
      .add("sigma", fit.sigma)
      .add("unit_sigma", fit.unit_sigma)
      .add("unit_effects", r_vector(fit.unit_effects))
      .add("blup_shrinkage", r_vector(fit.blup_shrinkage))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_dynamic(SEXP problem) {
  const Problem model(problem);
  const DynamicFit fit = fit_dynamic(dynamic_model(model, problem));
  System& system = model.lag().used_system();
  return ListBuilder()
      .add("parameters", r_vector(fit.parameters))
      .add("errors", r_vector(fit.errors))
      .add("route", Rf_mkString(route_name(fit.route)))
      .add("interval", r_interval(system.range().known()))
      .add("coefficients", r_vector(fit.coefficients))
      .add("covariance", r_matrix(fit.covariance.matrix))
      .add("test_df", r_vector(fit.covariance.df))
      .add("tau_path", r_matrix(fit.tau_path))
      .add("innovations", r_vector(fit.innovations))
      .add("mean", r_vector(fit.mean))
      .add("largest_root", fit.largest_root)
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_test_dynamic(SEXP problem, SEXP parameters) {
  const Problem model(problem);
  const DynamicTests tests = test_dynamic(dynamic_model(model, problem), vector_view(parameters));
  return ListBuilder().add("serial", tests.serial).add("spatial", tests.spatial).list();
}

// The process is stable if this is below one.
// [[Rcpp::export(rng = false)]]
double cpp_largest_root(SEXP w, const double rho, const double tau, const double eta) {
  System system(transposed_view(w), Route::kAuto);
  return SpectralSums(system).largest_ratio(tau, eta, rho);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_horizon_multipliers(SEXP w, const double rho, const double tau,
                                            const double eta, const int last) {
  System system(transposed_view(w), Route::kAuto);
  return r_matrix(horizon_multipliers(system, {rho, tau, eta}, last));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_cross_dependence(SEXP panel, SEXP residuals) {
  const Eigen::Map<const Vector> e = vector_view(residuals);
  const CrossDependence test =
      cross_dependence(read_grouping(element(panel, "unit"), e.size()),
                       read_grouping(element(panel, "period"), e.size()), e);
  return ListBuilder().add("statistic", test.statistic).add("deviate", test.deviate).list();
}

// What the table of rules asks about the effects of a panel.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_panel_effects(SEXP problem) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  const WithinTransform transform(model.regression(), model.terms());
  return ListBuilder()
      .add("only_periods", Rf_ScalarLogical(static_cast<int>(transform.has_only_period_effects())))
      .add("only_units_and_periods",
           Rf_ScalarLogical(static_cast<int>(transform.has_only_panel_effects())))
      .add("is_invariant", Rf_ScalarLogical(static_cast<int>(transform.invariant())))
      .add("error_is_invariant", Rf_ScalarLogical(static_cast<int>(transform.error_is_invariant())))
      .list();
}

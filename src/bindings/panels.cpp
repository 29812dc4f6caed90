#include "bindings/fit_results.h"
#include "likelihood/random_effects.h"
#include "model/within_transform.h"
#include "recentred/dynamic.h"

using namespace semisar;

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_random(SEXP problem, const std::string& information) {
  const Problem model(problem);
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
Rcpp::List cpp_fit_dynamic(SEXP problem, SEXP time_lag) {
  const Problem model(problem);
  const DynamicFit fit = fit_dynamic(model.regression(), vector_view(time_lag), model.terms());
  System& system = model.lag().used_system();
  return ListBuilder()
      .add("parameters", r_vector(fit.parameters))
      .add("errors", r_vector(fit.errors))
      .add("route", Rf_mkString(route_name(fit.route)))
      .add("interval", r_interval(system.range().known()))
      .add("coefficients", r_vector(fit.coefficients))
      .add("covariance", r_matrix(fit.covariance))
      .add("innovations", r_vector(fit.innovations))
      .add("mean", r_vector(fit.mean))
      .add("largest_root", fit.largest_root)
      .list();
}

// What the table of rules asks about the effects of a panel.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_panel_effects(SEXP problem) {
  const Problem model(problem);
  const WithinTransform transform(model.regression(), model.terms());
  return ListBuilder()
      .add("only_periods", Rf_ScalarLogical(static_cast<int>(transform.has_only_period_effects())))
      .add("only_units_and_periods",
           Rf_ScalarLogical(static_cast<int>(transform.has_only_panel_effects())))
      .add("error_is_invariant", Rf_ScalarLogical(static_cast<int>(transform.error_is_invariant())))
      .list();
}

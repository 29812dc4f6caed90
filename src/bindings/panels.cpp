#include "bindings/fit_results.h"
#include "estimate/dynamic.h"
#include "estimate/random_effects.h"

using namespace semisar;

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_random(SEXP problem, const std::string& information) {
  const Problem model(problem);
  const RandomFit fit = fit_random_effects(model.regression(), model.lag(), model.error(),
                                           information_named(information));
  return spatial_result(model, fit)
      .add("log_likelihood", fit.estimates.log_likelihood)
      .add("log_likelihood_at_zero", fit.log_likelihood_at_zero)
      .add("sigma", fit.sigma)
      .add("unit_sigma", fit.unit_sigma)
      .add("unit_effects", r_vector(fit.unit_effects))
      .add("reliability", r_vector(fit.reliability))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_dynamic(SEXP problem, SEXP previous) {
  const Problem model(problem);
  const DynamicFit fit =
      fit_dynamic(model.regression(), vector_view(previous), model.lag(), model.error());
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

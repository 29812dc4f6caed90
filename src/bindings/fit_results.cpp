#include "bindings/fit_results.h"

#include "impacts/multipliers.h"

namespace semisar {
namespace {

Rcpp::List term_result(const SpatialTerm& term, const SpatialEstimate& estimate) {
  System& system = term.used_system();
  ListBuilder result;
  result.add("value", estimate.value)
      .add("route", Rf_mkString(route_name(term.used_feedback().route())))
      .add("error", term.free() ? estimate.log_det_error.slope * square(estimate.rough_error) : 0)
      .add("log_likelihood_error", estimate.log_det_error.value)
      .add("se_error", estimate.log_det_error.curvature * square(estimate.rough_error));
  if (term.is_single()) result.add("interval", r_interval(system.range().known()));
  if (system.costly_eigenvalues().size() > 0)
    result.add("eigenvalues", r_vector(system.costly_eigenvalues()));
  return result.list();
}

}  // namespace

InformationKind information_named(const std::string& name) {
  return static_cast<InformationKind>(
      position_of(name, {"none", "expected", "observed", "qml", "cluster"}));
}

ListBuilder spatial_result(const Problem& model, const SpatialFit& fit) {
  const Estimates& estimates = fit.estimates;
  Rcpp::List terms;
  for (const SpatialTerm& term : model.terms()) terms.push_back(term_result(term, estimates[term]));
  terms.attr("names") = model.term_names();
  ListBuilder result;
  result.add("terms", terms)
      .add("coefficients", r_vector(fit.coefficients))
      .add("covariance", r_matrix(fit.covariance.matrix))
      .add("se_error", fit.covariance.error)
      .add("test_df", r_vector(fit.covariance.df))
      .add("log_likelihood", estimates.log_likelihood)
      .add("log_likelihood_at_zero", fit.log_likelihood_at_zero)
      .add("mean_facts", model.mean_facts())
      .add("mean", r_vector(fit.mean))
      .add("innovations", r_vector(fit.innovations));
  if (model.lag().present() && model.lag().is_single()) {
    result.add("multipliers", multiplier_result(model.lag().used_system(), estimates.lags[0].value,
                                                estimates.lags[0].rough_error));
  }
  return result;
}

Rcpp::RObject first_stage_result(const std::optional<FirstStage>& first) {
  if (!first) return R_NilValue;
  return ListBuilder()
      .add("statistic", first->f_statistic)
      .add("df1", real(first->excluded))
      .add("df2", real(first->residual_df))
      .add("effective_df", first->effective_df)
      .list();
}

Rcpp::NumericVector multiplier_result(System& system, const double rho,
                                      const double standard_error) {
  const Multipliers m = lag_multipliers(system, rho, standard_error);
  return r_vector(Eigen::Vector4d(m.direct.value, m.total.value, m.direct.slope, m.total.slope));
}

Penalties read_penalties(SEXP penalties) {
  Penalties result{
      matrix_view(element(penalties, "roots")), matrix_view(element(penalties, "owners")), {}};
  for (int j = 0; j < result.roots.cols(); ++j) {
    if (result.roots.col(j).squaredNorm() > 0) result.columns.push_back(j);
  }
  return result;
}

Rcpp::List smoothing_result(const Smoothing& smoothing) {
  return ListBuilder()
      .add("shrinkage", r_matrix(smoothing.shrinkage))
      .add("spread", r_matrix(smoothing.spread))
      .add("drift", r_matrix(smoothing.drift))
      .add("bias", r_matrix(smoothing.bias))
      .add("sigma", smoothing.sigma)
      .list();
}

}  // namespace semisar

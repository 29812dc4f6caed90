#include "bindings/fit_results.h"
#include "nonlinear/curve_ml.h"
#include "nonlinear/curve_robust.h"
#include "nonlinear/curve_test.h"
#include "nonlinear/differencing.h"
#include "smooth/spline_basis.h"

using namespace semisar;

namespace {

ListBuilder curve_result(const CurveFit& fit) {
  return ListBuilder()
      .add("coefficients", r_vector(fit.slopes))
      .add("covariance", r_matrix(fit.covariance))
      .add("breaks", r_vector(fit.breaks))
      .add("curve", r_vector(fit.curve))
      .add("df", fit.df)
      .add("residuals", r_vector(fit.residuals));
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_nonlinear(SEXP problem, const int difference_order, const bool control,
                             const bool kernel, const bool corrected) {
  const Problem model(problem);
  const NonlinearFit fit = fit_nonlinear(model.regression(), model.lag().weights(),
                                         {difference_order, control, kernel, corrected});
  return ListBuilder()
      .add("coefficients", r_vector(fit.coefficients))
      .add("covariance", r_matrix(fit.covariance))
      .add("bias", r_vector(fit.bias))
      .add("breaks", r_vector(fit.curve.breaks))
      .add("curve", r_vector(fit.curve.coefficients))
      .add("effective_df", fit.curve.effective_df)
      .add("smoothness", fit.curve.smoothness)
      .add("partial_response", r_vector(fit.partial_response))
      .add("residuals", r_vector(fit.residuals))
      .add("difference_variance", fit.difference_variance)
      .add("endogeneity", fit.endogeneity)
      .add("first_stage", first_stage_result(fit.first))
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_curve_likelihood(SEXP problem, const bool sandwich_errors) {
  const Problem model(problem);
  const CurveLikelihoodFit result =
      fit_curve_likelihood(model.regression(), model.lag(), sandwich_errors);
  return curve_result(result.fit)
      .add("log_likelihood", result.log_likelihood)
      .add("linear_log_likelihood", result.linear_log_likelihood)
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_curve_robust(SEXP problem) {
  const Problem model(problem);
  return curve_result(fit_curve_robust(model.regression(), model.lag().system->network())).list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_linearity_score(SEXP problem) {
  const Problem model(problem);
  const LinearityScore score = linearity_score(model.regression(), model.lag().system->network());
  return ListBuilder()
      .add("statistic", score.statistic)
      .add("df", real(score.df))
      .add("slopes", r_vector(score.slopes))
      .add("covariance", r_matrix(score.covariance))
      .list();
}

// One column for each x, holding the basis functions or their derivatives there.
// [[Rcpp::export(rng = false)]]
Rcpp::S4 cpp_spline_basis(SEXP breaks, SEXP x, const int derivative) {
  return r_transposed(SplineBasis(vector_view(breaks)).design(vector_view(x), derivative));
}

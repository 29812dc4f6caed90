#include "bindings/fit_results.h"
#include "estimate/gmm.h"
#include "estimate/robust.h"
#include "geometry/neighbours.h"
#include "mean/residual_maker.h"
#include "network/products.h"

using namespace semisar;

namespace {

Endogenous endogenous_of(SEXP problem) {
  Endogenous endogenous;
  if (!Rf_isNull(element(problem, "endogenous"))) {
    endogenous = {Rcpp::as<std::vector<int>>(element(problem, "endogenous")),
                  matrix_view(element(problem, "outside"))};
    for (int& column : endogenous.columns) --column;
  }
  return endogenous;
}

Rcpp::List moment_result(const Problem& model, SEXP problem, const Dependence& dependence,
                         const MomentEstimator& estimator) {
  const MomentFit fit =
      fit_by_instruments(model.regression(), endogenous_of(problem), model.lag().system,
                         model.error().system, dependence, estimator);
  Rcpp::List stages;
  for (const FirstStage& stage : fit.first_stages) stages.push_back(first_stage_result(stage));
  return ListBuilder()
      .add("parameters", r_vector(fit.parameters))
      .add("covariance", r_matrix(fit.covariance))
      .add("innovations", r_vector(fit.innovations))
      .add("first_stages", stages)
      .add("overidentification", fit.overidentification)
      .add("endogeneity", fit.endogeneity)
      .list();
}

// The kernel is NULL for one variance, TRUE for any variances, a sparse matrix, or a list of
// `points` and a number of `neighbours`.
Dependence dependence_of(const Problem& model, SEXP kernel) {
  if (Rf_isNull(kernel) || Rf_isLogical(kernel) == TRUE)
    return {Rf_isNull(kernel) == FALSE, nullptr, model.clusters()};
  const auto product = [kernel](const MatrixRef& x) {
    if (TYPEOF(kernel) != VECSXP) return multiply(transposed_view(kernel), x);
    return nearest_kernel_product(matrix_view(element(kernel, "points")),
                                  static_cast<Index>(number(kernel, "neighbours")), x);
  };
  return {true, product, nullptr};
}

Rcpp::IntegerVector numbered_from_one(const std::vector<Index>& places) {
  Rcpp::IntegerVector numbers(places.begin(), places.end());
  for (int& number : numbers) ++number;
  return numbers;
}

}  // namespace

// Of x and then `more`, the columns, numbered from 1, that are not combinations of earlier ones.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_independent_columns(SEXP x, SEXP more) {
  return numbered_from_one(independent_columns({matrix_view(x), matrix_view(more)}));
}

// cbind() for large matrices of numbers, whose fresh memory costs more than the copying.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_bind_columns(const Rcpp::List& parts, SEXP dimnames) {
  Index count = 0;
  for (SEXP part : parts) count += matrix_view(part).cols();
  const Index rows = matrix_view(parts[0]).rows();
  Rcpp::NumericMatrix bound = Rcpp::no_init_matrix(static_cast<int>(rows), static_cast<int>(count));
  prefer_large_pages(bound.begin(), bound.size() * sizeof(double));
  Index first = 0;
  for (SEXP part : parts) {
    const MatrixRef own = matrix_view(part);
    if (own.rows() != rows) throw std::invalid_argument("The columns differ in length.");
    Eigen::Map<Matrix> place(bound.begin() + first * rows, rows, own.cols());
    parallel_columns(rows, own.cols(), [&](const Index j) { place.col(j) = own.col(j); });
    first += own.cols();
  }
  bound.attr("dimnames") = dimnames;
  return bound;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_likelihood(SEXP problem, const std::string& information) {
  const Problem model(problem);
  const LikelihoodFit fit = fit_likelihood(model.regression(), model.lag(), model.error(),
                                           information_named(information));
  return spatial_result(model, fit)
      .add("log_likelihood", fit.estimates.log_likelihood)
      .add("log_likelihood_at_zero", fit.log_likelihood_at_zero)
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_robust(SEXP problem) {
  const Problem model(problem);
  const RobustFit fit =
      fit_robust(model.regression(), model.lag(), model.error(), model.clusters() != nullptr);
  return spatial_result(model, fit)
      .add("sigma", fit.sigma)
      .add("variances", r_vector(fit.variances))
      .add("self_fitted", numbered_from_one(fit.self_fitted))
      .list();
}

// What scales each residual up to the size of its error, in a model without a spatial error.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_residual_scales(SEXP problem) {
  const Problem model(problem);
  const ResidualMaker maker(model.regression().x, model.regression().absorbed);
  return r_vector(inverse_shares(maker.shares()).cwiseSqrt());
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_two_stage(SEXP problem, SEXP kernel) {
  const Problem model(problem);
  const Dependence dependence = dependence_of(model, kernel);
  return moment_result(model, problem, dependence,
                       [&](const Regression& regression, const LeastSquares& instruments) {
                         return fit_two_stage(regression, model.lag_weights(), instruments,
                                              dependence);
                       });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_gmm(SEXP problem) {
  const Problem model(problem);
  return moment_result(model, problem, {true, nullptr, model.clusters()},
                       [&](const Regression& regression, const LeastSquares& instruments) {
                         return fit_gmm(regression, model.lag(), model.error(), instruments,
                                        model.clusters());
                       });
}

// The regressors of least squares, or of two-stage least squares once they are projected on the
// instruments, with W y first.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_score_columns(SEXP problem) {
  const Problem model(problem);
  if (!model.lag().present()) return r_matrix(model.regression().within(model.regression().x));
  const Matrix z = with_lag(model.regression(), model.lag_weights());
  const LeastSquares span =
      instrument_span(model.regression(), endogenous_of(problem), model.lag().system, nullptr);
  return r_matrix(
      times(span.q(), span.coordinates(join({z.rightCols(1), z.leftCols(z.cols() - 1)}))));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_robust_covariance(SEXP problem, SEXP residuals, SEXP kernel) {
  const Problem model(problem);
  return r_matrix(
      robust_covariance(model.regression(), vector_view(residuals), dependence_of(model, kernel)));
}

// The likelihood along the free parameter, around its estimate.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_likelihood_path(SEXP problem, const double centre, const double reach) {
  const Problem model(problem);
  const Interval range =
      (model.lag().free() ? model.lag() : model.error()).system->neighbourhood(centre, reach);
  const Vector path = Vector::LinSpaced(101, range.lower, range.upper);
  return ListBuilder()
      .add("at", r_vector(path))
      .add("log_likelihood",
           r_vector(likelihood_path(model.regression(), model.lag(), model.error(), path)))
      .list();
}

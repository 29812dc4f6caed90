#include "bindings/dependence.h"
#include "bindings/fit_results.h"
#include "mean/residual_maker.h"
#include "moments/gmm.h"
#include "network/products.h"
#include "recentred/robust.h"

using namespace semisar;

namespace {

Rcpp::IntegerVector numbered_from_one(const std::vector<Index>& positions) {
  Rcpp::IntegerVector numbers(positions.begin(), positions.end());
  for (int& number : numbers) ++number;
  return numbers;
}

Rcpp::List robust_result(const Problem& model, const RobustFit& fit) {
  ListBuilder result = spatial_result(model, fit);
  if (fit.maximum) {
    Rcpp::NumericVector values;
    for (const SpatialTerm& term : model.terms()) values.push_back((*fit.maximum)[term].value);
    result.add("maximum", ListBuilder()
                              .add("spatial", values)
                              .add("log_likelihood", fit.maximum->log_likelihood)
                              .list());
  }
  Rcpp::List paths;
  for (const Matrix& path : fit.paths) paths.push_back(r_matrix(path));
  return result.add("score_paths", paths)
      .add("sigma", fit.sigma)
      .add("variances", r_vector(fit.variances))
      .list();
}

}  // namespace

// The columns of [x, more], numbered from 1, that are not combinations of earlier ones.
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
    const MatrixRef columns = matrix_view(part);
    if (columns.rows() != rows) throw std::invalid_argument("The columns differ in length.");
    Eigen::Map<Matrix> position(bound.begin() + first * rows, rows, columns.cols());
    parallel_columns(rows, columns.cols(),
                     [&](const Index j) { position.col(j) = columns.col(j); });
    first += columns.cols();
  }
  bound.attr("dimnames") = dimnames;
  return bound;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_likelihood(SEXP problem, const std::string& information) {
  const Problem model(problem, Problem::kAnyMean, Problem::kAnyLags);
  const SpatialFit fit =
      fit_likelihood(model.regression(), model.terms(), information_named(information));
  return spatial_result(model, fit).list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_robust(SEXP problem, const bool to_be_shrunk) {
  const Problem model(problem, Problem::kAnyMean, Problem::kAnyLags);
  return robust_result(model, fit_robust(model.regression(), model.terms(), to_be_shrunk));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_robust_random(SEXP problem) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  return robust_result(model, fit_robust_random(model.regression(), model.terms()));
}

// The robust score test that lambda is zero, as a normal deviate, at these estimates of rho.
// [[Rcpp::export(rng = false)]]
double cpp_robust_error_score(SEXP problem, SEXP rho) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  return robust_error_score(model.regression(), model.terms(), vector_view(rho));
}

// What scales each residual up to the size of its error, in a model without a spatial error.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_residual_scales(SEXP problem) {
  const Problem model(problem, Problem::kAnyMean, Problem::kAnyLags);
  const ResidualMaker maker(model.regression().x, model.regression().absorber);
  return r_vector(leverage_factors(maker.one_minus_leverage()).cwiseSqrt());
}

// GMM in a model with a spatial error, and otherwise two-stage least squares.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_moments(SEXP problem) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  const BoundDependence bound(model, element(problem, "dependence"));
  const Dependence& dependence = bound.dependence();
  const MomentFit fit = fit_by_instruments(
      model.regression(), endogenous_of(problem), model.terms(), dependence,
      [&](const Regression& regression, const LeastSquares& instruments) {
        return model.error().present()
                   ? fit_gmm(regression, model.terms(), instruments)
                   : fit_two_stage(regression, model.terms(), instruments, dependence);
      });
  Rcpp::List stages;
  for (const FirstStage& stage : fit.first_stages) stages.push_back(first_stage_result(stage));
  return ListBuilder()
      .add("parameters", r_vector(fit.parameters))
      .add("covariance", r_matrix(fit.covariance))
      .add("test_df", r_vector(fit.df))
      .add("innovations", r_vector(fit.innovations))
      .add("first_stages", stages)
      .add("overidentification", fit.overidentification)
      .add("endogeneity", fit.endogeneity)
      .list();
}

// The regressors of least squares, or of two-stage least squares once they are projected on the
// instruments, with W y first.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_score_columns(SEXP problem) {
  const Problem model(problem, Problem::kColumnsAndEffects, Problem::kAnyLags);
  const Regression& regression = model.regression();
  const Endogenous endogenous = endogenous_of(problem);
  Matrix z = regression.within(regression.x);
  if (!model.lag().present() && endogenous.columns.empty()) return r_matrix(z);
  z = join({regression.within(regression.lags(model.terms())), z});
  const LeastSquares span = instrument_span(regression, endogenous, model.terms());
  return r_matrix(times(span.q(), span.coordinates(z)));
}

// The covariance of least squares for errors that are not classical.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_robust_covariance(SEXP problem, SEXP residuals) {
  const Problem model(problem);
  const Regression& regression = model.regression();
  const BoundDependence bound(model, element(problem, "dependence"));
  const ProbedMatrix result =
      coefficient_covariance(LeastSquares(regression.within(regression.x)), vector_view(residuals),
                             bound.dependence(), regression.within_df());
  return ListBuilder()
      .add("covariance", r_matrix(result.matrix))
      .add("test_df", r_vector(result.df))
      .list();
}

// Equation (15.6), for an integrand that is negligible beyond the `reach` from the `centre`.
// [[Rcpp::export(rng = false)]]
double cpp_integrated_likelihood(SEXP problem, const double centre, const double reach) {
  const Problem model(problem);
  const Interval range = model.terms().free().front().system->neighbourhood(centre, reach);
  return integrated_likelihood(model.regression(), model.terms(), range);
}

// The likelihood along the free parameter, around its estimate.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_likelihood_path(SEXP problem, const double centre, const double reach) {
  const Problem model(problem, Problem::kAnyMean);
  const Interval range = model.terms().free().front().system->neighbourhood(centre, reach);
  // Beside effects or gaps, each point takes traces of its own.
  const Index points = model.regression().effects == nullptr ? 101 : 21;
  const Vector path = Vector::LinSpaced(points, range.lower, range.upper);
  return ListBuilder()
      .add("at", r_vector(path))
      .add("log_likelihood", r_vector(likelihood_path(model.regression(), model.terms(), path)))
      .list();
}

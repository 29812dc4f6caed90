# The estimators of the nonlinear SAR whose f is a natural spline: the likelihood, and the moments.

#' @export
estimator_fit.curve_ml <- function(model, problem) {
  natural_curve_fit(model, problem, "The likelihood", function(problem) {
    core(cpp_fit_curve_likelihood(problem, model$se == "robust"))
  })
}

#' @export
estimator_fit.curve_robust <- function(model, problem) {
  natural_curve_fit(model, problem, "The robust estimator", function(problem) {
    core(cpp_fit_curve_robust(problem))
  })
}

natural_curve_fit <- function(model, problem, method, estimate) {
  frame <- model$frame
  lagged <- curve_argument(frame)
  # The intercept stays beside effects, for f to hold.
  problem$x <- cbind(estimable_columns(frame), frame[["basis"]])
  check_curve_data(frame, lagged, ncol(problem$x) + 20, method)
  result <- to_response_origin(frame, estimate(from_curve_origin(frame, problem)))
  mean <- drop(problem$x %*% c(0, result$coefficients)) + problem$offset
  curve <- as.vector(result$curve %*% curve_basis(result$breaks, lagged))
  mean <- mean + effects_part(frame, frame$y - mean - curve)
  new_fit(
    model,
    parameter_table(frame, NULL, result$coefficients, result$covariance, curve = result$curve),
    result$residuals,
    sigma = sqrt(sum(result$residuals^2) / within_df(frame)), mean = mean, lagged_response = lagged,
    curve = list(breaks = result$breaks, effective_df = result$df + 1),
    omitted_bend = if (!is.null(result[["larger_curve"]])) {
      result[c("larger_breaks", "larger_curve", "curve")]
    },
    partial_response = problem$y - mean, effective_df = result$df + 1,
    log_likelihood = if (!is.null(result$log_likelihood)) if_known(result$log_likelihood),
    linear_log_likelihood = result$linear_log_likelihood
  )
}

#' @export
part_facts.curve_ml <- function(fit, role) natural_curve_facts(fit, "maximum likelihood")

#' @export
part_facts.curve_robust <- function(fit, role) {
  natural_curve_facts(fit, "heteroskedasticity-robust instrumental variables")
}

# Two fits are nested only if they have the same basis, so its size is among the terms.
natural_curve_facts <- function(fit, method) {
  basis <- sprintf("f(Wy): natural cubic spline, %d df", as.integer(fit$effective_df))
  list(
    method = method, source = "Debarsy and Verardi (2010) for the model", heading = basis,
    terms = basis
  )
}

#' @export
part_summary.curve_ml <- function(fit, role) {
  if (!has_likelihood(fit)) return(list(tests = curvature_row(fit)))
  ratio <- 2 * (fit$log_likelihood - fit$linear_log_likelihood)
  list(tests = chi_squared_row("LR test of linearity", ratio, fit$effective_df - 2))
}

#' @export
part_summary.curve_robust <- function(fit, role) list(tests = curvature_row(fit))

curvature_row <- function(fit) {
  line <- line_restriction(fit)
  wald_test_row(fit, "Wald test of linearity", restriction_statistic(fit, line), length(line$gaps))
}

# A natural spline is a line if it has the same slope at all its knots. This is the
# linear_restriction() to a line, of any slope or of the given one.
line_restriction <- function(fit, slope = NA) {
  at <- fit$curve$breaks[seq_len(fit$effective_df - 1)]
  map <- curve_gradient(fit, at, derivative = TRUE)
  slopes <- curve_at(fit, at, derivative = TRUE)
  if (!is.na(slope)) return(list(map = map, gaps = slopes - slope))
  list(map = diff(map), gaps = diff(slopes))
}

# The likelihood has no rho to compare, and costs many times this fit. HC3 is too cautious for the
# instruments.
#' @export
kind_traits.curve_robust <- function(fit, role) {
  list(
    label = "Robust IV", has_maximum = FALSE, robust_errors = "robust to unequal variances (HC2)"
  )
}

#' @export
kind_traits.curve_ml <- function(fit, role) {
  list(robust_errors = se_labels[["robust"]], has_valid_ratio = TRUE)
}

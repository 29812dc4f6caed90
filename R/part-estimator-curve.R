# The estimators of the nonlinear SAR whose f is a natural spline: the likelihood, and the
# penalised moments.

#' @export
estimator_fit.curve_ml <- function(model, problem) {
  natural_curve_fit(model, problem, "The likelihood", function(problem) {
    core(cpp_fit_curve_likelihood(problem, model$se == "robust"))
  })
}

#' @export
estimator_fit.curve_robust <- function(model, problem) {
  natural_curve_fit(model, problem, "The robust estimator", function(problem) {
    core(cpp_fit_curve_robust(with_plain_weights(model$frame, problem)))
  })
}

# The instruments are forecasts of W y, so the core takes W itself beside any case weights.
with_plain_weights <- function(frame, problem) {
  problem$terms$rho$weights <- frame$weights$matrix
  problem
}

natural_curve_fit <- function(model, problem, method, estimate) {
  frame <- model$frame
  lagged <- curve_argument(frame)
  # The intercept stays beside effects, for f to hold.
  x <- cbind(estimable_columns(frame), frame[["basis"]])
  check_curve_data(frame, lagged, ncol(x) + 20, method)
  problem$x <- standardised(frame, x)
  result <- to_response_origin(frame, estimate(from_curve_origin(frame, problem)))
  mean <- drop(x %*% c(0, result$coefficients)) + frame$offset
  curve <- as.vector(result$curve %*% curve_basis(result$breaks, lagged))
  mean <- mean + effects_part(frame, filled_response(frame) - mean - curve)
  new_fit(
    model,
    parameter_table(frame, NULL, result$coefficients, result$covariance, curve = result$curve),
    result$residuals,
    sigma = sqrt(sum(result$residuals^2) / within_df(frame)), mean = standardised(frame, mean),
    lagged_response = lagged,
    curve = list(breaks = result$breaks, effective_df = result$df + 1),
    partial_response = frame$y - mean, effective_df = result$df + 1,
    log_likelihood = if (!is.null(result$log_likelihood)) if_known(result$log_likelihood),
    linear_log_likelihood = result$linear_log_likelihood
  )
}

# Two fits are nested only if they have the same basis, so its size is among the terms.
#' @export
part_facts.curve_ml <- function(fit, role) {
  basis <- sprintf("f(Wy): natural cubic spline, %d df", as.integer(fit$effective_df))
  list(method = "maximum likelihood", source = curve_source, heading = basis, terms = basis)
}

#' @export
part_facts.curve_robust <- function(fit, role) {
  list(
    method = "heteroskedasticity-robust instrumental variables", source = curve_source,
    heading = sprintf("f(Wy): cubic spline, %.1f effective df", fit$effective_df)
  )
}

curve_source <- "Debarsy and Verardi (2010) for the model"

#' @export
part_summary.curve_ml <- function(fit, role) {
  if (!has_likelihood(fit)) return(NULL)
  ratio <- 2 * (fit$log_likelihood - fit$linear_log_likelihood)
  list(tests = chi_squared_row("LR test of linearity", ratio, fit$effective_df - 2))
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
  list(robust_errors = se_labels[["robust"]], has_valid_ratio = TRUE, fixes_basis = TRUE)
}

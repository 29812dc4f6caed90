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
  lagged <- lag_by(frame$weights$matrix, frame$y)
  # The intercept stays beside effects, for f to hold.
  problem$x <- cbind(estimable_columns(frame), frame[["basis"]])
  check_curve_data(frame, lagged, ncol(problem$x) + 20, method)
  result <- estimate(problem)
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
  natural_curve_facts(fit, "leave-one-out instruments")
}

# Two fits are nested only if they have the same basis, so its size is among the terms.
natural_curve_facts <- function(fit, method) {
  basis <- sprintf("f(Wy): natural cubic spline, %d df", as.integer(fit$effective_df))
  list(method = method, heading = basis, terms = basis)
}

#' @export
part_summary.curve_ml <- function(fit, role) {
  list(
    tests = if (has_likelihood(fit)) {
      ratio <- 2 * (fit$log_likelihood - fit$linear_log_likelihood)
      chi_squared_row("LR test of linearity", ratio, fit$effective_df - 2)
    } else {
      curvature_row(fit)
    },
    advice = if (is_far_from_normal(fit$residuals) || has_unequal_variances(fit)) {
      advise(fit, "Unequal or non-normal errors can bias f and its test.", estimator = "robust")
    }
  )
}

#' @export
part_summary.curve_robust <- function(fit, role) list(tests = curvature_row(fit))

# A natural spline is a line if it has the same slope at all its knots.
curvature_row <- function(fit) {
  slopes <- curve_gradient(fit, fit$curve$breaks, derivative = TRUE)
  changes <- diff(slopes)[seq_len(fit$effective_df - 2), , drop = FALSE]
  estimates <- diff(curve_at(fit, fit$curve$breaks, TRUE))[seq_len(nrow(changes))]
  statistic <- wald_form(estimates, changes %*% working_covariance(fit) %*% t(changes))
  wald_test_row(fit, "Wald test of linearity", statistic, nrow(changes))
}

# Whether the skewness or the excess kurtosis is beyond chance, and large enough to matter.
is_far_from_normal <- function(residuals) {
  z <- residuals / sqrt(mean(residuals^2))
  moments <- c(abs(mean(z^3)), mean(z^4) - 3)
  any(moments > pmax(c(0.5, 1.5), 4 * sqrt(c(6, 24) / length(z))))
}

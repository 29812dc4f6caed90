# Maximum likelihood for the nonlinear SAR.

#' @export
estimator_fit.curve_ml <- function(model, problem) {
  frame <- model$frame
  lagged <- lag_by(frame$weights$matrix, frame$y)
  # The intercept stays beside effects, for f to hold.
  problem$x <- cbind(estimable_columns(frame), frame[["basis"]])
  check_curve_data(frame, lagged, ncol(problem$x) + 20, "The likelihood")
  result <- core(cpp_fit_curve_likelihood(problem, model$se == "robust"))
  mean <- drop(problem$x %*% c(0, result$coefficients)) + problem$offset
  curve <- as.vector(result$curve %*% curve_basis(result$breaks, lagged))
  mean <- mean + effects_part(frame, frame$y - mean - curve)
  new_fit(
    model,
    parameter_table(frame, NULL, result$coefficients, result$covariance, curve = result$curve),
    result$residuals,
    sigma = sqrt(sum(result$residuals^2) / within_df(frame)), mean = mean, lagged_response = lagged,
    curve = list(breaks = result$breaks, effective_df = result$df + 1),
    partial_response = problem$y - mean, effective_df = result$df + 1,
    log_likelihood = if_known(result$log_likelihood),
    linear_log_likelihood = result$linear_log_likelihood
  )
}

# Two fits are nested only if they have the same basis, so its size is among the terms.
#' @export
part_facts.curve_ml <- function(fit, role) {
  basis <- sprintf("f(Wy): natural cubic spline, %d df", as.integer(fit$effective_df))
  list(method = "maximum likelihood", heading = basis, terms = basis)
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
      "Unequal or non-normal errors can bias f and the LR test. Use linearity_test(fit)."
    }
  )
}

# A natural spline is a line if it has the same slope at all its knots.
curvature_row <- function(fit) {
  slopes <- curve_gradient(fit, fit$curve$breaks, derivative = TRUE)
  changes <- diff(slopes)[seq_len(fit$effective_df - 2), , drop = FALSE]
  estimates <- diff(curve_at(fit, fit$curve$breaks, TRUE))[seq_len(nrow(changes))]
  statistic <- wald_form(estimates, changes %*% working_covariance(fit) %*% t(changes))
  chi_squared_row("Wald test of linearity", statistic, nrow(changes))
}

# Whether the skewness or the excess kurtosis is beyond chance, and large enough to matter.
is_far_from_normal <- function(residuals) {
  z <- residuals / sqrt(mean(residuals^2))
  moments <- c(abs(mean(z^3)), mean(z^4) - 3)
  any(moments > pmax(c(0.5, 1.5), 4 * sqrt(c(6, 24) / length(z))))
}

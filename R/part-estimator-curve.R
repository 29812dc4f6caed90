# Maximum likelihood for the nonlinear SAR.

#' @export
estimator_fit.curve_ml <- function(model, problem, ...) {
  check_curve_data(model$frame, model$lagged_response, ncol(problem$x) + 20, "The likelihood")
  result <- core(cpp_fit_curve_likelihood(problem, model$se == "robust"))
  curve <- list(
    breaks = result$breaks, coefficients = result$curve, effective_df = result$df + 1,
    joint_covariance = result$covariance
  )
  mean <- drop(problem$x %*% c(0, result$coefficients)) + problem$offset
  frame <- model$frame
  mean <- mean + effects_part(frame, frame$y - mean - curve_at(curve, model$lagged_response))
  linear <- seq_along(result$coefficients)
  new_fit(
    model, numeric(), result$coefficients, result$covariance[linear, linear, drop = FALSE],
    result$residuals,
    sigma = sqrt(sum(result$residuals^2) / contrast_count(frame)), mean = mean, curve = curve,
    partial_response = problem$y - mean, effective_df = curve$effective_df,
    log_likelihood = if_known(result$log_likelihood),
    linear_log_likelihood = result$linear_log_likelihood,
    shown = seq_len(ncol(model$frame$x))[-1], joint_covariance = result$covariance
  )
}

# Two fits are nested only if they have the same basis, so its size is among the terms.
#' @export
part_facts.curve_ml <- function(fit, role) {
  basis <- sprintf("f(Wy): natural cubic spline, %d df", as.integer(fit$effective_df))
  list(method = "maximum likelihood", heading = basis, terms = basis, remedy = use_wald_tests)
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
  slopes <- as.matrix(Matrix::t(curve_basis(fit$curve, fit$curve$breaks, derivative = TRUE)))
  changes <- diff(slopes)[seq_len(fit$effective_df - 2), , drop = FALSE]
  places <- sum(fit$free) + seq_len(ncol(slopes))
  covariance <- changes %*% fit$curve$joint_covariance[places, places] %*% t(changes)
  statistic <- wald_form(changes %*% fit$curve$coefficients, covariance)
  chi_squared_row("Wald test of linearity", statistic, nrow(changes))
}

# By more than chance, and by enough to matter.
is_far_from_normal <- function(residuals) {
  z <- residuals / sqrt(mean(residuals^2))
  moments <- c(abs(mean(z^3)), mean(z^4) - 3)
  any(moments > pmax(c(0.5, 1.5), 4 * sqrt(c(6, 24) / length(z))))
}

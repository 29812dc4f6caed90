# Yatchew differencing with a control function, for the nonlinear SAR.

#' @export
estimator_fit.differencing <- function(model, problem, control_function, smoother, ...) {
  frame <- model$frame
  check_differencing(frame, model$lagged_response, model$diff_order, control_function)
  result <- core(cpp_fit_nonlinear(
    problem, model$diff_order, control_function, smoother == "kernel", model$se == "corrected"
  ))
  warn_weak_instruments(result$first_stage)
  curve <- list(
    breaks = result$breaks, coefficients = result$curve, effective_df = result$effective_df,
    smoother = smoother, smoothness = result$smoothness, joint_covariance = result$covariance,
    joint_bias = result$bias
  )
  linear <- seq_along(result$coefficients)
  slopes <- c(0, result$coefficients[seq_len(sum(frame$estimable) - 1)])
  mean <- drop(estimable_columns(frame) %*% slopes) + frame$offset
  data_order <- order(order(frame$position))
  residuals <- result$residuals[data_order]
  new_fit(
    model, numeric(), result$coefficients, result$covariance[linear, linear, drop = FALSE],
    residuals,
    sigma = sqrt(mean(residuals^2)), mean = mean, curve = curve,
    partial_response = result$partial_response[data_order],
    difference_variance = result$difference_variance, first_stage = result$first_stage,
    endogeneity = result$endogeneity,
    shown = seq_len(ncol(frame$x))[-1], extra = if (control_function) "(control)"
  )
}

check_differencing <- function(frame, lagged, diff_order, control_function) {
  n <- length(lagged)
  columns <- sum(frame$estimable)
  needed <- max(2 * diff_order + columns + 5, if (control_function) 3 * columns + 5)
  if (n < needed) {
    abort(
      "data", "Differencing of order ", diff_order, " with these regressors needs at least ",
      needed, " rows, and there are ", n, ". Lower `diff_order`, or use fewer regressors."
    )
  }
  if (control_function && columns < 2) {
    abort(
      "data", "The control function needs instruments, which are lags of the regressors, and the ",
      "formula has none. Add a regressor, or use `control_function = FALSE`."
    )
  }
  distinct <- 1 + sum(diff(sort(lagged)) > 1e-13 * max(abs(lagged)))
  if (distinct < 5) {
    abort(
      "data", "W y is ", if (distinct == 1) "constant" else paste("one of", distinct, "values"),
      ", so no curve can be fitted to it. Use weights that give units different neighbours."
    )
  }
  if (distinct < 0.9 * n) {
    warn(
      "ties", "W y has only ", with_commas(distinct), " distinct values among ", with_commas(n),
      ". Tied units are differenced in the order of `W`, and the estimates depend on that order."
    )
  }
}

#' @export
part_facts.differencing <- function(fit, role) {
  smoothers <- c(spline = "penalised cubic spline", kernel = "local linear smoother")
  list(
    method = "Yatchew differencing", remedy = "Use linearity_test().",
    bias = fit$curve$joint_bias[seq_len(sum(fit$free))],
    heading = sprintf(
      "f(Wy): %s, %.1f effective df; differences of order %d", smoothers[[fit$curve$smoother]],
      fit$curve$effective_df, fit$diff_order
    )
  )
}

#' @export
part_summary.differencing <- function(fit, role) {
  z <- fit$endogeneity
  list(notes = describe_bias(fit), tests = rbind(
    first_stage_row(fit$first_stage),
    if (is.finite(z)) test_row("Endogeneity of Wy (z)", z, NA, 2 * stats::pnorm(-abs(z)))
  ))
}

# Said only where the p-values are visibly not those of a standard normal z.
describe_bias <- function(fit) {
  shares <- abs(coefficient_bias(fit)) / standard_errors(fit$covariance)
  if (!any(shares > 0.5, na.rm = TRUE)) return(NULL)
  sprintf(
    "The p-values allow for a bias from differencing of up to %.0f%% of the standard error. %s",
    100 * max(shares, na.rm = TRUE), "A lower `diff_order` reduces it."
  )
}

# Yatchew differencing with a control function, for the nonlinear SAR.

#' @export
estimator_fit.differencing <- function(model, problem, control_function, smoother, ...) {
  frame <- model$frame
  check_differencing(frame, model$lagged_response, model$diff_order, control_function)
  result <- core(cpp_fit_nonlinear(
    weights_order_problem(frame, problem), model$diff_order, control_function,
    smoother == "kernel", model$se == "corrected"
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

# With the units in the order of `W`, so that ties do not depend on the order of the data.
weights_order_problem <- function(frame, problem = core_problem(frame, frame$weights$matrix)) {
  if (!is.unsorted(frame$position) || is_grouped(frame)) return(problem)
  rows <- order(frame$position)
  core_problem(
    list(y = frame$y[rows], offset = frame$offset[rows]), problem$lag_weights[rows, rows],
    x = problem$x[rows, , drop = FALSE]
  )
}

check_differencing <- function(frame, lagged, diff_order, control_function) {
  n <- length(lagged)
  columns <- sum(frame$estimable)
  needed <- max(2 * diff_order + columns + 5, if (control_function) 3 * columns + 5)
  distinct <- check_curve_data(
    frame, lagged, needed, paste("Differencing of order", diff_order), "Lower `diff_order`, or use"
  )
  if (control_function && columns < 2) {
    abort(
      "data", "The control function needs instruments, which are lags of the regressors, and the ",
      "formula has none. Add a regressor, or use `control_function = FALSE`."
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
    method = "Yatchew differencing",
    remedy = "Refit with `estimator = \"ml\"`, or use linearity_test().",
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
  list(
    tests = rbind(
      first_stage_row(fit$first_stage, fit),
      if (is.finite(z)) test_row("Endogeneity of Wy (z)", z, NA, 2 * stats::pnorm(-abs(z)))
    ),
    notes = describe_bias(fit),
    advice = c(curvature_advice(fit), variance_advice(fit, estimator = "ml"))
  )
}

# The control function removes the endogeneity of W y only if f is linear.
curvature_advice <- function(fit) {
  changes <- diff(slope_contrasts(fit, c(0.1, 0.5, 0.9)))
  estimates <- changes %*% c(fit$coefficients[fit$free], fit$curve$coefficients)
  errors <- sqrt(delta_variances(changes, fit$curve$joint_covariance))
  if (!any(abs(estimates) > 2.5 * errors, na.rm = TRUE)) return(NULL)
  advise(fit, "f is curved, which biases differencing.", estimator = "ml")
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

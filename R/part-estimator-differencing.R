# Yatchew differencing with a control function, for the nonlinear SAR.

#' @export
estimator_fit.differencing <- function(model, problem) {
  frame <- model$frame
  lagged <- curve_argument(frame)
  check_differencing(frame, lagged, model$diff_order, model$control_function)
  result <- to_response_origin(frame, core(cpp_fit_nonlinear(
    weights_order_problem(frame, problem), model$diff_order, model$control_function,
    model$smoother == "kernel", model$se == "corrected"
  )))
  warn_weak_instruments(result$first_stage)
  parameters <- parameter_table(
    frame, NULL, result$coefficients, result$covariance,
    extra = if (model$control_function) "(control)", curve = result$curve, bias = result$bias
  )
  slopes <- c(0, result$coefficients[seq_len(sum(frame$estimable) - 1)])
  mean <- drop(estimable_columns(frame) %*% slopes) + frame$offset
  data_order <- order(order(frame$position))
  residuals <- result$residuals[data_order]
  new_fit(
    model, parameters, residuals,
    sigma = sqrt(mean(residuals^2)), mean = mean, lagged_response = lagged,
    curve = result[c("breaks", "effective_df", "smoothness")],
    partial_response = result$partial_response[data_order],
    difference_variance = result$difference_variance, first_stage = result$first_stage,
    endogeneity = result$endogeneity
  )
}

# The problem of from_curve_origin() with its units in the order of `W`, so that ties do not depend
# on that of the data.
weights_order_problem <- function(frame, problem = spatial_problem(frame)) {
  problem <- from_curve_origin(frame, problem)
  if (!is.unsorted(frame$position) || is_grouped(frame) || has_gaps(frame)) return(problem)
  rows <- order(frame$position)
  core_problem(
    list(y = problem$y[rows], offset = frame$offset[rows]),
    list(rho = frame$weights$matrix[rows, rows]), x = problem$x[rows, , drop = FALSE]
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
    method = "Yatchew differencing", source = "Debarsy and Verardi (2010)",
    heading = sprintf(
      "f(Wy): %s, %.1f effective df; differences of order %d", smoothers[[fit$smoother]],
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
    notes = describe_bias(fit)
  )
}

# A note for the summary, where the p-values are visibly not those of a standard normal z.
describe_bias <- function(fit) {
  ratios <- abs(fit$parameters$bias[coefficient_positions(fit)]) / standard_errors(stats::vcov(fit))
  if (!any(ratios > 0.5, na.rm = TRUE)) return(NULL)
  sprintf(
    "The p-values allow for a bias from differencing of up to %.0f%% of the standard error. %s",
    100 * max(ratios, na.rm = TRUE), "A lower `diff_order` reduces it."
  )
}

# Least squares, two-stage least squares and GMM. `kernel` is a result of robust_kernel().

#' @export
estimator_fit.ols <- function(model, problem, kernel, ...) {
  result <- core(cpp_fit_likelihood(problem, "expected"))
  contrasts <- contrast_count(model$frame)
  df <- contrasts - ncol(problem$x)
  robust <- if (model$se == "robust") core(cpp_fit_robust(problem))
  result$covariance <- switch(model$se,
    classical = result$covariance * contrasts / df,
    robust = robust$covariance,
    core(cpp_robust_covariance(problem, result$innovations, kernel))
  )
  likelihood_fit(
    model, problem, result, sqrt(sum(result$innovations^2) / df),
    df.residual = if (model$se == "cluster") min(df, length(model$frame$panel$ids) - 1) else df,
    self_fitted = as.integer(robust$self_fitted)
  )
}

#' @export
estimator_fit.2sls <- function(model, problem, kernel, ...) {
  force(kernel)
  moment_fit(model, problem, core(cpp_fit_two_stage(problem, kernel)))
}

#' @export
estimator_fit.gmm <- function(model, problem, ...) {
  moment_fit(model, problem, core(cpp_fit_gmm(problem)))
}

moment_fit <- function(model, problem, result) {
  frame <- model$frame
  weights <- Filter(
    Negate(is.null), list(rho = problem$lag_weights, lambda = problem$error_weights)
  )
  spatial <- stats::setNames(result$parameters[seq_along(weights)], names(weights))
  for (name in names(spatial)) {
    warn_near_bound(
      name, spatial[[name]],
      core(cpp_admissible_near(parameter_matrix(frame, name), spatial[[name]]))
    )
  }
  warn_weak_instruments(result$first_stage)
  estimates <- result$parameters[-seq_along(spatial)]
  df <- contrast_count(frame) - length(estimates) - "rho" %in% names(spatial)
  mean <- drop(problem$x %*% estimates) + problem$offset
  lagged <- if ("rho" %in% names(spatial)) {
    spatial[["rho"]] * lag_by(problem$lag_weights, frame$y)
  } else {
    0
  }
  new_fit(
    model, spatial, estimates, result$covariance, result$innovations,
    sigma = sqrt(sum(result$innovations^2) / df),
    mean = mean + effects_part(frame, frame$y - lagged - mean), first_stage = result$first_stage,
    overidentification = result$overidentification
  )
}

warn_weak_instruments <- function(first_stage) {
  if (is.null(first_stage) || !isTRUE(first_stage$statistic < 10)) return(invisible())
  warn(
    "weak", "The instruments for W y are weak (first-stage F = ", signif(first_stage$statistic, 3),
    ", below 10), so estimates may be biased. Add regressors that explain the response."
  )
}

refit_by_likelihood <- "Refit with `estimator = \"ml\"`."

#' @export
part_facts.ols <- function(fit, role) list(method = "least squares")

#' @export
part_facts.2sls <- function(fit, role) {
  list(method = "two-stage least squares", remedy = refit_by_likelihood)
}

#' @export
part_facts.gmm <- function(fit, role) list(method = "GMM", remedy = refit_by_likelihood)

#' @export
part_summary.ols <- function(fit, role) {
  list(
    notes = describe_self_fitted(fit),
    advice = if (fit$se == "classical") variance_advice(fit, estimator = "robust")
  )
}

#' @export
part_summary.2sls <- function(fit, role) {
  name <- paste0("Overidentification (", if (fit$se == "classical") "Sargan)" else "Hansen)")
  list(
    tests = rbind(
      first_stage_row(fit$first_stage),
      chi_squared_row(name, fit$overidentification, fit$first_stage$df1 - 1)
    ),
    advice = if (fit$se == "classical") variance_advice(fit, se = "hc")
  )
}

#' @export
part_summary.gmm <- function(fit, role) list(tests = first_stage_row(fit$first_stage))

first_stage_row <- function(first) {
  if (is.null(first)) return(NULL)
  p <- stats::pf(first$statistic, first$df1, first$df2, lower.tail = FALSE)
  test_row("First-stage F", first$statistic, first$df1, p)
}

#' @export
estimator_tests.ols <- function(fit, tested) {
  least_squares_tests(replace(fit$frame, "weights", list(tested)))
}

#' @export
estimator_tests.2sls <- function(fit, tested) {
  problem <- core_problem(fit$frame, fit$frame$weights$matrix, tested$matrix)
  test_table(
    if (!has_fixed_effects(fit$frame)) {
      chi_squared_row("Anselin-Kelejian: residuals", core(cpp_instrumented_moran(problem)), 1)
    },
    NextMethod()
  )
}

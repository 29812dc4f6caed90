# Least squares, two-stage least squares and GMM.

#' @export
estimator_fit.ols <- function(model, problem) {
  result <- core(cpp_fit_likelihood(problem, "expected"))
  rows <- within_df(model$frame)
  df <- rows - ncol(problem$x)
  result[c("covariance", "test_df")] <- switch(model$se,
    classical = list(result$covariance * rows / df, NULL),
    robust = robust_result(model, problem)[c("covariance", "test_df")],
    core(cpp_robust_covariance(problem, result$innovations))
  )
  likelihood_fit(model, problem, result, sqrt(sum(result$innovations^2) / df), df.residual = df)
}

#' @export
estimator_fit.2sls <- function(model, problem) {
  result <- core(cpp_fit_moments(problem))
  frame <- model$frame
  spatial <- stats::setNames(result$parameters[seq_along(problem$terms)], names(problem$terms))
  for (name in intersect(names(spatial), c("rho", "lambda"))) {
    warn_near_bound(
      name, spatial[[name]],
      core(cpp_admissible(parameter_matrix(frame, name), spatial[[name]]))
    )
  }
  stages <- result$first_stages
  lags <- setdiff(names(spatial), "lambda")
  names(stages) <- c(sub("^rho(.*)$", "W\\1 y", lags), colnames(problem$x)[problem$endogenous])
  for (name in names(stages)) warn_weak_instruments(stages[[name]], name)
  estimates <- utils::tail(result$parameters, ncol(problem$x))
  df <- within_df(frame) - length(estimates) - length(lags)
  mean <- drop(problem$x %*% estimates) + problem$offset
  parameters <-
    parameter_table(frame, spatial, estimates, result$covariance, test_df = result$test_df)
  fit <- new_fit(
    model, parameters, result$innovations,
    sigma = sqrt(sum(result$innovations^2) / df), mean = mean, first_stage = stages[["W y"]],
    overidentification = result$overidentification,
    other_stages = stages[names(stages) != "W y"], endogeneity = result$endogeneity
  )
  if (length(spatial) == 0) fit$df.residual <- df
  if (has_fixed_effects(frame)) fit$mean <- fit$mean + moment_effects(fit, problem, mean)
  fit
}

#' @export
estimator_fit.gmm <- estimator_fit.2sls

# The effects that leave the fit's innovations: what the mean and the disturbances leave of y.
moment_effects <- function(fit, problem, mean) {
  frame <- fit$frame
  rest <- problem$y - mean
  for (name in rho_names(fit)) {
    rest <- rest - spatial_parameter(fit, name) * lag_by(problem$terms[[name]]$weights, problem$y)
  }
  rest <- unstandardised(frame, rest) - drop(disturbances(fit, error_matrix(frame), fit$residuals))
  effects_part(frame, rest)
}

warn_weak_instruments <- function(first_stage, name = "W y") {
  if (is.null(first_stage) || !isTRUE(first_stage$statistic < 10)) return(invisible())
  is_lag <- grepl("^W.* y$", name)
  warn(
    "weak", "The instruments for ", name, " are weak (first-stage F = ",
    signif(first_stage$statistic, 3), ", below 10), so estimates may be biased. ",
    if (is_lag) "Add regressors that explain the response." else "Find stronger ones."
  )
}

#' @export
part_facts.ols <- function(fit, role) list(method = "least squares")

#' @export
part_facts.2sls <- function(fit, role) {
  has_lag <- length(spatial_names(fit)) > 0
  list(method = "two-stage least squares", source = if (has_lag) "Kelejian and Prucha (1998)")
}

#' @export
part_facts.gmm <- function(fit, role) list(method = "GMM", source = "Kelejian and Prucha (2010)")

#' @export
part_summary.2sls <- function(fit, role) {
  tests <- instrument_tests(fit)
  list(tests = tests, advice = describe_rejected_instruments(tests))
}

describe_rejected_instruments <- function(tests) {
  if (!any(tests$p.value[startsWith(as.character(tests$test), "Overid")] < 0.01, na.rm = TRUE)) {
    return(NULL)
  }
  paste(
    "The overidentification test rejects the instruments, so the estimates may be biased. Add",
    "those that affect the response directly, such as the lags of the regressors with `durbin`."
  )
}

#' @export
part_summary.gmm <- function(fit, role) {
  tests <- if (has_endogenous(fit)) instrument_tests(fit) else first_stage_row(fit$first_stage, fit)
  list(tests = tests, advice = describe_rejected_instruments(tests))
}

has_endogenous <- function(fit) !is.null(fit$frame[["endogenous"]])

instrument_tests <- function(fit) {
  stages <- Filter(Negate(is.null), c(list(Wy = fit[["first_stage"]]), fit[["other_stages"]]))
  rows <- do.call(rbind, lapply(unname(stages), first_stage_row, fit))
  if (length(fit[["other_stages"]]) > 0) rows$test <- paste(rows$test, "for", names(stages))
  name <- paste0("Overidentification (", if (fit$se == "classical") "Sargan)" else "Hansen)")
  rbind(
    rows, chi_squared_row(name, fit$overidentification, stages[[1]]$df1 - 1),
    if (has_endogenous(fit)) {
      suspects <- utils::tail(names(stages), length(stages) - length(rho_names(fit)))
      wald_test_row(
        fit, paste("Exogeneity of", listing(suspects)), fit$endogeneity, length(suspects)
      )
    }
  )
}

first_stage_row <- function(first, fit) {
  if (is.null(first)) return(NULL)
  df <- c(c(first[["effective_df"]], first$df1)[1], min(first$df2, reference_df(fit)))
  p <- stats::pf(first$statistic, df[1], df[2], lower.tail = FALSE)
  test_row("First-stage F", first$statistic, first$df1, p)
}

#' @export
estimator_tests.ols <- function(fit, tested, classical) {
  frame <- replace(fit$frame, "weights", list(tested))
  least_squares_tests(frame, !isTRUE(frame[["omits_row_sums"]]), classical)
}

#' @export
estimator_tests.2sls <- function(fit, tested, classical) {
  if (absorbs_any(fit$frame) || has_endogenous(fit)) {
    return(test_table(instrument_tests(fit), NextMethod()))
  }
  statistic <- core(cpp_instrumented_moran(with_tested_error(fit, tested), classical))
  test_table(chi_squared_row("Anselin-Kelejian: residuals", statistic, 1), NextMethod())
}

#' @export
kind_traits.ols <- function(fit, role) list(sums_scores = TRUE)

#' @export
kind_traits.2sls <- kind_traits.ols

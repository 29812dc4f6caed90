# The three estimators of a dynamic panel: the recentred score, its robust form, and the within
# likelihood less its bias.

dynamic_parameters <- c("rho", "lambda", "tau", "eta")

# The core needs the weights even where the model has no rho.
dynamic_problem <- function(frame, terms, rho, kind, logdet = "auto") {
  held <- c(rho = if ("rho" %in% terms) rho else 0)
  c(spatial_problem(frame, union("rho", terms), held, logdet), list(
    last_response = standardised(frame, last_response(frame)), estimator = kind,
    has_tau = "tau" %in% colnames(frame$time_lag), has_eta = "eta" %in% colnames(frame$time_lag)
  ))
}

is_stacked <- function(frame) isTRUE(frame[["initial"]]$is_stacked)

# The problem of stacked_periods(), whose lags are rho, tau and eta.
stacked_problem <- function(frame, terms, fixed = NULL, ...) {
  whole <- stacked_periods(frame)
  matrices <- lag_matrices(whole, c(intersect("rho", terms), colnames(frame$time_lag)))
  if ("lambda" %in% terms) matrices$lambda <- error_matrix(whole)
  c(core_problem(whole, matrices, fixed, ...), has_time_lags = TRUE)
}

spectral_result <- function(model, terms, rho, logdet) {
  result <- core(cpp_fit_dynamic(
    dynamic_problem(model$frame, terms, rho, model$parts[["estimator"]], logdet)
  ))
  names(result$parameters) <- dynamic_parameters
  result
}

# The same from the scores of a static model with several lags.
stacked_result <- function(model, terms, rho, logdet) {
  frame <- model$frame
  problem <- stacked_problem(frame, terms, logdet = logdet, follows = TRUE)
  result <- core(if (model$se == "robust") {
    cpp_fit_robust(problem, FALSE)
  } else {
    cpp_fit_likelihood(problem, "expected")
  })
  values <- vapply(result$terms, `[[`, numeric(1), "value")
  order <- match(c(terms, colnames(frame$time_lag)), names(values))
  order <- c(order, length(values) + seq_along(result$coefficients))
  rows <- length(frame$initial$y) + seq_along(frame$y)
  w <- parameter_matrix(frame, "rho")
  value <- function(name) sum(values[names(values) == name])
  list(
    parameters = values, coefficients = result$coefficients,
    covariance = result$covariance[order, order],
    test_df = if (length(result$test_df) > 0) result$test_df[order],
    errors = gather(result$terms, "error"),
    innovations = result$innovations[rows],
    mean = result$mean[rows] +
      standardised(frame, drop(frame$time_lag %*% values[colnames(frame$time_lag)])),
    interval = core(cpp_admissible(w, value("rho"))),
    largest_root = core(cpp_largest_root(w, value("rho"), value("tau"), value("eta")))
  )
}

held_rho <- function(fit) if (!is_estimated(fit, "rho")) spatial_parameter(fit, "rho")

#' @export
estimator_fit.dynamic <- function(model, problem) {
  frame <- model$frame
  terms <- names(problem$terms)
  estimate <- if (is_stacked(frame)) stacked_result else spectral_result
  result <- estimate(model, terms, problem$terms$rho$fixed, problem$logdet)
  spatial <- result$parameters[c(terms, colnames(frame$time_lag))]
  for (name in terms) warn_near_bound(name, spatial[[name]], result$interval)
  fit <- new_fit(
    model,
    parameter_table(
      frame, spatial, result$coefficients, result$covariance, fixed_names(problem),
      test_df = result[["test_df"]]
    ),
    result$innovations,
    sigma = sqrt(sum(result$innovations^2) / within_df(frame)), mean = result$mean,
    largest_root = result$largest_root, series_error = max(result$errors)
  )
  # The robust covariance sums the scores by unit.
  if (model$se == "robust") fit$cluster_count <- length(frame$panel$ids)
  if (length(result[["tau_path"]]) > 0) fit$score_paths <- list(tau = result$tau_path)
  if (fit$largest_root >= 1) warn("unstable", describe_stability(fit))
  fit
}

#' @export
part_facts.dynamic <- function(fit, role) {
  list(method = "quasi-ML with a recentred score", source = "Yang (2018)")
}

#' @export
part_facts.dynamic_robust <- function(fit, role) replace(robust_facts, "source", "Yang (2018)")

#' @export
part_facts.corrected_ml <- function(fit, role) {
  list(method = "bias-corrected quasi-ML", source = "Yu, de Jong and Lee (2008)")
}

#' @export
part_summary.dynamic <- function(fit, role) {
  list(
    tests = wald_row(fit, colnames(fit$frame$time_lag)),
    advice = c(short_panel_advice(fit), rootless_advice(fit)),
    notes = if (fit$series_error > 0) {
      sprintf("The series for the traces leaves an estimated error of %.1g", fit$series_error)
    }
  )
}

rootless_advice <- function(fit) {
  if (is.null(fit[["score_paths"]][["tau"]])) return(NULL)
  paste(
    "The score of tau has no root, so its estimate is the point nearest to one (Dhaene and",
    "Jochmans 2016). The data say little about tau: read its interval, from confint()."
  )
}

# The correction is of the order of 1 / T, and what it leaves grows as the process nears a unit
# root.
short_panel_advice <- function(fit) {
  periods <- length(fit$frame$panel$periods)
  if (fit$estimator != "corrected_ml" || !absorbs_units(fit$frame)) return(NULL)
  if (periods >= 10 && periods * (1 - fit$largest_root) > 3) return(NULL)
  paste(
    "For a process this persistent,", periods, "periods are too few for the correction to remove",
    "the bias."
  )
}

# The `serial` and the `spatial` deviate of the residuals, which allow for the estimates.
dynamic_deviates <- function(fit) {
  if (is_stacked(fit$frame)) return(list(serial = NA_real_, spatial = NA_real_))
  kind <- if (fit$se == "robust") "dynamic_robust" else "dynamic"
  problem <- dynamic_problem(fit$frame, term_names(fit), held_rho(fit), kind)
  core(
    cpp_test_dynamic(problem, vapply(dynamic_parameters, spatial_parameter, numeric(1), fit = fit))
  )
}

#' @export
estimator_tests.dynamic <- function(fit, tested, classical) {
  own_weights <- identical(tested$matrix, fit$frame$weights$matrix)
  if (!own_weights) inform("tests", "A dynamic fit has no test against other weights than its own.")
  name <- if (fit$se == "robust") "Robust score error: residuals" else "LM error: residuals"
  row <- if (own_weights) chi_squared_row(name, dynamic_deviates(fit)$spatial^2, 1)
  test_table(NextMethod(), row)
}

#' @export
kind_traits.dynamic_robust <- function(fit, role) {
  list(robust_errors = "robust to unequal variances")
}

# The two estimators that only a panel has: the likelihood with random effects, and the recentred
# score of the dynamic model.

#' @export
estimator_fit.random_ml <- function(model, problem) {
  result <- core(cpp_fit_random(problem, if (model$se == "cluster") "cluster" else "expected"))
  likelihood_fit(
    model, problem, result, result$sigma,
    unit_sigma = result$unit_sigma, unit_effects = result$unit_effects,
    blup_shrinkage = result$blup_shrinkage, effective_df = 1
  )
}

#' @export
part_facts.random_ml <- function(fit, role) list(method = "maximum likelihood")

#' @export
part_summary.random_ml <- function(fit, role) {
  c(likelihood_summary(fit), list(advice = variance_advice(fit, se = "cluster")))
}

# The core needs the weights even where the model has no rho.
#' @export
estimator_fit.dynamic <- function(model, problem) {
  frame <- model$frame
  terms <- names(problem$terms)
  held <- if ("rho" %in% terms) c(rho = problem$terms$rho$fixed) else c(rho = 0)
  problem <- spatial_problem(frame, union("rho", terms), held, problem$logdet)
  result <- core(cpp_fit_dynamic(problem, frame$time_lag[, "tau"]))
  spatial <-
    stats::setNames(result$parameters, c("rho", "lambda", "tau", "eta"))[c(terms, "tau", "eta")]
  for (name in terms) warn_near_bound(name, spatial[[name]], result$interval)
  fit <- new_fit(
    model, parameter_table(frame, spatial, result$coefficients, result$covariance, names(held)),
    result$innovations,
    sigma = sqrt(sum(result$innovations^2) / within_df(frame)),
    mean = result$mean + drop(frame$time_lag %*% spatial[c("tau", "eta")]),
    largest_root = result$largest_root, series_error = max(result$errors)
  )
  if (fit$largest_root >= 1) warn("unstable", describe_stability(fit))
  fit
}

#' @export
part_facts.dynamic <- function(fit, role) list(method = "the recentred score")

#' @export
part_summary.dynamic <- function(fit, role) {
  list(
    tests = wald_row(fit, c("tau", "eta")),
    advice = if (has_unequal_variances(fit)) {
      paste(
        "Unequal variances distort the standard errors, and a dynamic fit cannot allow for them.",
        "Logs or rates per head often even them out."
      )
    },
    notes = if (fit$series_error > 0) {
      sprintf("The series for the traces leaves an estimated error of %.1g", fit$series_error)
    }
  )
}

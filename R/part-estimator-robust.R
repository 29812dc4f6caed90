# The recentred score, for any mean with a linear feedback.

#' @export
estimator_fit.robust <- function(model, problem) {
  result <- robust_result(model, problem)
  spatial_fit(
    model, problem, result, result$sigma,
    error_variances = result$variances, maximum = kept_maximum(model, result)
  )
}

robust_result <- function(model, problem) {
  core(cpp_fit_robust(problem, has_smooths(model$frame) && !isTRUE(model[["is_whole"]])))
}

robust_facts <- list(
  method = "heteroskedasticity-robust quasi-ML", source = "Liu and Yang (2015)"
)

#' @export
part_facts.robust <- function(fit, role) {
  c(robust_facts, list(panels = if (has_profile(fit)) c(profile = profile_panels)))
}

#' @export
part_summary.robust <- function(fit, role) {
  tested <- free_spatial_names(fit)
  shown <- names(roughest_terms(fit, tested))
  errors <- unlist(lapply(fit$logdet[shown], `[`, c("error", "se_error")))
  list(tests = wald_row(fit, tested), notes = if (any(errors > 0)) {
    parts <- c(
      sprintf("%.1g in %s", errors[c(TRUE, FALSE)], shown)[errors[c(TRUE, FALSE)] > 0],
      sprintf("%.1g%% in the standard errors", 100 * max(errors[c(FALSE, TRUE)]))
    )
    paste("Random probes leave an estimated error of", paste(parts, collapse = ", and "))
  })
}

# The score tests and the Hausman test are defined at the maximum of the likelihood. The common
# factor also has a Wald test with the fit's own covariance.
#' @export
estimator_tests.robust <- function(fit, tested) {
  likelihood <- if (is.null(mean_absorber(fit))) likelihood_fit_of(fit, if (has_gaps(fit$frame)) "expected")
  test_table(
    if (!is.null(likelihood)) likelihood_tests(likelihood, tested), common_factor_row(fit),
    NextMethod()
  )
}

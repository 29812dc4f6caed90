# The recentred score, for any mean with a linear feedback.

#' @export
estimator_fit.robust <- function(model, problem) {
  if (problem$has_blocks) check_crossing_links(model$frame, problem)
  result <- robust_result(model, problem)
  spatial_fit(
    model, problem, result, result$sigma,
    error_variances = result$variances, maximum = kept_maximum(model, result)
  )
}

# Within a cluster, the errors may be correlated in any way, which leaves nothing there for lambda.
check_crossing_links <- function(frame, problem) {
  if (!"lambda" %in% names(problem$terms)) return(invisible())
  w <- error_matrix(frame)
  if (any(frame$clusters[w@i + 1] != rep(frame$clusters, diff(w@p)))) return(invisible())
  abort(
    "data", "No link of the weights crosses the border of a `cluster`, so the clusters already ",
    "allow for any spatial error, and lambda cannot be estimated. Leave out the spatial error, as ",
    "slx() and sar() do, or cluster by other groups."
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

# The common factor has the ratio of the likelihoods, and a Wald test with the fit's own covariance.
#' @export
estimator_tests.robust <- function(fit, tested, classical) {
  has_ratio <- has_durbin(fit$frame$design) && is.null(mean_absorber(fit)) && !has_gaps(fit$frame)
  likelihood <- if (has_ratio) likelihood_fit_of(fit)
  ratio <- if (!is.null(likelihood)) common_factor_row(likelihood)
  test_table(score_tests_of(fit, tested, classical), ratio, common_factor_row(fit), NextMethod())
}

# The recentred score of lambda at zero, allowing for the estimates of rho; equation (18.9).
robust_score_row <- function(fit, tested) {
  rho <- solve(rho_conditioner(fit$frame), rho_values(fit), tol = 0)
  problem <- with_tested_error(fit, tested, fixed_values(fit))
  deviate <- core(cpp_robust_error_score(problem, rho))
  wald_test_row(fit, "LM error: residuals", deviate^2, 1)
}

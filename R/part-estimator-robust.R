# The recentred score, for any mean with a linear feedback.

#' @export
estimator_fit.robust <- function(model, problem) {
  result <- core(cpp_fit_robust(problem, has_smooths(model$frame)))
  spatial_fit(
    model, problem, result, result$sigma,
    error_variances = result$variances, self_fitted = result$self_fitted
  )
}

#' @export
part_facts.robust <- function(fit, role) list(method = "the recentred score")

#' @export
part_summary.robust <- function(fit, role) {
  tested <- free_spatial_names(fit)
  shown <- if (has_several(fit)) tested[which.max(gather(fit$logdet[tested], "error"))] else tested
  errors <- unlist(lapply(fit$logdet[shown], `[`, c("error", "se_error")))
  list(
    tests = wald_row(fit, tested),
    notes = c(describe_self_fitted(fit), if (any(errors > 0)) {
      sprintf(
        "Random probes leave estimated errors of %s, and %.1g%% in the standard errors",
        paste(sprintf("%.1g in %s", errors[c(TRUE, FALSE)], shown), collapse = ", "),
        100 * max(errors[c(FALSE, TRUE)])
      )
    })
  )
}

describe_self_fitted <- function(fit) {
  units <- fit$frame$weights$ids[fit[["self_fitted"]]]
  if (length(units) == 0) return(NULL)
  paste0(
    counted(length(units), "unit"), " with a residual of zero by construction (", listing(units),
    "): the standard error of a regressor that marks such a unit alone is too small."
  )
}

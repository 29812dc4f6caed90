# The recentred score, for any mean with a linear feedback.

#' @export
estimator_fit.robust <- function(model, problem, ...) {
  result <- core(cpp_fit_robust(problem))
  shares <- result$shares
  spatial_fit(
    model, problem, result, sqrt(sum(result$innovations^2) / sum(shares)),
    error_variances = (result$innovations * inverse_shares(shares))^2,
    self_fitted = which(inverse_shares(shares) == 0)
  )
}

# A residual that keeps next to none of its error says nothing about it.
inverse_shares <- function(shares) ifelse(shares < 1e-8, 0, 1 / shares)

#' @export
part_facts.robust <- function(fit, role) {
  list(method = "the recentred score", remedy = "Use the Wald tests of anova() and summary().")
}

#' @export
part_summary.robust <- function(fit, role) {
  tested <- which(fit$free[seq_along(fit$spatial)])
  wald <- if (length(tested) > 0) wald_statistic(fit, tested) else c(0, NA)
  label <- paste("Wald test of", paste(c(names(fit$spatial)[tested], 0), collapse = " = "))
  errors <- unlist(lapply(fit$logdet[tested], `[`, c("error", "se_error")))
  list(
    tests = chi_squared_row(label, wald[2], wald[1]),
    notes = c(describe_self_fitted(fit), if (any(errors > 0)) {
      sprintf(
        "Random probes leave estimated errors of %s, and %.1g%% in the standard errors",
        paste(sprintf("%.1g in %s", errors[c(TRUE, FALSE)], names(fit$spatial)[tested]),
          collapse = ", "),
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

# The parts of the matrix of impacts, from which unit_impacts() and impact_matrix() start.

# S = (I - rho w)^-1 (diag(beta) + the sum of each `durbin` matrix times diag(theta)). `beta`, and
# each element of the list `theta`, has a column for each term.
impact_parts <- function(fit, variables) {
  kinds <- lag_kinds(fit$frame$design)
  of_columns <- function(regressors) {
    Map(function(row, varying) {
      slopes <- lapply(regressors[row, c("own", kinds)], coefficient_at, fit = fit)
      slopes$own <- slopes$own + or_zero(varying$own)
      c(regressors[row, c("term", "unknown")], slopes)
    }, seq_len(nrow(regressors)), mean_varying(fit, regressors))
  }
  terms <- over_impacts(fit, variables, NULL, of_columns, function(change, case) {
    c(change[c("own", kinds, "unknown")], case["term"], by_row = TRUE)
  })
  # The slopes of columns are the same in every period, and those of variables are not.
  by_row <- any(gather(terms, "by_row"))
  weights <- if (by_row) fit$frame$weights else impact_weights(fit)
  units <- if (by_row) frame_matrices(fit$frame) else impact_matrices(fit)
  n <- length(weights$ids)
  as_columns <- function(kind) vapply(terms, function(term) rep_len(term[[kind]], n), numeric(n))
  slopes <- list(
    terms = as.character(gather(terms, "term")), unknown = as.logical(gather(terms, "unknown")),
    beta = as_columns("own"), theta = sapply(kinds, as_columns, simplify = FALSE)
  )
  durbin <- stats::setNames(durbin_matrices(units), kinds)
  c(fitted_system(fit, units), list(weights = weights, durbin = durbin), slopes)
}

# Which of `count` rows are those of one period of a panel, by default its last, in order of unit.
period_rows <- function(panel, time, count) {
  period <- length(panel$periods)
  if (!is.null(time)) period <- match_ids(as_ids(time), as.character(panel$periods))
  if (length(period) != 1 || is.na(period)) {
    refuse_argument("time", "one period of the fit's panel", time)
  }
  if (count != length(panel$unit)) return(seq_len(count))
  rows <- which(panel$period == period)
  rows[order(panel$unit[rows])]
}

# The impact_parts() of fits that share their feedback, with the terms of one after those of
# another.
joined_parts <- function(fits, variables) {
  each <- lapply(fits, function(fit) suppressMessages(impact_parts(fit, variables)))
  thetas <- lapply(each, `[[`, "theta")
  replace(each[[1]], c("beta", "theta"), list(
    gather(each, "beta", cbind), do.call(Map, c(list(cbind), thetas))
  ))
}

# The parts of the matrix of impacts, from which unit_impacts() and impact_matrix() start.

# S = (I - rho w)^-1 (diag(beta) + the sum of each `durbin` matrix times diag(theta)). `beta`, and
# each element of the list `theta`, has a column for each term.
impact_parts <- function(fit, variables) {
  weights <- if (is.null(variables)) impact_weights(fit) else fit$frame$weights
  units <- if (is.null(variables)) impact_matrices(fit) else frame_matrices(fit$frame)
  kinds <- lag_kinds(fit$frame$design)
  slopes <- if (is.null(variables)) {
    regressors <- estimable_regressors(fit)
    inform_unknown_impacts(regressors$term[regressors$unknown])
    list(
      terms = regressors$term, unknown = regressors$unknown, beta = mean_slopes(fit, regressors),
      theta = lapply(regressors[kinds], function(positions) {
        outer(rep(1, length(weights$ids)), vapply(positions, coefficient_at, numeric(1), fit = fit))
      })
    )
  } else {
    changes <- over_changes(fit, variables, NULL, function(change, case) {
      c(change[c("own", kinds, "unknown")], case["term"])
    })
    list(
      terms = gather(changes, "term"), beta = gather(changes, "own", cbind),
      theta = lapply(kinds, gather, answers = changes, join = cbind),
      unknown = gather(changes, "unknown")
    )
  }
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

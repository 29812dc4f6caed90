# Fixed effects. The core absorbs them, and their values are recovered from the fitted mean.

#' @export
part_facts.fixed <- function(fit, role) {
  frame <- fit$frame
  sizes <- vapply(frame$design$groups, function(group) length(group$labels), integer(1))
  list(heading = paste0(
    "Fixed effects: ", paste0(names(sizes), " (", with_commas(sizes), ")", collapse = ", "), "; ",
    with_commas(within_df(frame)), " df after the effects"
  ))
}

#' @export
part_summary.fixed <- function(fit, role) serial_summary(fit)

#' @export
part_trend.fixed <- function(fit, role, units) {
  check_levels(fit$frame, units$groups)
  drop(spread_levels(fixed_levels(fit), units$groups))
}

# What the other parts leave of the fitted mean. Random effects may be among those.
fixed_levels <- function(fit) {
  units <- fitted_units(fit$frame)
  rest <- fit$mean - part_trend(fit, "mean", units) - part_trend(fit, "feedback", units)
  effect_levels(fit$frame, rest - unit_effects_trend(fit, units))
}

# A sum of effects is determined only where the fit's rows connect its levels. That is checked with
# arbitrary effects: those recovered from their sums at the fit's rows must have the same sums here.
check_levels <- function(frame, codes) {
  unseen <- colnames(codes)[colSums(is.na(codes)) > 0]
  if (length(unseen) > 0) {
    abort(
      "data", "`newdata` has levels of ", listing(unseen, "`"), " that the fit has no effect for. ",
      "Predict for known levels, or refit without that term of `effects`."
    )
  }
  if (ncol(codes) == 1) return(invisible())
  trial <- lapply(seq_len(ncol(codes)), function(j) {
    cbind(sin(j * seq_along(frame$design$groups[[j]]$labels)^1.5))
  })
  recovered <- effect_levels(frame, spread_levels(trial, frame$groups))
  gaps <- spread_levels(recovered, codes) - spread_levels(trial, codes)
  if (max(abs(gaps)) < 1e-5) return(invisible())
  abort(
    "data", "`newdata` combines levels of `effects` that no chain of the fit's rows connects, so ",
    "the sum of their effects is unknown. Predict for combinations that the data link."
  )
}

# With B the spatial filter, the effects have the covariance sigma^2 (D'B'B D)^-1. The ridge fills
# directions that no valid prediction has a part in.
#' @export
effects_noise.fixed <- function(fit, units, columns) {
  sizes <- lengths(lapply(fit$frame$design$groups, `[[`, "labels"))
  check_noise_size(nrow(units$groups), sum(sizes))
  dummies <- function(codes) {
    positions <- codes + rep(cumsum(sizes) - sizes, each = nrow(codes))
    Matrix::sparseMatrix(row(codes), positions, x = 1, dims = c(nrow(codes), sum(sizes)))
  }
  fitted_dummies <- dummies(fit$frame$groups)
  filtered <- filtered_by_error(fit, fitted_dummies)
  gram <- as.matrix(Matrix::crossprod(filtered))
  root <- backsolve(chol(gram + diag(1e-9 * diag(gram), nrow(gram))), diag(nrow(gram)))
  products <- as.matrix(Matrix::crossprod(filtered, filtered_by_error(fit, columns)))
  list(
    trend = as.matrix(dummies(units$groups) %*% root) * fit$sigma,
    loadings = crossprod(root, products) / fit$sigma
  )
}

check_noise_size <- function(rows, levels) {
  check_entries(
    as.double(rows) * levels, "The uncertainty of the effects", "Use `interval = \"none\"`."
  )
}

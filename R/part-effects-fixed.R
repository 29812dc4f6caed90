# Fixed effects. The core absorbs them, and their values are recovered from the fitted mean.

#' @export
part_facts.fixed <- function(fit, role) {
  frame <- fit$frame
  terms <- paste0(effect_labels(frame$design), " (", with_commas(effect_sizes(frame$design)), ")")
  list(heading = paste0(
    "Fixed effects: ", toString(terms), "; ", with_commas(within_df(frame)), " df after the effects"
  ))
}

#' @export
part_summary.fixed <- function(fit, role) serial_summary(fit)

#' @export
part_trend.fixed <- function(fit, role, units) {
  check_levels(fit$frame, units)
  drop(spread_levels(fit$frame, fixed_levels(fit), units))
}

# What the other parts leave of the fitted mean. Random effects may be among those.
fixed_levels <- function(fit) {
  units <- fitted_units(fit$frame)
  rest <- fit$mean - part_trend(fit, "mean", units) - part_trend(fit, "feedback", units)
  effect_levels(fit$frame, rest - unit_effects_trend(fit, units))
}

# A sum of effects is determined only where the fit's rows connect its levels. That is checked with
# arbitrary effects: those recovered from their sums at the fit's rows must have the same sums here.
check_levels <- function(frame, units) {
  columns <- effect_columns(frame, units)
  if (sum(effect_widths(frame$design)) == 1) return(invisible())
  trial <- irregular_values(seq_len(ncol(columns)))
  gaps <- columns %*% (effect_levels(frame, spread_levels(frame, trial)) - trial)
  # The fit's own rows without an equation make do with what stands in for their effects.
  gaps[stats::na.omit(units[["observed"]][!has_equation(frame)])] <- 0
  if (max(abs(gaps)) < 1e-5) return(invisible())
  abort(
    "data", "`newdata` combines levels of `effects` that no chain of the fit's rows connects",
    if (!is.null(frame[["group_slopes"]])) ", or needs a slope that a level's rows do not show",
    ", so the sum of their effects is unknown. Predict for combinations that the data link."
  )
}

# With B the spatial filter and S the roots of any case weights, the effects have the covariance
# sigma^2 (D'B'S S B D)^-1. The ridge fills directions that no valid prediction has a part in.
#' @export
effects_noise.fixed <- function(fit, units, columns) {
  frame <- fit$frame
  whitened <- function(x) standardised(frame, filtered_by_error(fit, x))
  gaps <- frame[["gaps"]]$columns
  filtered <- whitened(cbind(effect_columns(frame), gaps))
  gram <- Matrix::crossprod(filtered)
  ridge <- 1e-9 * replace(Matrix::diag(gram), Matrix::diag(gram) == 0, 1)
  root <- Matrix::Cholesky(gram + Matrix::Diagonal(x = ridge), LDL = FALSE, super = NA)
  solved <- function(x, systems) {
    if (ncol(x) == 0) return(as.matrix(x))
    as.matrix(Matrix::solve(root, Matrix::solve(root, x, system = systems[1]), system = systems[2]))
  }
  dummies <- effect_columns(frame, units)
  dummies@p <- c(dummies@p, rep(length(dummies@x), sum(ncol(gaps))))
  dummies@Dim[2] <- ncol(filtered)
  list(
    trend = function(normals) fit$sigma * as.matrix(dummies %*% solved(normals, c("Lt", "Pt"))),
    back = function(rows) fit$sigma * solved(Matrix::crossprod(dummies, rows), c("P", "L")),
    loadings = solved(Matrix::crossprod(filtered, whitened(columns)), c("P", "L")) / fit$sigma
  )
}

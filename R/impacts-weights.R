# Slopes that differ by unit are averaged with weights. Those of an `own` term are the diagonal or
# the column sums of (I - V)^-1 or of a power of V, and those of a `lag` term are the same for that
# matrix times W.

# A column for each row of the layout, from resolvent_margins() and from the diagonals and the
# column sums of the powers.
unit_weights <- function(map, margins, diagonals = NULL, sums = NULL) {
  cbind(margins[, 1], diagonals, margins[, 2], sums) %*% t(map) / nrow(margins)
}

weight_kinds <- function(lagged) stats::setNames(nm = c("own", if (lagged) "lag"))

# For V = rho W: the `values`, and their `slopes` in rho.
linear_weights <- function(w, rho, layout, lagged) {
  step <- -difference_step * (if (rho < 0) -1 else 1) / row_norm(w)
  powers <- if (layout$highest >= 0) power_margins(w, layout$highest + lagged)
  rhos <- c(rho, rho + step)
  of_lag <- resolvent_margins(w, rhos, w, abs(rho) * row_norm(w), TRUE)
  both <- lapply(weight_kinds(lagged), function(kind) {
    is_lag <- kind == "lag"
    # (I - rho W)^-1 = I + rho G.
    margins <- if (is_lag) of_lag else Map(function(rho, lag) 1 + rho * lag, rhos, of_lag)
    stack <- function(overall, raise) {
      if (is.null(powers)) return(unit_weights(layout[[kind]], overall))
      factors <- rep(raise(rho, powers$scale, layout$highest) * powers$scale^is_lag, each = nrow(w))
      by_order <- function(columns) columns[, is_lag + 1 + 0:layout$highest, drop = FALSE] * factors
      unit_weights(layout[[kind]], overall, by_order(powers$diagonals), by_order(powers$sums))
    }
    list(
      values = stack(margins[[1]], power_values),
      slopes = stack((margins[[2]] - margins[[1]]) / step, power_slopes)
    )
  })
  list(values = lapply(both, `[[`, "values"), slopes = lapply(both, `[[`, "slopes"))
}

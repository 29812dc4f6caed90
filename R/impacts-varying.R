# The impacts of a varying term are weighted means of a(u) over the units. The weights are the
# diagonal or the column sums of (I - rho W)^-1, or of one of its powers.
varying_impacts <- function(fit, effects, multipliers, layout, level) {
  weights <- unit_multipliers(fit, multipliers$powers, layout)
  functions <- varying_coefficients(fit)
  sums <- core(cpp_weighted_coefficients(fitted_smooth(fit), weights$values, smoothed_columns(fit)))
  lapply(seq_len(nrow(effects)), function(row) {
    term <- effects$varying[row]
    durbin <- impact_terms(fit, effects[row, ], multipliers)
    gradient <- durbin$gradient - sums[[term]]$estimates[, -1, drop = FALSE]
    gradient[, 1] <- gradient[, 1] + crossprod(weights$slopes, functions[, term])
    variances <- smooth_variances(fit, sums[[term]]$squared_norms, gradient)
    wald_columns(durbin$estimate + sums[[term]]$estimates[, 1], sqrt(pmax(variances, 0)), level)
  })
}

# The weights, with a column for each row of the layout, and their derivatives in rho.
unit_multipliers <- function(fit, powers, layout) {
  w <- fit$frame$weights$matrix
  rho <- fit$spatial[["rho"]]
  step <- -difference_step * (if (rho < 0) -1 else 1) / max(Matrix::rowSums(abs(w)))
  margins <- resolvent_margins(w, c(rho, rho + step), diagonal_matrix(nrow(w)))
  stack <- function(overall, raise) {
    by_order <- function(columns) {
      if (is.null(powers)) return(NULL)
      factors <- raise(rho, powers$scale, layout$highest)
      columns[, seq_along(factors), drop = FALSE] * rep(factors, each = nrow(w))
    }
    basic <- cbind(overall[, 1], by_order(powers$diagonals), overall[, 3], by_order(powers$sums))
    basic %*% t(layout$own) / nrow(w)
  }
  list(
    values = stack(margins[[1]], power_values),
    slopes = stack((margins[[2]] - margins[[1]]) / step, power_slopes)
  )
}

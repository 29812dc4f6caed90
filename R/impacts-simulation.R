# The impacts of the columns of a linear model at many values of its parameters.

# The `quantities` of differenced() for the rows of these `regressors`, one after another.
column_quantities <- function(fit, regressors, layout) {
  function(points) {
    rhos <- colSums(points[spatial_positions(fit, "rho"), , drop = FALSE])
    overall <- if (is_estimated(fit, "rho")) {
      core(cpp_multipliers_along(impact_weights(fit)$matrix, rhos))
    } else {
      matrix(feedback_multipliers(fit, -1)$lag[, 1], length(rhos), 2, byrow = TRUE)
    }
    powers <- if (layout$highest >= 0) power_means(fit, layout$highest + 1)
    basic <- basic_multipliers(rhos, overall, powers)
    part <- function(kind, position) {
      multipliers <- layout[[kind]] %*% basic[[kind]]
      multipliers * if (is.na(position)) 0 else rep(points[position, ], each = nrow(multipliers))
    }
    do.call(rbind, Map(function(own, lag) {
      part("own", own) + part("lag", lag)
    }, regressors$own, regressors$lag))
  }
}

# The list of their margins, with the errors and intervals of `draws` in place of the delta
# method's.
simulated_impacts <- function(parts, fit, regressors, layout, draws) {
  margins <- bound_margins(parts, c("estimate", "root", "df"))
  if (anyNA(margins$root)) {
    abort("fit", "The fit has no covariance to draw from. Simplify the model.")
  }
  margins <- sampled_margins(fit, margins, column_quantities(fit, regressors, layout), draws, FALSE)
  rows <- split(seq_along(margins$estimate), rep(seq_along(parts), each = nrow(layout$rows)))
  lapply(unname(rows), margin_rows, margins = margins)
}

# What the kinds of mean with varying coefficients share.

# The result of part_facts(), with a line on the `smoother` and any further `terms`.
varying_facts <- function(frame, smoother, terms = NULL, panels = NULL) {
  columns <- colnames(frame$z)
  varying <- paste0("Varying with ", index_name(frame$design), ": ", listing(columns, shown = 20))
  list(
    terms = c(columns, sprintf("%s(u)", columns), terms), heading = c(varying, smoother),
    panels = c(smooth = additive_panels, panels)
  )
}

# The result of part_smooth(), from a function of the points.
varying_smooth <- function(frame, terms_at, terms = colnames(frame$z)) {
  evaluate <- function(at, derivative) {
    if (derivative) {
      abort("argument", "`varying` terms have no `derivative`. Remove it, or use s(u, by = z).")
    }
    terms_at(at)
  }
  list(list(
    label = terms, name = index_name(frame$design), values = frame$index, evaluate = evaluate,
    multiplies = terms
  ))
}

# The result of part_averages(): the mean of each coefficient over the rows.
varying_averages <- function(fit, terms = colnames(fit$frame$z)) {
  n <- length(fit$frame$y)
  weights <- list(values = list(own = matrix(1 / n, n)), changes = list(), positions = integer())
  changes <- mean_varying(fit, list(varying = match(terms, colnames(fit$frame$z))))
  stats::setNames(lapply(changes, weighted_change, fit = fit, weights = weights), terms)
}

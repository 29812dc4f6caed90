# The mean X b + offset, on which every other kind builds.

#' @export
mean_absorbed.default <- function(fit) NULL

#' @export
mean_fit.default <- function(model, problem, ...) estimator_fit(model, problem, ...)

#' @export
mean_basis.default <- function(fit, units) NULL

#' @export
mean_change.default <- function(fit, change, low, high) change

#' @export
mean_trend.default <- function(fit, units) drop(units$x %*% column_coefficients(fit)) + units$offset

#' @export
mean_slopes.default <- function(fit, effects) {
  slopes <- vapply(effects$own, coefficient_at, numeric(1), fit = fit)
  outer(rep(1, length(impact_weights(fit)$ids)), slopes)
}

#' @export
mean_impacts.default <- function(fit, effects, multipliers, layout, level) {
  lapply(seq_len(nrow(effects)), function(row) {
    terms <- impact_terms(fit, effects[row, ], multipliers)
    impact_columns(terms$estimate, terms$gradient, multipliers, level)
  })
}

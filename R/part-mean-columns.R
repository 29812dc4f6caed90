# The mean X b + offset, on which every other kind builds.

#' @export
mean_absorber.columns <- function(fit) NULL

#' @export
mean_noise.columns <- function(fit) NULL

#' @export
mean_setup.columns <- function(model) model

#' @export
mean_change.columns <- function(fit, change, low, high) change

#' @export
part_trend.columns <- function(fit, role, units) {
  drop(units$x %*% column_coefficients(fit)) + units$offset
}

#' @export
mean_slopes.columns <- function(fit, regressors) {
  slopes <- vapply(regressors$own, coefficient_at, numeric(1), fit = fit)
  outer(rep(1, length(impact_weights(fit)$ids)), slopes)
}

#' @export
mean_impacts.columns <- function(fit, regressors, multipliers, layout, level) {
  lapply(seq_len(nrow(regressors)), function(row) {
    terms <- impact_terms(fit, regressors[row, ], multipliers)
    impact_columns(fit, terms$estimate, terms$gradient, level, multipliers$divisors)
  })
}

# The mean X b + offset, on which every other kind builds.

#' @export
mean_absorbed.default <- function(fit) NULL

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
    errors <- sqrt(pmax(delta_variances(terms$gradient, multipliers$covariance), 0))
    bias <- if (is.null(multipliers$bias)) 0 else drop(terms$gradient %*% multipliers$bias)
    structure(
      wald_columns(terms$estimate, errors, level, bias = bias),
      bias = if (any(bias != 0, na.rm = TRUE)) data.frame(std.error = errors, bias = bias)
    )
  })
}

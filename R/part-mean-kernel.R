# The mean X b + Z a(u), with a(u) by the local linear smoother.

kernel_part <- function(frame, kernel, bandwidth, rule = "given") {
  list(
    kind = "kernel", index = frame$index, z = standardised(frame, frame$z), kernel = kernel,
    bandwidth = bandwidth, rule = rule
  )
}

#' @export
mean_absorbed.kernel <- function(fit) {
  if (!is.null(fit$frame[["z"]])) kernel_part(fit$frame, fit$kernel, fit$bandwidth)
}

#' @export
mean_by_rule.kernel <- function(fit) {
  replace(fit, "bandwidth", core(cpp_rule_bandwidth(mean_absorbed(fit))))
}

#' @export
mean_of_frame.kernel <- function(fit, frame) replace(fit, "frame", list(frame))

#' @export
mean_trend.kernel <- function(fit, units) {
  warn_outside(part_smooth(fit, "mean")[[1]], units$index)
  NextMethod() + rowSums(units$z * varying_coefficients(fit, units$index))
}

#' @export
mean_slopes.kernel <- function(fit, effects) {
  with_varying_slopes(NextMethod(), effects, varying_coefficients(fit))
}

#' @export
mean_change.kernel <- function(fit, change, low, high) {
  if (identical(low[c("z", "index")], high[c("z", "index")])) return(change)
  part <- function(units) rowSums(units$z * varying_coefficients(fit, units$index))
  change$own <- change$own + (part(high) - part(low)) / change$step
  change$absorbed <- function(weights) {
    sums <- function(units) local_sums(fit, units$index, units$z / change$step, weights)
    sums <- sums(high) - sums(low)
    list(
      gradient = -crossprod(sums, smoothed_columns(fit)[, -1, drop = FALSE]),
      variances = colSums(sums^2 * error_variances(fit))
    )
  }
  change
}

#' @export
mean_impacts.kernel <- function(fit, effects, multipliers, layout, level) {
  varying <- which(!is.na(effects$varying))
  tables <- NextMethod()
  if (length(varying) == 0) return(tables)
  replace(tables, varying, varying_impacts(fit, effects[varying, ], multipliers, layout, level))
}

#' @export
part_facts.kernel <- function(fit, role) {
  columns <- colnames(fit$frame$z)
  rules <- c(cv = "cross-validated", rule = "rule of thumb", given = "given")
  list(terms = c(columns, sprintf("%s(u)", columns)), heading = c(
    describe_varying(fit$frame),
    sprintf(
      "Smoother: %s kernel, bandwidth %.4g (%s), %.1f effective df", fit$kernel, fit$bandwidth,
      rules[[fit$bandwidth_rule]], fit$effective_df
    )
  ))
}

#' @export
part_summary.kernel <- function(fit, role) {
  list(
    data = if (fit$widened > 0) paste(counted(fit$widened, "thin window"), "widened"),
    advice = if (fit$bandwidth > diff(range(fit$frame$index))) {
      advise(
        fit, "The bandwidth exceeds the index, so curves are nearly lines.", bandwidth = "rule"
      )
    }
  )
}

#' @export
part_panels.kernel <- function(fit, role) {
  c(smooth = coefficient_panels, cv = if (fit$bandwidth_rule == "cv") cv_panel)
}

#' @export
part_smooth.kernel <- function(fit, role) {
  varying_smooth(fit$frame, function(at) varying_terms(fit, at))
}

# The local estimates are linear in y - offset - rho W y - X b. Returns that, and then the columns
# whose smooths are minus its derivatives in the coefficients.
smoothed_columns <- function(fit) {
  frame <- fit$frame
  lagged <- lag_by(frame$weights$matrix, frame$y)
  linear <- drop(frame$x %*% column_coefficients(fit))
  rest <- frame$y - frame$offset - fit$spatial[["rho"]] * lagged - linear
  standardised(frame, cbind(rest, lagged, frame$x))
}

# The coefficient functions at the given points, one column for each.
varying_coefficients <- function(fit, at = fit$frame$index) {
  local <- core(cpp_local_coefficients(mean_absorbed(fit), at, smoothed_columns(fit)[, 1]))
  matrix(local, length(at), ncol(fit$frame$z), byrow = TRUE)
}

# Each point costs a pass over its window, so very many are interpolated between 400.
varying_terms <- function(fit, at) {
  points <- sort(unique(at))
  work <- length(points) * as.double(stats::nobs(fit))
  if (length(points) > 400 && takes_path("interpolated_bands", work > 5e7)) {
    even <- seq(points[1], points[length(points)], length.out = 200)
    points <- sort(unique(c(even, points[thinned(length(points), 200)])))
  }
  local <- core(cpp_local_bands(
    mean_absorbed(fit), points, smoothed_columns(fit), working_covariance(fit),
    fit$bandwidth_rule == "cv"
  ))
  local$df <- pmin(replace(local$df, is.na(local$df), Inf), 1e9)
  columns <- lapply(local[c("estimate", "centre", "variance", "df")], function(values) {
    if (all(at %in% points)) return(as.vector(values[match(at, points), ]))
    as.vector(apply(values, 2, function(curve) stats::approx(points, curve, at, na.rm = FALSE)$y))
  })
  data.frame(
    term = rep(colnames(fit$frame$z), each = length(at)), at = at, columns,
    arc = rep(apply(local$correlation, 2, path_length), each = length(at))
  )
}

# Each unit's own, from an estimator that allows for that, and otherwise one for all.
error_variances <- function(fit) {
  if (!is.null(fit[["error_variances"]])) return(fit$error_variances)
  n <- stats::nobs(fit)
  rep(fit$sigma^2 * n / max(1, n - sum(fit$free) - fit$effective_df), n)
}

# The impacts of a varying term are weighted means of a(u) over the units. The noise in those
# and that in rho and b are uncorrelated to first order, since these come from what smoothing
# leaves.
varying_impacts <- function(fit, effects, multipliers, layout, level) {
  weights <- feedback_weights(fit, layout, FALSE)
  functions <- varying_coefficients(fit)
  columns <- smoothed_columns(fit)
  lapply(seq_len(nrow(effects)), function(row) {
    term <- effects$varying[row]
    z <- 0 * functions + (col(functions) == term)
    sums <- local_sums(fit, fit$frame$index, z, weights$values$own)
    durbin <- impact_terms(fit, effects[row, ], multipliers)
    gradient <- durbin$gradient - crossprod(sums, columns[, -1, drop = FALSE])
    gradient[, 1] <- gradient[, 1] + crossprod(weights$changes[[1]]$own, functions[, term])
    variances <- colSums(sums^2 * error_variances(fit)) +
      delta_variances(gradient, working_covariance(fit))
    estimates <- durbin$estimate + drop(crossprod(sums, columns[, 1]))
    wald_columns(estimates, sqrt(pmax(variances, 0)), level)
  })
}

# The sum over the units of `weights` times z'a(at) is l'y. This is l, for each column of weights.
local_sums <- function(fit, at, z, weights) {
  core(cpp_local_functionals(mean_absorbed(fit), at, z, weights))
}

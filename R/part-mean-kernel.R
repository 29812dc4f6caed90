# The mean X b + Z a(u), with a(u) by the local linear smoother.

kernel_part <- function(frame, kernel, bandwidth, rule = "given") {
  list(
    kind = "kernel", index = frame$index, z = frame$z, kernel = kernel, bandwidth = bandwidth,
    rule = rule
  )
}

#' @export
mean_absorbed.kernel <- function(fit) kernel_part(fit$frame, fit$kernel, fit$bandwidth)

#' @export
mean_trend.kernel <- function(fit, units) {
  warn_outside(part_smooth(fit, "mean"), units$index)
  NextMethod() + rowSums(units$z * varying_coefficients(fit, units$index))
}

#' @export
mean_slopes.kernel <- function(fit, effects) {
  slopes <- NextMethod()
  varying <- !is.na(effects$varying)
  if (any(varying)) slopes[, varying] <- varying_coefficients(fit)[, effects$varying[varying]]
  slopes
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
    paste0("Varying with ", index_name(fit$frame$design), ": ", listing(columns, shown = 20)),
    sprintf(
      "Smoother: %s kernel, bandwidth %.4g (%s), %.1f effective df", fit$kernel, fit$bandwidth,
      rules[[fit$bandwidth_rule]], fit$effective_df
    )
  ))
}

#' @export
part_summary.kernel <- function(fit, role) {
  list(data = if (fit$widened > 0) paste(counted(fit$widened, "thin window"), "widened"))
}

#' @export
part_panels.kernel <- function(fit, role) {
  c(smooth = coefficient_panels, cv = if (fit$bandwidth_rule == "cv") cv_panel)
}

#' @export
part_smooth.kernel <- function(fit, role) {
  evaluate <- function(at, derivative) {
    if (derivative) {
      abort("argument", "`derivative` applies only to a fit from sar_nonlinear(). Remove it.")
    }
    varying_terms(fit, at)
  }
  list(name = index_name(fit$frame$design), values = fit$frame$index, evaluate = evaluate)
}

# The local estimates are linear in y - offset - rho W y - X b. Returns that, and then the columns
# whose smooths are minus its derivatives in the coefficients.
smoothed_columns <- function(fit) {
  frame <- fit$frame
  lagged <- lag_by(frame$weights$matrix, frame$y)
  linear <- drop(frame$x %*% column_coefficients(fit))
  cbind(frame$y - frame$offset - fit$spatial[["rho"]] * lagged - linear, lagged, frame$x)
}

# The coefficient functions at the given points, one column for each.
varying_coefficients <- function(fit, at = fit$frame$index) {
  target <- smoothed_columns(fit)[, 1, drop = FALSE]
  local <- core(cpp_local_coefficients(mean_absorbed(fit), at, target, FALSE))
  matrix(local$estimates, length(at), ncol(fit$frame$z), byrow = TRUE)
}

varying_terms <- function(fit, at) {
  terms <- colnames(fit$frame$z)
  local <- core(cpp_local_coefficients(mean_absorbed(fit), at, smoothed_columns(fit), TRUE))
  variance <- smooth_variances(fit, local$squared_norms, local$estimates[, -1, drop = FALSE])
  by_term <- order(rep(seq_along(terms), length(at)))
  data.frame(
    term = rep(terms, each = length(at)), at = at, estimate = local$estimates[by_term, 1],
    variance = variance[by_term]
  )
}

# Of linear functions l'(y - rho W y - X b) with the given l'l and gradients in (rho, b). The two
# sources of error are uncorrelated to first order, since rho and b come from what smoothing leaves.
smooth_variances <- function(fit, squared_norms, gradient) {
  n <- stats::nobs(fit)
  error_variance <- fit$sigma^2 * n / max(1, n - sum(fit$free) - fit$effective_df)
  error_variance * squared_norms + delta_variances(gradient, working_covariance(fit))
}

# The impacts of a varying term are weighted means of a(u) over the units.
varying_impacts <- function(fit, effects, multipliers, layout, level) {
  weights <- unit_multipliers(fit, multipliers$powers, layout)
  functions <- varying_coefficients(fit)
  sums <- core(cpp_weighted_coefficients(mean_absorbed(fit), weights$values, smoothed_columns(fit)))
  lapply(seq_len(nrow(effects)), function(row) {
    term <- effects$varying[row]
    durbin <- impact_terms(fit, effects[row, ], multipliers)
    gradient <- durbin$gradient - sums[[term]]$estimates[, -1, drop = FALSE]
    gradient[, 1] <- gradient[, 1] + crossprod(weights$slopes, functions[, term])
    variances <- smooth_variances(fit, sums[[term]]$squared_norms, gradient)
    wald_columns(durbin$estimate + sums[[term]]$estimates[, 1], sqrt(pmax(variances, 0)), level)
  })
}

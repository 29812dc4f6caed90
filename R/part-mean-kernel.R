# The mean X b + Z a(u), with a(u) by the local linear smoother.

# Cross-validation is left to the core, which needs the regression for it.
#' @export
mean_absorber.kernel <- function(fit) {
  frame <- fit$frame
  if (is.null(frame[["z"]])) return(NULL)
  list(
    kind = "kernel", index = frame$index, z = standardised(frame, frame$z), kernel = fit$kernel,
    bandwidth = fit$bandwidth, rule = bandwidth_rule(fit$bandwidth)
  )
}

#' @export
mean_setup.kernel <- function(model) {
  model$basis_size <- NULL
  smoother <- mean_absorber(model)
  if (identical(smoother$rule, "given")) check_bandwidth(smoother, model$frame)
  if (identical(smoother$rule, "rule")) model$bandwidth <- core(cpp_bandwidths(smoother))$rule
  model
}

check_bandwidth <- function(smooth, frame) {
  smallest <- core(cpp_bandwidths(smooth))$smallest
  if (smooth$bandwidth >= smallest) return(invisible())
  step <- 10^(floor(log10(smallest)) - 3)
  abort(
    "bandwidth", "`bandwidth` is too small for `", index_name(frame$design), "`: many windows ",
    "hold too few rows for a local fit. The smallest usable bandwidth is ",
    format(ceiling(smallest / step) * step, scientific = FALSE), ". Raise it, or use \"cv\"."
  )
}

#' @export
part_trend.kernel <- function(fit, role, units) {
  warn_outside(part_smooth(fit, "mean")[[1]], units$index)
  NextMethod() + rowSums(units$z * varying_coefficients(fit, units$index))
}

# Beyond 400 rows, 400 vectors of irregular signs stand for the rows one by one. That leaves an
# error of at most 3.5% in a standard error.
#' @export
mean_noise.kernel <- function(fit) {
  n <- length(fit$frame$y)
  scales <- unstandardised(fit$frame, sqrt(error_variances(fit)))
  keys <- rank(fit$frame$position)
  is_probed <- takes_path("probed_smoother_noise", n > 400)
  lapply(seq_len(if (is_probed) 400 else n), function(j) {
    signs <- if (is_probed) drop(irregular_signs(keys, j)) / 20 else seq_len(n) == j
    fit$frame$offset <- fit$frame$offset + signs * scales
    fit
  })
}

#' @export
mean_varying.kernel <- function(fit, regressors) {
  functions <- varying_coefficients(fit)
  lapply(regressors$varying, function(term) {
    if (is.na(term)) return(NULL)
    list(own = functions[, term], profiled = function(weights) {
      z <- 0 * functions + (col(functions) == term)
      profiled_sums(fit, local_sums(fit, fit$frame$index, z, weights))
    })
  })
}

# The `gradient` and the `noise` of the estimates sums'(y - offset - rho W y - X b). That noise and
# the errors in rho and b are uncorrelated to first order, since those come from what smoothing
# leaves.
profiled_sums <- function(fit, sums) {
  gradient <- -crossprod(sums, smoothed_columns(fit)[, -1, drop = FALSE])
  list(
    gradient = whole_gradient(fit, gradient, smoothed_positions(fit)),
    noise = sums * sqrt(error_variances(fit))
  )
}

#' @export
mean_change.kernel <- function(fit, change, low, high) {
  if (identical(low[c("z", "index")], high[c("z", "index")])) return(change)
  part <- function(units) rowSums(units$z * varying_coefficients(fit, units$index))
  change$own <- change$own + (part(high) - part(low)) / change$step
  change$profiled <- function(weights) {
    sums <- function(units) local_sums(fit, units$index, units$z / change$step, weights)
    profiled_sums(fit, sums(high) - sums(low))
  }
  change
}

#' @export
part_facts.kernel <- function(fit, role) {
  rules <- c(cv = "cross-validated", rule = "rule of thumb", given = "given")
  varying_facts(fit$frame, panels = c(cv = if (fit$bandwidth_rule == "cv") cv_panel), sprintf(
    "Smoother: %s kernel, bandwidth %.4g (%s), %.1f effective df", fit$kernel, fit$bandwidth,
    rules[[fit$bandwidth_rule]], fit$effective_df
  ))
}

#' @export
part_summary.kernel <- function(fit, role) {
  list(
    data = if (fit$widened > 0) paste(counted(fit$widened, "thin window"), "widened"),
    tests = constancy_rows(fit)
  )
}

#' @export
part_averages.kernel <- function(fit, role) varying_averages(fit)

#' @export
part_smooth.kernel <- function(fit, role) {
  varying_smooth(fit$frame, function(at) varying_terms(fit, at))
}

# The local estimates are linear in y - offset - rho W y - X b. Returns that, and then the columns
# whose smooths are minus its derivatives in the coefficients.
smoothed_columns <- function(fit) {
  frame <- fit$frame
  lagged <- response_lags(fit)
  linear <- drop(frame$x %*% column_coefficients(fit))
  rest <- frame$y - frame$offset - drop(lagged %*% rho_values(fit)) - linear
  standardised(frame, cbind(rest, lagged, frame$x))
}

smoothed_positions <- function(fit) c(rho_positions(fit), column_positions(fit))

# The coefficient functions at the given points, one column for each.
varying_coefficients <- function(fit, at = fit$frame$index) {
  local <- core(cpp_local_coefficients(mean_absorber(fit), at, smoothed_columns(fit)[, 1]))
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
    mean_absorber(fit), points, smoothed_columns(fit),
    working_covariance(fit, smoothed_positions(fit)), fit$bandwidth_rule == "cv"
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

# The variance of each unit's error: its own if the estimator allows for that, or else a common one.
error_variances <- function(fit) {
  if (!is.null(fit[["error_variances"]])) return(fit$error_variances)
  n <- stats::nobs(fit)
  rep(fit$sigma^2 * n / max(1, residual_df(fit)), n)
}

# The sum over the units of `weights` times z'a(at) is l'y. This is l, for each column of weights.
local_sums <- function(fit, at, z, weights) {
  core(cpp_local_functionals(mean_absorber(fit), at, z, weights))
}

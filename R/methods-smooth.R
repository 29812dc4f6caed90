#' Estimated smooth functions
#'
#' Evaluates \eqn{f} of [sar_nonlinear()], or the coefficient functions of [sar_varying()], with
#' pointwise bands.
#'
#' The standard errors include the uncertainty in the other coefficients. For the penalised spline
#' they also include the expected squared bias of smoothing, so that the band has about its stated
#' coverage on average over the curve. Kernel estimates ignore that bias.
#'
#' Outside the range of the data there is a warning: \eqn{f} continues as a straight line, and a
#' coefficient function as a local line while the window holds data, and else as a constant.
#'
#' @param fit A fit from [sar_nonlinear()] or [sar_varying()].
#' @param at A numeric vector of values of \eqn{Wy} or of the index. By default, 100 values over
#'   their range, less any that lie more than three interquartile ranges outside the quartiles.
#' @param derivative A flag. `TRUE` gives \eqn{f'}, the counterpart of \eqn{\rho}, in place of
#'   \eqn{f}.
#' @param level A number: the confidence level.
#' @return A data frame with a row for each function and point, and the columns `term`, `at`,
#'   `estimate`, `std.error`, `conf.low` and `conf.high`.
#' @examples
#' W <- weights_lattice(20, 20)
#' d <- data.frame(x = rnorm(400, sd = 2))
#' d$y <- sar_simulate(W, mean = d$x, f = function(v) tanh(v) / 2, sd = 0.3)
#' fit <- sar_nonlinear(y ~ x, d, W)
#' smooth_terms(fit, at = -1:1)
#' smooth_terms(fit, at = -1:1, derivative = TRUE)
#' @export
smooth_terms <- function(fit, at = NULL, derivative = FALSE, level = 0.95) {
  check_fit(fit, c("semisar_nonlinear", "semisar_varying"), "sar_nonlinear() or sar_varying()")
  derivative <- check_flag(derivative)
  if (derivative && is.null(fit$curve)) {
    abort("argument", "`derivative` applies only to a fit from sar_nonlinear(). Remove it.")
  }
  if (is.null(at)) at <- default_grid(smooth_argument(fit))
  if (is.factor(at) || !is.numeric(unclass(at)) || length(at) == 0 || !all(is.finite(at))) {
    refuse_argument("at", "a vector of finite numbers", at)
  }
  at <- as.double(at)
  warn_outside(fit, at)
  if (is.null(fit$curve)) return(with_bands(varying_terms(fit, at), level))
  with_bands(curve_terms(fit$curve, at, derivative), level)
}

with_bands <- function(table, level) {
  bands <- wald_columns(table$estimate, sqrt(pmax(table$variance, 0)), check_level(level))
  cbind(table[c("term", "at")], bands[c("estimate", "std.error", "conf.low", "conf.high")])
}

smooth_argument <- function(fit) if (is.null(fit$curve)) fit$frame$index else fit$lagged_response

default_grid <- function(values) {
  quartiles <- stats::quantile(values, c(0.25, 0.75), names = FALSE)
  near <- abs(values - mean(quartiles)) <= 3.5 * diff(quartiles)
  ends <- range(if (diff(quartiles) > 0) values[near] else values)
  seq(ends[1], ends[2], length.out = 100)
}

warn_outside <- function(fit, at) {
  ends <- range(smooth_argument(fit))
  outside <- sum(abs(at - mean(ends)) > diff(ends) * (0.5 + 1e-9))
  if (outside == 0) return(invisible())
  warn(
    "extrapolation", "The smooth term is extrapolated at ", counted(outside, "point"),
    " outside the range of ", if (is.null(fit$curve)) index_name(fit$frame$design) else "Wy",
    " in the data (", paste(signif(ends, 4), collapse = " to "), ")."
  )
}

# The variance is that of f plus the linear part at the regressors `held`, or else at zero.
curve_terms <- function(curve, at, derivative, held = NULL) {
  basis <- as.matrix(Matrix::t(curve_basis(curve, at, derivative)))
  linear <- c(held, numeric(nrow(curve$joint_covariance) - ncol(basis) - length(held)))
  gradient <- cbind(outer(rep(1, length(at)), linear), basis)
  data.frame(
    term = if (derivative) "f'(Wy)" else "f(Wy)", at = at,
    estimate = as.vector(basis %*% curve$coefficients),
    variance = delta_variances(gradient, curve$joint_covariance)
  )
}

varying_terms <- function(fit, at) {
  terms <- colnames(fit$frame$z)
  local <- core(cpp_local_coefficients(fitted_smooth(fit), at, smoothed_columns(fit), TRUE))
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

delta_variances <- function(gradient, covariance) rowSums((gradient %*% covariance) * gradient)

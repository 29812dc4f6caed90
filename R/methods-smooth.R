#' Estimated smooth functions
#'
#' Evaluates \eqn{f} of [sar_nonlinear()], or the coefficient functions of [sar_varying()], with
#' bands that include the uncertainty in the other coefficients.
#'
#' A pointwise band holds the truth at any one point with the stated probability. A simultaneous one
#' holds it at all of `at` together, for each function; it comes from the tube formula (Naiman
#' 1986), and is the one against which to judge a shape.
#'
#' @section Varying coefficients:
#' The estimate is local linear. The band is centred on the local quadratic fit at the same
#' bandwidth, which is free of the leading bias, so the estimate need not lie in its middle.
#' If the bandwidth was cross-validated, the band takes the rule of thumb where that is narrower. A
#' given bandwidth is used as it is, and one that is too wide leaves a bias that the band misses.
#' `std.error` is that of the centre. It takes each unit's variance from its own residual, as HC3
#' does, and the limits use Student's t with the degrees of freedom of the window.
#'
#' Each window is widened until it holds \eqn{\sqrt{n}} rows for each varying term, and a band's
#' five values of the index. Fitted values, predictions and impacts keep the fit's own windows.
#' More than 400 points are interpolated if their number times n is above 50 million.
#'
#' @section The nonlinear model:
#' With `estimator = "ml"`, the band follows the fit's covariance. Under differencing it assumes
#' equal variances and a nearly linear \eqn{f}. The penalised spline's band then includes the
#' expected squared bias of smoothing, and the kernel's does not.
#'
#' @section Extrapolation:
#' Outside the range of the data there is a warning: \eqn{f} continues as a straight line, and a
#' coefficient function as a local line while the window holds data, and else as a constant.
#'
#' @param fit A fit from [sar_nonlinear()] or [sar_varying()].
#' @param at A numeric vector of values of \eqn{Wy} or of the index. By default, 100 values over
#'   their range, less any that lie more than three interquartile ranges outside the quartiles.
#' @param derivative A flag. `TRUE` gives \eqn{f'}, the counterpart of \eqn{\rho}, in place of
#'   \eqn{f}.
#' @param level A number: the confidence level.
#' @param simultaneous A flag: should the band hold at all points together?
#' @references
#' Naiman, D. Q. (1986). Conservative confidence bands in curvilinear regression. *Annals of
#' Statistics* 14, 896-906.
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
smooth_terms <- function(fit, at = NULL, derivative = FALSE, level = 0.95, simultaneous = FALSE) {
  smooths <- ask_parts(check_fit(fit, maker = "sar_nonlinear() or sar_varying()"), part_smooth)
  if (length(smooths) == 0) {
    refuse_argument("fit", "a fit from sar_nonlinear() or sar_varying()", fit)
  }
  tables <- lapply(unname(smooths), smooth_table, at, check_flag(derivative))
  with_bands(do.call(rbind, tables), level, check_flag(simultaneous))
}

smooth_table <- function(smooth, at, derivative) {
  if (is.null(at)) at <- default_grid(smooth$values)
  if (is.factor(at) || !is.numeric(unclass(at)) || length(at) == 0 || !all(is.finite(at))) {
    refuse_argument("at", "a vector of finite numbers", at)
  }
  warn_outside(smooth, as.double(at))
  smooth$evaluate(as.double(at), derivative)
}

default_grid <- function(values) {
  quartiles <- stats::quantile(values, c(0.25, 0.75), names = FALSE)
  near <- abs(values - mean(quartiles)) <= 3.5 * diff(quartiles)
  ends <- range(if (diff(quartiles) > 0) values[near] else values)
  seq(ends[1], ends[2], length.out = 100)
}

# `smooth` is a result of part_smooth().
warn_outside <- function(smooth, at) {
  if (is.null(smooth)) return(invisible())
  ends <- range(smooth$values)
  outside <- sum(abs(at - mean(ends)) > diff(ends) * (0.5 + 1e-9))
  if (outside == 0) return(invisible())
  warn(
    "extrapolation", "The smooth term is extrapolated at ", counted(outside, "point"),
    " outside the range of ", smooth$name, " in the data (",
    paste(signif(ends, 4), collapse = " to "), ")."
  )
}

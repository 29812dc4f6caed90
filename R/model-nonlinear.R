#' Nonlinear spatial autoregression
#'
#' Fits the model of Debarsy and Verardi (2010), \deqn{y = X \beta + f(Wy) + e,} in which the
#' neighbours' response acts through an unknown smooth function. `sar_nonlinear_by()` fits it
#' separately within each group, for one curve a group.
#'
#' The fit has three steps.
#' 1. \eqn{Wy} is regressed on \eqn{[1, X, WX, W^2 X]}. The residual, the control function, joins
#'    the regressors to absorb the endogeneity of \eqn{Wy}.
#' 2. The rows are sorted by \eqn{Wy} and differenced with Yatchew's optimal weights, which removes
#'    \eqn{f}. Least squares gives the coefficients.
#' 3. What they leave of \eqn{y} is smoothed against \eqn{Wy}. The spline is cubic, with up to 35
#'    inner knots at quantiles and a penalty chosen by restricted maximum likelihood. The kernel
#'    smoother is local linear, with a biweight kernel and a cross-validated bandwidth.
#'
#' \eqn{f} includes the intercept, whether or not the formula has one. Units with equal \eqn{Wy} are
#' differenced in the order they have in `W`; if more than a tenth are tied, there is a warning.
#' See [sar()] for the treatment of data and weights.
#'
#' @section Standard errors and intervals:
#' `se = "yatchew"` is the paper's covariance, \eqn{(1 + 1/(2m)) s^2 (Z'Z)^{-1}} for the differenced
#' regressors \eqn{Z}. The default, `"corrected"`, is our own: it uses the exact covariance of the
#' differenced errors, separates them from what differencing leaves of \eqn{f}, and allows for the
#' first step having been estimated. Both assume a constant error variance.
#'
#' What is left of \eqn{f} biases a coefficient by some \eqn{b}, which is estimated from the fitted
#' curve. With \eqn{s} the standard deviation of the estimate less \eqn{b}, the standard error is
#' \eqn{\sqrt{s^2 + b^2}}. `summary()`, `confint()`, `tidy()`, [impacts()] and lmtest's `coeftest()`
#' and `coefci()` take p-values and critical values from the absolute value of an \eqn{N(b, s^2)}
#' variable, so that they hold at any level. Functions that see only `coef()` and `vcov()` use the
#' usual normal rule, and so do saved fits that lack the element `curve$joint_bias`; `update()`
#' refits those.
#'
#' The bias is large with a steep \eqn{f}, little noise and a high order. It is hard to estimate
#' when the regressors nearly determine \eqn{Wy}, as Durbin terms often do. Their intervals and the
#' band for \eqn{f} are then wide, and cover more often than they state.
#'
#' @inheritParams sar
#' @param diff_order A whole number from 1 to 200: the order of differencing. Higher orders are more
#'   efficient, and need more data for \eqn{f} to cancel.
#' @param control_function A flag. `FALSE` skips the first step and treats \eqn{Wy} as exogenous.
#' @param smoother A string: `"spline"` or `"kernel"`.
#' @param se A string: `"corrected"` or `"yatchew"`.
#' @param by A one-sided formula that names the grouping variable, such as `~ state`. Links between
#'   groups are dropped. A group that cannot be fitted is skipped with a warning.
#' @param ... Further arguments of `sar_nonlinear()`.
#' @return A fit of class `semisar_nonlinear`; see [semisar_fit] for its methods, [smooth_terms()]
#'   for \eqn{f} and [linearity_test()]. Its coefficients are the slopes and, last, `(control)` for
#'   the control function. `summary()` gives the test of endogeneity and the first-stage F.
#'
#'   `sar_nonlinear_by()` returns a named list of such fits, of class `semisar_groups`, which prints
#'   as a table and plots as one panel a group.
#' @references
#' Debarsy, N. and Verardi, V. (2010). Estimating nonlinearities in spatial autoregressive models.
#' HAL preprint halshs-00446574.
#' @family models
#' @examples
#' W <- weights_lattice(20, 20)
#' d <- data.frame(x = rnorm(400, sd = 2), half = rep(c("north", "south"), each = 200))
#' d$y <- sar_simulate(W, mean = d$x, f = function(v) tanh(v) / 2, sd = 0.3)
#' fit <- sar_nonlinear(y ~ x, d, W)
#' summary(fit)
#' plot(fit)
#'
#' sar_nonlinear_by(y ~ x, d, W, by = ~half)
#' @export
sar_nonlinear <- function(formula, data, W, diff_order = 10, durbin = FALSE,
                          control_function = TRUE, smoother = "spline", se = "corrected",
                          subset = NULL, na.action = getOption("na.action", "na.omit"), id = NULL) {
  diff_order <- check_count(diff_order, highest = 200)
  control_function <- check_flag(control_function)
  smoother <- check_choice(smoother, c("spline", "kernel"))
  se <- check_se(se, "differencing")
  request <- frame_request()
  frame <- build_frame(request, durbin, absorbed = TRUE)
  model <- new_model(
    "semisar_nonlinear", "Nonlinear SAR", frame, match.call(), "differencing", se,
    feedback = "curve", diff_order = diff_order,
    lagged_response = lag_by(frame$weights$matrix, frame$y)
  )
  estimator_fit(model, weights_order_problem(frame), control_function, smoother)
}

# With the units in the order of `W`, so that ties do not depend on the order of the data.
weights_order_problem <- function(frame) {
  problem <- core_problem(frame, frame$weights$matrix)
  if (!is.unsorted(frame$position)) return(problem)
  rows <- order(frame$position)
  core_problem(
    list(y = frame$y[rows], offset = frame$offset[rows]), problem$lag_weights[rows, rows],
    x = problem$x[rows, , drop = FALSE]
  )
}

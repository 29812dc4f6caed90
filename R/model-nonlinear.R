#' Nonlinear spatial autoregression
#'
#' Fits the model of Debarsy and Verardi (2010), \deqn{y = X \beta + f(Wy) + e,} in which the
#' neighbours' response acts through an unknown smooth function. `sar_nonlinear_by()` fits it
#' separately within each group, for one curve in each.
#'
#' The default estimator allows for any independent errors. `estimator = "differencing"` is the
#' paper's, which is consistent only if \eqn{f} is linear, and `"ml"` needs normal errors of one
#' variance; see `vignette("nonlinear")`. In all three, \eqn{f} includes the intercept, whether or
#' not the formula has one.
#'
#' The rows of `W` must have one sum, or \eqn{f} would change with the origin of the response. If
#' that origin is not arbitrary, `row_sums = FALSE` takes any weights as they are. Islands get an
#' intercept of their own.
#'
#' @section The robust estimator:
#' The default is our own: equations (9.6) to (9.9) of `vignette("methods")`. It instruments a cubic
#' spline in \eqn{Wy} by a forecast of \eqn{Wy} that leaves out the unit's own error. So it allows
#' for any independent errors, and in a panel, which it clusters by unit, for any correlation over
#' time. A penalty keeps \eqn{f} smooth, and the estimate is an average over its strength. Nothing
#' is factorised, so a million units take seconds.
#'
#' @section The summary and tables:
#' `summary()`, `tidy()` and tables start with the `average slope of f` over the units that have
#' neighbours, which corresponds to \eqn{\rho}. The summary has the test of [linearity_test()], and
#' says when the lags of the regressors belong in the model.
#'
#' @section Maximum likelihood:
#' `estimator = "ml"` is our own: equation (9.4) of `vignette("methods")`. Its natural cubic splines
#' have knots at quantiles of \eqn{Wy}, the outer two at 1% and 99%. The bases have 4, 6, 8, 11, 14,
#' 18 or 24 coefficients besides the intercept, and beyond the first, at least 12 rows for each.
#' `summary()` also gives the likelihood ratio test against [sar()], as `anova()` of two such fits
#' does. That takes the regressors as they are.
#'
#' The default covariance, `se = "robust"` (9.5), allows for any independent errors. But the
#' estimate and the likelihood ratio test assume normal errors of one variance. Others bias \eqn{f},
#' most where units have few neighbours.
#'
#' It needs exact sparse factorisations: one for each step of the search, or beyond 10,000 units
#' without `effects` a few in all. If the likelihood has no maximum among stable processes, there is
#' an error.
#'
#' Beside `effects` its covariance is `"observed"`, and there is no likelihood ratio; see
#' [semisar_panels].
#'
#' @section Differencing:
#' The rows are sorted by \eqn{Wy} and differenced (9.2), with a control function for the
#' endogeneity of \eqn{Wy}. What the regressors leave of \eqn{y} is then smoothed. The spline is
#' cubic, with up to 35 inner knots at quantiles and a penalty chosen by restricted maximum
#' likelihood. The kernel smoother is local linear, with a biweight kernel and a cross-validated
#' bandwidth.
#'
#' Units with equal \eqn{Wy} are differenced in the order they have in `W`; if more than a tenth are
#' tied, there is a warning. `diff_order`, `control_function` and `smoother` apply only here, and
#' each selects this estimator. It takes no `effects`, panel, case weights or smooth terms.
#'
#' @section Standard errors under differencing:
#' `se = "yatchew"` is the paper's covariance (9.2). The default, `"corrected"` (9.3), also allows
#' for the first stage and for the bias from what differencing leaves of \eqn{f}. Both assume a
#' constant error variance. `summary()`, `confint()`, `tidy()`, [impacts()] and lmtest's
#' `coeftest()` and `coefci()` refer to a normal distribution centred at that bias. Functions that
#' see only `coef()` and `vcov()` use the usual normal rule.
#'
#' The bias is large with a steep \eqn{f}, little noise and a high order. It is hard to estimate
#' when the regressors nearly determine \eqn{Wy}, as Durbin terms often do. Their intervals and the
#' band for \eqn{f} are then wide, and cover more often than they state.
#'
#' @param formula,data,W A formula, a data frame and spatial weights, as in [sar()].
#' @param durbin,W_durbin,row_sums,cluster,small_sample,effects,time,knots As in [sar()].
#' @param subset,id,weights,missing_response,na.action The rows, as in [sar()].
#' @param diff_order A whole number from 1 to 200: the order of differencing. Higher orders are more
#'   efficient, and need more data for \eqn{f} to cancel.
#' @param control_function A flag. `FALSE` skips the first step and treats \eqn{Wy} as exogenous.
#' @param smoother A string: `"spline"` or `"kernel"`.
#' @param se A string, or `NULL` for the first of these: `"robust"` for the robust estimator, or in
#'   a panel `"cluster"`; `"corrected"` or `"yatchew"` for differencing; `"robust"` or `"observed"`
#'   for maximum likelihood.
#' @param estimator A string: `"robust"`, `"differencing"` or `"ml"`.
#' @param by A one-sided formula that names the grouping variable, such as `~ state`. Links between
#'   groups are cut, which stops the fit unless it is harmless; see [semisar_missing].
#'   A group that cannot be fitted is skipped with a warning.
#' @param ... For `sar_nonlinear_by()`, further arguments of `sar_nonlinear()`.
#' @return A fit of class `semisar_nonlinear`; see [semisar_fit] for its methods, [smooth_terms()]
#'   for \eqn{f} and [linearity_test()]. Its coefficients are the slopes. Differencing adds
#'   `(control)` for the control function, and the test of endogeneity and the first-stage F.
#'
#'   `sar_nonlinear_by()` returns a named list of such fits, of class `semisar_groups`, which has
#'   [methods of its own][semisar_groups].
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
#' summary(update(fit, estimator = "differencing"))
#' @export
sar_nonlinear <- function(formula, data, W, diff_order = 10, durbin = FALSE,
                          control_function = TRUE, smoother = "spline", se = NULL, subset = NULL,
                          na.action = getOption("na.action", "na.omit"), id = NULL,
                          estimator = "robust", row_sums = NULL, effects = NULL, time = NULL,
                          knots = NULL, W_durbin = NULL, # nolint: object_name_linter.
                          cluster = NULL, missing_response = NULL, weights = NULL,
                          small_sample = TRUE, ...) {
  check_model_dots(...)
  smoothing <- list(
    diff_order = !missing(diff_order), control_function = !missing(control_function),
    curve_smoother = !missing(smoother)
  )
  diff_order <- check_count(diff_order, highest = 200)
  control_function <- check_flag(control_function)
  smoother <- check_choice(smoother, c("spline", "kernel"))
  fit_model(specify(
    "sar_nonlinear", match.call(), formula, data, W, durbin = durbin, small_sample = small_sample,
    estimator = if (!missing(estimator)) estimator, se = se, subset = rlang::enquo0(subset),
    na.action = na.action, id = id, time = time, effects = effects, cluster = cluster,
    row_sums = row_sums, knots = knots, diff_order = diff_order, smoothing = smoothing,
    control_function = control_function, smoother = smoother, W_durbin = W_durbin,
    missing_response = missing_response, weights = rlang::enquo0(weights)

  ))
}

#' Nonlinear spatial autoregression
#'
#' Fits the model of Debarsy and Verardi (2010), \deqn{y = X \beta + f(Wy) + e,} in which the
#' neighbours' response acts through an unknown smooth function. `sar_nonlinear_by()` fits it
#' separately within each group, for one curve in each.
#'
#' \eqn{f} includes the intercept, whether or not the formula has one. `summary()`, `tidy()` and
#' tables start with the `average slope of f`, which corresponds to \eqn{\rho}. The summary also has
#' the test of [linearity_test()], and says when the lags of the regressors belong in the model.
#'
#' The rows of `W` must have one sum, or \eqn{f} would change with the origin of the response. If
#' that origin is not arbitrary, `row_sums = FALSE` takes any weights as they are. Islands get an
#' intercept of their own.
#'
#' @section Estimators:
#' Section 9 of `vignette("methods")` has the equations, and `vignette("nonlinear")` an example.
#'
#' * `"robust"`, the default, instruments a penalised spline in \eqn{Wy} by a forecast that leaves
#'   out the unit's own error. It allows for any independent errors, and in a panel for any
#'   correlation over time. A million units take seconds.
#' * `"differencing"` is the paper's. It sorts the rows by \eqn{Wy} and differences them, and is
#'   consistent only if \eqn{f} is linear. `diff_order`, `control_function` and `smoother` each
#'   select it. Its standard errors assume one variance. `se = "yatchew"` is the paper's formula,
#'   and the default also allows for the first stage and for the bias of differencing.
#' * `"ml"` maximises the likelihood, and is biased unless the errors are normal with one variance.
#'   It needs sparse factorisations. Its summary has the likelihood ratio test against [sar()].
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

#' Nonlinear spatial autoregression
#'
#' Fits the model of Debarsy and Verardi (2010), \deqn{y = X \beta + f(Wy) + e,} in which the
#' neighbours' response acts through an unknown smooth function. `sar_nonlinear_by()` fits it within
#' each group. See `vignette("nonlinear")`.
#'
#' \eqn{f} includes the intercept. Summaries and tables start with the `average slope of f`, which
#' corresponds to \eqn{\rho}. The rows of `W` must have one sum, or \eqn{f} would change with the
#' origin of the response; islands get an intercept of their own.
#'
#' @section Estimators:
#' * `"robust"`, the default, instruments a penalised spline in \eqn{Wy} by a forecast that leaves
#'   out the unit's own error. It allows for any independent errors, and in a panel for any
#'   correlation over time.
#' * `"differencing"` is the paper's, and is consistent only if \eqn{f} is linear. Its standard
#'   errors assume one variance, and `se = "yatchew"` is the paper's formula.
#' * `"ml"` is biased unless the errors are normal with one variance.
#'
#' @param formula,data,W A formula, a data frame and spatial weights, as in [sar()].
#' @param durbin,W_durbin,row_sums,cluster,small_sample,effects,time,knots As in [sar()].
#' @param subset,id,weights,missing_response,na.action The rows, as in [sar()].
#' @param diff_order A whole number from 1 to 200: the order of differencing. Higher orders are more
#'   efficient, and need more data.
#' @param control_function A flag for differencing. `FALSE` treats \eqn{Wy} as exogenous.
#' @param smoother A string for differencing: `"spline"` or `"kernel"`.
#' @param se A string, or `NULL` for the first of these: `"robust"` for the robust estimator, or in
#'   a panel `"cluster"`; `"corrected"` or `"yatchew"` for differencing; `"robust"` or `"observed"`
#'   for maximum likelihood.
#' @param estimator A string: `"robust"`, `"differencing"` or `"ml"`.
#' @param by A one-sided formula of the groups, such as `~ state`. Links between them are
#'   [cut][semisar_missing]. A group that cannot be fitted is skipped with a warning.
#' @param ... For `sar_nonlinear_by()`, further arguments of `sar_nonlinear()`.
#' @return A [fit][semisar_fit] of class `semisar_nonlinear`, whose coefficients are the slopes; see
#'   [smooth_terms()] for \eqn{f}, and [linearity_test()]. Differencing adds `(control)` for the
#'   control function. `sar_nonlinear_by()` returns a [list of fits][semisar_groups].
#' @examples
#' W <- weights_lattice(20, 20)
#' d <- data.frame(x = rnorm(400, sd = 2))
#' d$y <- sar_simulate(W, mean = d$x, f = function(v) tanh(v) / 2, sd = 0.3)
#' fit <- sar_nonlinear(y ~ x, d, W)
#' summary(fit)
#' plot(fit)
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

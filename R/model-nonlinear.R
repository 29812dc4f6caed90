#' Nonlinear spatial autoregression
#'
#' Fits the model of Debarsy and Verardi (2010), \deqn{y = X \beta + f(Wy) + e,} in which the
#' neighbours' response acts through an unknown smooth function. `sar_nonlinear_by()` fits it
#' separately within each group, for one curve a group.
#'
#' The default estimator is the paper's. It is consistent only if \eqn{f} is linear: otherwise its
#' error stops falling as n grows. Use `estimator = "ml"` for a curved \eqn{f}; see
#' `vignette("estimators")`. In both, \eqn{f} includes the intercept, whether or not the formula has
#' one. See [sar()] for the treatment of data and weights.
#'
#' @section Maximum likelihood:
#' `estimator = "ml"` is our own. It maximises
#' \deqn{-\frac{n}{2} \log(e'e / n) + \log|I - diag(f'(Wy)) W|} over natural cubic splines with
#' knots at quantiles of \eqn{Wy}, the outer two at 1% and 99%. The bases have 4, 6, 8, 11, 14, 18
#' or 24 coefficients besides the intercept, and beyond the first, at least 12 rows for each. The
#' one taken is the next after the best by BIC, counting the linear SAR as the smallest, so that its
#' bias is small beside its noise. `summary()` and `anova()` give the likelihood ratio test against
#' [sar()].
#'
#' The default covariance, `se = "robust"`, is a sandwich that allows for any independent errors;
#' `"observed"` inverts the information. The estimate and the likelihood ratio test assume normal
#' errors of one variance. Others bias \eqn{f}, most where units have few neighbours, and distort
#' that test. `summary()` says when the residuals show it, and `vignette("estimators")` measures it.
#' [linearity_test()] does not need the assumption.
#'
#' Each step takes an exact sparse factorisation, so 100,000 units take seconds and a million take
#' minutes. If the likelihood has no maximum among stable processes, there is an error.
#'
#' With `effects`, a panel or [smooth terms][semisar_smooths], this estimator is the default and the
#' only one. Beside `effects` the covariance is `"observed"`, and the summary's test of linearity is
#' a Wald test wherever there is no likelihood; see [semisar_panels].
#'
#' @section Differencing:
#' It has three steps.
#' 1. \eqn{Wy} is regressed on \eqn{[1, X, WX, W^2 X]}. The residual, the control function, joins
#'    the regressors to absorb the endogeneity of \eqn{Wy}.
#' 2. The rows are sorted by \eqn{Wy} and differenced with Yatchew's optimal weights, which removes
#'    \eqn{f}. Least squares gives the coefficients.
#' 3. What they leave of \eqn{y} is smoothed against \eqn{Wy}. The spline is cubic, with up to 35
#'    inner knots at quantiles and a penalty chosen by restricted maximum likelihood. The kernel
#'    smoother is local linear, with a biweight kernel and a cross-validated bandwidth.
#'
#' Units with equal \eqn{Wy} are differenced in the order they have in `W`; if more than a tenth are
#' tied, there is a warning. `diff_order`, `control_function` and `smoother` apply only here.
#'
#' @section Standard errors under differencing:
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
#' @param se A string: `"corrected"` or `"yatchew"` for differencing, and `"robust"` (the default)
#'   or `"observed"` for maximum likelihood.
#' @param estimator A string: `"differencing"` or `"ml"`.
#' @param by A one-sided formula that names the grouping variable, such as `~ state`. Links between
#'   groups are dropped. A group that cannot be fitted is skipped with a warning.
#' @param ... For `sar_nonlinear_by()`, further arguments of `sar_nonlinear()`.
#' @return A fit of class `semisar_nonlinear`; see [semisar_fit] for its methods, [smooth_terms()]
#'   for \eqn{f} and [linearity_test()]. Its coefficients are the slopes. Differencing adds
#'   `(control)` for the control function, and the test of endogeneity and the first-stage F.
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
#' plot(update(fit, estimator = "ml"))
#'
#' sar_nonlinear_by(y ~ x, d, W, by = ~half)
#' @export
sar_nonlinear <- function(formula, data, W, diff_order = 10, durbin = FALSE,
                          control_function = TRUE, smoother = "spline", se = "corrected",
                          subset = NULL, na.action = getOption("na.action", "na.omit"), id = NULL,
                          estimator = "differencing", row_sums = FALSE, effects = NULL,
                          time = NULL, knots = NULL, ...) {
  diff_order <- check_count(diff_order, highest = 200)
  control_function <- check_flag(control_function)
  smoother <- check_choice(smoother, c("spline", "kernel"))
  needs_ml <- !is.null(effects) || !is.null(time) ||
    asks_for_smooths(if (!missing(formula)) formula, durbin)
  if (needs_ml && missing(estimator)) estimator <- "ml"
  estimator <- check_choice(estimator, c("differencing", "ml"))
  method <- if (estimator == "ml") "curve_ml" else estimator
  if (missing(se)) se <- if (!is.null(effects) && estimator == "ml") "observed"
  se <- check_se(se, method)
  if (!is.null(effects) && se == "robust") {
    abort("argument", "With `effects`, the nonlinear model has only `se = \"observed\"`. Use that.")
  }
  request <- frame_request()
  frame <- build_frame(request, durbin, absorbed = TRUE)
  model <- new_model(
    "semisar_nonlinear", "Nonlinear SAR", frame, match.call(), estimator, se,
    feedback = "curve", method = method, diff_order = diff_order,
    lagged_response = lag_by(frame$weights$matrix, frame$y)
  )
  x <- cbind(estimable_columns(frame), frame[["basis"]])
  problem <- core_problem(frame, frame$weights$matrix, x = x)
  fit_model(model, problem, control_function, smoother)
}

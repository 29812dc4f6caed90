#' Varying-coefficient spatial autoregression
#'
#' Fits the model of Wei, Guo and Zhai (2017), \deqn{y = \rho W y + X \beta + Z a(u) + e,} in which
#' the coefficients of \eqn{Z} are unknown smooth functions of an index \eqn{u}. See
#' `vignette("varying")`.
#'
#' By default each function is a [penalised spline][semisar_smooths], and the estimator is the
#' robust one of [sar()]. `estimator = "ml"` is the paper's: a local linear smoother inside the
#' Gaussian likelihood. `bandwidth` and `kernel` select it too. An index that is smooth over the map
#' biases its \eqn{\rho} down.
#'
#' `varying = ~ 1` gives the partially linear SAR, and `rho = 0` the varying-coefficient regression.
#' A column in both parts, such as the intercept, varies. A regressor that the smooth part
#' reproduces gets `NA`, and a function whose level the `effects` absorb is centred. Tables have a
#' row such as `average z` for the mean of each function.
#'
#' @param data,W A data frame and spatial weights, as in [sar()].
#' @param rho,W_durbin,row_sums,logdet,se,cluster,small_sample,effects,time,knots,... As in [sar()].
#' @param subset,id,weights,missing_response,na.action The rows, as in [sar()].
#' @param formula A formula for the response and the constant part.
#' @param varying A one-sided formula for \eqn{Z}, with an intercept unless it is removed.
#' @param index A one-sided formula with one numeric variable, such as `~ u`.
#' @param bandwidth `"cv"` for cross-validation, `"rule"` for the normal reference rule, or a
#'   positive number in the units of the index: the half-width of a compact kernel, or the standard
#'   deviation of the Gaussian. Beside `effects` or `time` it is the distance between knots.
#' @param kernel A string: `"epanechnikov"`, `"biweight"`, `"triweight"` or `"gaussian"`.
#' @param durbin As in [sar()]. Lags have constant coefficients.
#' @param estimator A string: `"robust"` or `"ml"`.
#' @param smoother A string: `"spline"` or `"kernel"`. Either estimator takes either, if both are
#'   named.
#' @param k A whole number of spline coefficients for each function, or `NULL` for as many as the
#'   data need.
#' @return A [fit][semisar_fit] of class `semisar_varying`; see [smooth_terms()] and [glr_test()].
#'   Without penalised splines it holds the `bandwidth`, and for the kernel its `effective_df` and
#'   any `cv`, a data frame of `bandwidth` and `score`.
#' @examples
#' W <- weights_lattice(20, 20)
#' d <- data.frame(x = rnorm(400), z = rnorm(400), u = runif(400))
#' d$y <- sar_simulate(W, mean = d$x + sin(2 * pi * d$u) * d$z, rho = 0.5, sd = 0.5)
#' fit <- sar_varying(y ~ x, d, W, ~z, index = ~u)
#' summary(fit)
#' plot(fit)
#' plot(update(fit, estimator = "ml"), c("smooth", "cv"))
#' @export
sar_varying <- function(formula, data, W, varying = ~1, index, bandwidth = "cv",
                        kernel = "epanechnikov", durbin = FALSE, rho = NULL, logdet = "auto",
                        se = NULL, subset = NULL, na.action = getOption("na.action", "na.omit"),
                        id = NULL, estimator = "robust", row_sums = NULL, effects = NULL,
                        time = NULL, weights = NULL, smoother = "spline", knots = NULL,
                        W_durbin = NULL, # nolint: object_name_linter.
                        cluster = NULL, missing_response = NULL, k = NULL,
                        small_sample = TRUE, ...) {
  check_one_sided(varying, "~ z1 + z2")
  if (missing(index)) {
    abort("argument", "`index` is missing. Name what the coefficients vary with: `index = ~ u`.")
  }
  smoothing <- list(
    smoother = if (!missing(smoother)) check_choice(smoother, c("kernel", "spline")),
    kernel = !missing(kernel), bandwidth = !missing(bandwidth), k = !is.null(k)
  )
  kernel <- check_choice(kernel, c("epanechnikov", "biweight", "triweight", "gaussian"))
  rule <- bandwidth_rule(bandwidth)
  check_model_dots(...)
  fit_model(specify(
    "sar_varying", match.call(), formula, data, W, durbin = durbin, small_sample = small_sample,
    estimator = if (!missing(estimator)) estimator, se = se, cluster = cluster,
    subset = rlang::enquo0(subset), weights = rlang::enquo0(weights), na.action = na.action,
    id = id, time = time, effects = effects, rho = rho, logdet = logdet, row_sums = row_sums,
    varying = varying, index = index, kernel = kernel, smoothing = smoothing, knots = knots,
    bandwidth = bandwidth, bandwidth_rule = rule, W_durbin = W_durbin,
    missing_response = missing_response,
    basis_size = if (!is.null(k)) check_count(k, lowest = 3, highest = 1000)

  ))
}

bandwidth_rule <- function(bandwidth) {
  if (is_number(bandwidth) && bandwidth > 0 && is.finite(bandwidth)) return("given")
  if (is_string(bandwidth) && bandwidth %in% c("cv", "rule")) return(bandwidth)
  refuse_argument("bandwidth", "\"cv\", \"rule\" or one finite positive number", bandwidth)
}

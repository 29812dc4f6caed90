#' Varying-coefficient spatial autoregression
#'
#' Fits the model of Wei, Guo and Zhai (2017), \deqn{y = \rho W y + X \beta + Z a(u) + e,} in which
#' the coefficients of \eqn{Z} are unknown smooth functions of an index \eqn{u}. A local linear
#' smoother profiles them out of the Gaussian likelihood, in time linear in n.
#'
#' `varying = ~ 1` gives the partially linear SAR, `y ~ 1` a model with no constant part, and
#' `rho = 0` the varying-coefficient regression. A column in both parts, such as the intercept,
#' varies and has no constant coefficient. A regressor that the smooth part reproduces, such as the
#' index itself, gets `NA`. See [sar()] for the treatment of data and weights.
#'
#' The estimator follows the paper's section 2. The covariance, the bands, the choice of bandwidth
#' and the impacts are our own derivation.
#'
#' An index that is smooth over the map, such as a coordinate, competes with \eqn{\rho} for the same
#' pattern and biases its likelihood estimate down. `estimator = "robust"` mends that, and allows
#' for unequal variances. It uses the bandwidth of the likelihood fit; see [sar()] for the method.
#'
#' @section Bandwidth and thin windows:
#' `"cv"` minimises the leave-one-out squared error over the central 95% of the index, with
#' \eqn{\rho} held at its estimate under the rule of thumb. `"rule"` is the normal reference rule,
#' with the smaller of the standard deviation and the scaled interquartile range.
#'
#' A window is thin if it has no more rows than the local fit has coefficients, or only one value of
#' the index. Thin windows, as at outliers, are widened to at least twice the width they need, and
#' `summary()` counts them. A bandwidth that leaves more than 5% of the windows thin is refused.
#' Where a regressor is constant within a window, the fitted value is still unique; to report the
#' coefficients there, the window is widened until they are too. Over thin windows at either end
#' of the index, they are held at their last well-supported values.
#'
#' @section Effects and panels:
#' With `effects` or `time`, each function is a cubic regression spline, which can be fitted jointly
#' with the effects. `"cv"` then takes the next size after the best by BIC, `"rule"` about
#' \eqn{1.5 n^{1/5}} coefficients, and a number is the distance between knots. A function whose
#' level the effects absorb, as they do the intercept's, is centred.
#'
#' @inheritParams sar
#' @param formula A formula for the response and the constant part.
#' @param varying A one-sided formula for \eqn{Z}, with an intercept unless it is removed.
#' @param index A one-sided formula with one numeric variable, such as `~ u`.
#' @param bandwidth `"cv"`, `"rule"`, or a positive number in the units of the index: the half-width
#'   of a compact kernel, or the standard deviation of the Gaussian.
#' @param kernel A string: `"epanechnikov"`, `"biweight"`, `"triweight"` or `"gaussian"`.
#' @param durbin `TRUE` to lag every regressor in `formula`, `FALSE` for none, or a one-sided
#'   formula of the terms to lag. Lags have constant coefficients.
#' @param se For maximum likelihood, a string: `"expected"`, `"observed"` or `"qml"`. A panel
#'   also has `"cluster"`.
#' @param estimator A string: `"ml"` or `"robust"`.
#' @return A fit of class `semisar_varying`; see [semisar_fit] for its methods, [smooth_terms()] for
#'   the functions and [glr_test()]. It also holds the `bandwidth`, and for the local linear
#'   smoother its `effective_df` and, after cross-validation, `cv`: a data frame of `bandwidth` and
#'   `score`.
#' @references
#' Wei, C., Guo, S. and Zhai, S. (2017). Statistical inference of partially linear varying
#' coefficient spatial autoregressive models. *Economic Modelling*.
#' \doi{10.1016/j.econmod.2017.04.015}
#' @family models
#' @examples
#' W <- weights_lattice(20, 20)
#' d <- data.frame(x = rnorm(400), z = rnorm(400), u = runif(400))
#' d$y <- sar_simulate(W, mean = d$x + sin(2 * pi * d$u) * d$z, rho = 0.5, sd = 0.5)
#' fit <- sar_varying(y ~ x, d, W, varying = ~z, index = ~u)
#' summary(fit)
#' plot(fit)
#' @export
sar_varying <- function(formula, data, W, varying = ~1, index, bandwidth = "cv",
                        kernel = "epanechnikov", durbin = FALSE, rho = NULL, logdet = "auto",
                        se = "expected", subset = NULL,
                        na.action = getOption("na.action", "na.omit"), id = NULL,
                        estimator = "ml", row_sums = FALSE, effects = NULL, time = NULL,
                        weights = NULL, ...) {
  check_one_sided(varying, "~ z1 + z2")
  if (missing(index)) {
    abort("argument", "`index` is missing. Name what the coefficients vary with: `index = ~ u`.")
  }
  has_kernel <- !missing(kernel)
  kernel <- check_choice(kernel, c("epanechnikov", "biweight", "triweight", "gaussian"))
  rule <- bandwidth_rule(bandwidth)
  if (!is.null(rho)) rho <- check_number(rho)
  logdet <- check_logdet(logdet)
  estimator <- check_choice(estimator, c("ml", "robust"))
  se <- check_se(if (!missing(se)) se, estimator)
  request <- frame_request()
  frame <- build_frame(request, durbin, varying, index)
  if (is_grouped(frame)) {
    if (has_kernel) {
      abort("argument", "With `effects` or a panel the curves are splines. Remove `kernel`.")
    }
    check_identified(frame, is.null(rho))
    frame <- choose_basis(frame, bandwidth, rule)
  }
  model <- new_model(
    "semisar_varying", "Varying-coefficient SAR", frame, match.call(), estimator, se,
    mean = if (is_grouped(frame)) "basis" else "kernel", bandwidth_rule = rule
  )
  absorbed <- NULL
  if (is_grouped(frame)) {
    model$bandwidth <- knot_spacing(frame)
  } else {
    model$kernel <- kernel
    absorbed <- kernel_part(frame, kernel, bandwidth, rule)
    if (rule == "given") check_bandwidth(absorbed, frame)
  }
  fit_model(
    model,
    core_problem(frame, frame$weights$matrix, rho = rho, logdet = logdet, absorbed = absorbed)
  )
}

bandwidth_rule <- function(bandwidth) {
  if (is_number(bandwidth) && bandwidth > 0 && is.finite(bandwidth)) return("given")
  if (is_string(bandwidth) && bandwidth %in% c("cv", "rule")) return(bandwidth)
  refuse_argument("bandwidth", "\"cv\", \"rule\" or one finite positive number", bandwidth)
}

check_bandwidth <- function(smooth, frame) {
  smallest <- core(cpp_smallest_bandwidth(smooth))
  if (smooth$bandwidth >= smallest) return(invisible())
  step <- 10^(floor(log10(smallest)) - 3)
  abort(
    "bandwidth", "`bandwidth` is too small for `", index_name(frame$design), "`: many windows ",
    "hold too few rows for a local fit. The smallest usable bandwidth is ",
    format(ceiling(smallest / step) * step, scientific = FALSE), ". Raise it, or use \"cv\"."
  )
}

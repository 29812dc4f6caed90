#' Fixed effects and panels
#'
#' Every model takes `effects` to absorb group effects, and `id` with `time` for a panel.
#' `vignette("panels")` has an example, and measures the coverage on real maps.
#'
#' @section Fixed effects:
#' `effects = ~ state + year` absorbs any number of factors, in a cross-section or a panel, and
#' `state:year` has a level for each combination. Regressors that they absorb get `NA` and are
#' named. [fixef()][fixef.semisar_fit] gives the effects.
#'
#' If all members of a group are each other's neighbours and all groups have one size, group effects
#' leave \eqn{Wy} a multiple of \eqn{y}. Then \eqn{\rho} and \eqn{\lambda} are not identified, and
#' there is an error.
#'
#' Dummies in the formula are not the same: the likelihood then counts the dimensions that they have
#' used up, which biases \eqn{\rho} and \eqn{\lambda} down when groups are small and compact. With
#' \eqn{Q} the matrix that removes the effects, we solve \eqn{e'QWy / s^2 = tr(QG)}, with
#' \eqn{G = W (I - \rho W)^{-1}}. In a balanced panel, that is the estimator of Lee and Yu (2010).
#'
#' It is a likelihood in the error model, and wherever \eqn{W} maps the effects onto themselves: for
#' the units of a balanced panel, and for its periods if the rows of \eqn{W} have one sum. Otherwise
#' there is no `logLik()` or AIC, and tests are Wald tests. Compare only fits with the same effects.
#'
#' @section Panels:
#' `data` has a row for each unit and period, in any order. `W` covers the units once, or is a list
#' with weights for each period, in order or named. A `pdata.frame` of plm brings its own index.
#' A panel has no effects unless you ask for them.
#'
#' Periods may be numbers, dates, or text or a factor that names a time: `2018Q3`, `Q3-19`,
#' `2019-03`, `March 2019`, `2019-W12`, `2018/19`, `wave 10`, or a date with a year of four digits.
#' Other labels need a factor with its levels in order. The order of the alphabet is never taken for
#' that of time: what needs the order stops, and the test of serial correlation is left out.
#'
#' A unit with no complete row in a period is cut from that period's `W`, with a warning. That is
#' right if it did not exist then. If it was only not recorded, its neighbours' lags are wrong and
#' \eqn{\rho} can be badly biased. The data cannot tell which holds.
#'
#' `se = "cluster"` allows for any correlation over time within a unit, and for unequal variances.
#' It mends the standard errors only. Unequal variances can also bias the estimate, which
#' `estimator = "robust"` mends. `summary()` tests for serial correlation.
#'
#' @section Dynamic panels:
#' `dynamic = TRUE` adds \eqn{\tau y_{t-1} + \eta W y_{t-1}}. The panel must be balanced, with
#' evenly spaced periods, of which the first only starts the process. The errors must have one
#' variance and no serial correlation. The score is recentred as in Yang (2018), so short panels
#' leave no bias. If it has no root, as happens with few periods, weak regressors and \eqn{\tau}
#' near one, there is an error.
#'
#' `impacts(fit, horizon = "long")` are those of the static model with
#' \eqn{(\rho + \eta) / (1 - \tau)} and \eqn{\beta / (1 - \tau)}. They exist only if the process is
#' stable, which `summary()` reports. They are ratios, so their tests and intervals are Fieller's.
#' An interval is not symmetric, and has an infinite end if the data leave open whether the process
#' is stable.
#'
#' @section Random effects:
#' `random = TRUE` gives each unit a normal effect that is unrelated to the regressors, beside any
#' `effects`. `summary()` gives Mundlak's test of that assumption. In an error model the effects
#' share the spatial process, as in Kapoor, Kelejian and Prucha (2007).
#'
#' @section Beside splm:
#' * `spml(model = "within")` agrees with unit effects here if it is given `LeeYu = TRUE`. Without
#'   that, its error variance and standard errors are too small by about a factor (T - 1) / T in the
#'   variance.
#' * Its two-way estimates keep the Jacobian of all n units, though period effects take one
#'   dimension. On the Produc data it gives a \eqn{\rho} of 0.197 and a \eqn{\lambda} of 0.391, for
#'   our 0.210 and 0.437.
#' * Its random-effects error model is ours with `spatial.error = "kkp"`, not its default `"b"`.
#'
#' @references
#' Kapoor, M., Kelejian, H. H. and Prucha, I. R. (2007). Panel data models with spatially correlated
#' error components. *Journal of Econometrics* 140, 97-130.
#'
#' Lee, L.-F. and Yu, J. (2010). Estimation of spatial autoregressive panel data models with fixed
#' effects. *Journal of Econometrics* 154, 165-185.
#'
#' Yang, Z. (2018). Unified M-estimation of fixed-effects spatial dynamic models with short panels.
#' *Journal of Econometrics* 205, 423-447.
#' @examples
#' W <- weights_lattice(8, 8)
#' d <- data.frame(unit = 1:64, year = rep(2001:2005, each = 64), x = rnorm(320))
#' d$y <- c(sar_simulate(W, rho = 0.4, errors = matrix(d$x + rnorm(320), 64) + rnorm(64)))
#' fit <- sar(y ~ x, d, W, id = "unit", time = "year", effects = ~ unit + year)
#' summary(update(fit, se = "cluster"))
#' impacts(update(fit, dynamic = TRUE), horizon = "long")
#' @name semisar_panels
NULL

# Refuses the combinations of a frame_request() that have no valid method.
check_panel_request <- function(request) {
  if (is.null(request$time)) return(check_cross_section(request))
  if (request$dynamic && request$random) {
    abort(
      "argument", "Last period's response holds the unit's effect, so that cannot be random. With ",
      "`dynamic = TRUE`, use `effects` for the units."
    )
  }
  if (request$dynamic || request$random) {
    option <- if (request$dynamic) "`dynamic = TRUE`" else "`random = TRUE`"
    if (!request$estimator %in% c("ml", "ols")) {
      abort("argument", option, " has an estimator of its own. Leave `estimator` out.")
    }
    choices <- c(
      if (request$estimator == "ml") "expected" else "classical", if (request$random) "cluster"
    )
    check_choice(request$se, choices, "se", paste(" with", option))
  }
  if (request$se == "hac") {
    abort("argument", "`se = \"hac\"` is for a cross-section. In a panel, use `se = \"cluster\"`.")
  }
  check_within_errors(request)
}

check_cross_section <- function(request) {
  needs <- c(
    "`dynamic = TRUE`" = request$dynamic, "`random = TRUE`" = request$random,
    "`se = \"cluster\"`" = request$clustered,
    "A list of `W` by period" = is_period_list(request$weights)
  )
  if (any(needs)) {
    abort(
      "argument", names(which(needs))[1], " needs a panel. Name its columns with `id` and `time`",
      if (request$clustered) ", or in a cross-section use `cluster` or `estimator = \"robust\"`",
      "."
    )
  }
  if (!is.null(request$effects)) check_within_errors(request)
}

check_within_errors <- function(request) {
  if (request$estimator == "differencing") {
    abort("argument", "Differencing cannot take `effects` or a panel. Use `estimator = \"ml\"`.")
  }
  if (request$se %in% c("observed", "qml") && !identical(request$method, "curve_ml")) {
    abort(
      "argument", "With `effects` or a panel there is no `se = \"", request$se, "\"`. Use ",
      "\"expected\", `estimator = \"robust\"`, or in a panel \"cluster\"."
    )
  }
}

#' Fixed effects and panels
#'
#' Every model takes `effects` to absorb group effects, and `id` with `time` for a panel.
#' `vignette("panels")` has examples.
#'
#' @section Fixed effects:
#' `effects = ~ state + year` absorbs any number of factors, in a cross-section or a panel, and
#' `state:year` has a level for each combination. Regressors that they absorb get `NA` and are
#' named. [fixef()][fixef.semisar_fit] gives the effects.
#'
#' `state[year]` gives each state an effect and a slope in `year`, and `state[year, I(year^2)]` a
#' curve. `effects = ~ state[ave(y, year), ave(x, year)] + year` gives slopes on the means of each
#' period, which are the common correlated effects of Pesaran (2006). Without the effects of the
#' years they would bias \eqn{\rho}, so those are added if they are left out. Effects take case
#' `weights`.
#'
#' Two large factors that cross at random, such as workers and firms, are removed by iteration in
#' linear time. Three such factors, and the robust estimator, which needs each row's leverage, take
#' a factorisation. If that is too large it is refused; `estimator = "ml"` does without.
#'
#' If all members of a group are each other's neighbours and all groups have one size, group effects
#' leave \eqn{Wy} a multiple of \eqn{y}. Then \eqn{\rho} and \eqn{\lambda} are not identified, and
#' there is an error.
#'
#' Both the robust estimator and the likelihood allow for the dimensions that effects use up. In a
#' balanced panel, the latter is the estimator of Lee and Yu (2010). Most models with effects have
#' no `logLik()` or AIC; section 4 of `vignette("methods")` says which do. Compare only fits with
#' the same effects.
#'
#' @section Panels:
#' `data` has a row for each unit and period, in any order. `W` covers the units once, or is a list
#' with weights for each period, in order or named, or an edge list with a column of the periods. A
#' `pdata.frame` of plm brings its own index. A panel has no effects unless you ask for them.
#'
#' Periods may be numbers, dates, or text or a factor that names a time: `2018Q3`, `Q3-19`,
#' `2019-03`, `March 2019`, `2019-W12`, `2018/19`, `wave 10`, or a date with a year of four digits.
#' Numbers such as 20194, 201912 and 20191231 are read as quarters, months or weeks, and dates.
#' Other labels need a factor with its levels in order. The order of the alphabet is never taken for
#' that of time: what needs the order stops, and the test of serial correlation is left out.
#'
#' A unit with no complete row in a period stays in that period's `W`, as one that existed and was
#' not recorded; see [semisar_missing]. If it did not exist, give weights by period, or
#' `missing_response = "drop"`. The data cannot tell which holds.
#'
#' @section Time in the formula:
#' In a panel, `lag(x)`, `lead(x)` and `diff(x)` go by unit and period, whatever the order of the
#' rows and whichever packages are attached. A row whose other period is absent gets `NA` and has
#' no equation, unless a value is given, as in `lead(x, fill = 0)`. `lag(x, -2:3)` is a term for
#' each number, and a negative lag is a lead. `spatial_lag(W, x)` lags each period by itself. A lag
#' of the response would be biased in a short panel, and is refused, also as a stored column; use
#' `dynamic`. The operators mean the same in `weights`, `subset` and `by`. They need evenly spaced
#' periods, among which some may be absent. In a cross-section they are refused, as is `cumsum()`
#' down a panel's whole column.
#'
#' @section Standard errors:
#' A panel is clustered by unit, which allows for any correlation over time and for unequal
#' variances. `se = "cluster"` and `cluster = ~ unit` both say the same. `se = "robust"` allows only
#' for unequal variances. `estimator = "ml"` and `"ols"` have the textbook's covariance, unless
#' `se = "cluster"` is given. `summary()` tests for serial correlation.
#'
#' Errors that are correlated between units bias the likelihood. The robust estimator allows for
#' them within one way of clusters. The other kinds are for [slx()] and two-stage least squares,
#' which they select in [sar()]. All allow for [small samples][semisar_intervals].
#'
#' | Errors correlated | Use | Equation |
#' |---|---|---|
#' | Within groups | `cluster = ~ region` | (3.4), (18.6) |
#' | Within units, and within periods | `cluster = ~ state + year` | (6.5) |
#' | Either, by leaving out each cluster | Add `se = "jackknife"` | (6.6) |
#' | Between any units, for a few periods | `se = "driscoll_kraay"`, with `hac_lags` | (6.7) |
#' | Between nearby units | `hac_cutoff`, with `hac_lags` and `hac_kernel` | (6.7) |
#'
#' @section Dynamic panels:
#' `dynamic = TRUE` adds \eqn{\tau y_{t-1} + \eta W y_{t-1}}. `"time"` adds only the first, and
#' `"space"` only the second. The periods must be evenly spaced, and the first only starts the
#' process. Units may enter, leave and have gaps: the first row of each spell has no equation, and
#' \eqn{\eta} multiplies the lag that the last period had. The errors must not be serially
#' correlated, which `summary()` tests if all periods are alike. Dummies for the units or the
#' periods count as `effects`.
#'
#' | `estimator` | Equation | Needs |
#' |---|---|---|
#' | `"robust"` | The recentred score (7.5), with no bias in short panels | Many units |
#' | `"ml"` | The same for errors of one variance (7.2) | One variance |
#' | `"corrected_ml"` | The bias-corrected likelihood (7.4) | One variance, many like periods |
#'
#' The first two can have no root, most often where \eqn{\tau} is near one and the regressors are
#' weak. The estimate is then the point nearest to a root, with a wide interval; equation (18.8).
#'
#' `impacts(fit, horizon = 0:20)` is the path of the impacts over time, equation (11.6).
#' `impacts(fit, horizon = "long")` are those of equation (11.4). They exist only if the process is
#' stable, which `summary()` reports. They are ratios, so their tests and intervals are Fieller's.
#' An interval is not symmetric, and has an infinite end if the data leave open whether the process
#' is stable.
#'
#' @section Random effects:
#' `random = TRUE` gives each unit a normal effect that is unrelated to the regressors, beside any
#' `effects`. `summary()` gives Mundlak's test of that assumption. In an error model the effects
#' share the spatial process. The default solves the recentred score of the quasi-demeaned rows
#' (7.6), and `estimator = "ml"` maximises the likelihood (7.1).
#'
#' @inherit sar references
#' @examples
#' W <- weights_lattice(8, 8)
#' d <- data.frame(unit = 1:64, year = rep(2001:2005, each = 64), x = rnorm(320))
#' d$y <- c(sar_simulate(W, rho = 0.4, errors = matrix(d$x + rnorm(320), 64) + rnorm(64)))
#' fit <- sar(y ~ x, d, W, id = "unit", time = "year", effects = ~ unit + year)
#' summary(fit)
#' impacts(update(fit, dynamic = TRUE), horizon = "long")
#' @name semisar_panels
NULL

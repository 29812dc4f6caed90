#' Fixed effects and panels
#'
#' Every model takes `effects` to absorb group effects, and `id` with `time` for a panel.
#' `vignette("panels")` has examples, and `vignette("methods")` the numbered equations.
#'
#' @section Fixed effects:
#' `effects = ~ state + year` absorbs any number of factors, and `state:year` has a level for each
#' combination. Regressors that they absorb get `NA`. [fixef()][fixef.semisar_fit] gives the
#' effects.
#'
#' `state[year]` gives each state an effect and a trend. `state[ave(y, year), ave(x, year)]` gives
#' the common correlated effects of Pesaran (2006), and adds the effects of the years, without which
#' they would bias \eqn{\rho}.
#'
#' Two large factors that cross at random are removed by iteration. Three take a factorisation,
#' which may be too large. In a balanced panel, the likelihood is that of Lee and Yu (2010). Compare
#' only fits with the same effects.
#'
#' @section Panels:
#' `data` has a row for each unit and period, in any order, and may be a `pdata.frame`. `W` covers
#' the units once, or is a list of weights by period, or an edge list with a column of the periods.
#' A panel has no effects unless you ask for them.
#'
#' Periods may be numbers, dates, or text that names a time, such as `2018Q3`, `March 2019` or `wave
#' 10`. Numbers such as 20194 and 201912 are read as quarters and months. Other labels need a factor
#' with its levels in order.
#'
#' A unit without a row in some period [stays in that period's map][semisar_missing]. If it did not
#' exist then, give weights by period, or `missing_response = "drop"`.
#'
#' @section Time in the formula:
#' `lag(x)`, `lead(x)` and `diff(x)` go by unit and period, whichever packages are attached. They
#' need evenly spaced periods. A row whose other period is absent gets `NA`, unless you write
#' `lead(x, fill = 0)`. `lag(x, -2:3)` is a term for each number. `spatial_lag(W, x)` lags each
#' period by itself. For a lag of the response, use `dynamic`.
#'
#' @section Standard errors:
#' A panel is clustered by unit, which allows for any correlation over time. `se = "robust"` allows
#' only for unequal variances. `estimator = "ml"` and `"ols"` have the textbook's covariance, unless
#' `se = "cluster"` is given. All but the first of these further kinds need [slx()] or two-stage
#' least squares.
#'
#' | Errors correlated | Use | Equation |
#' |---|---|---|
#' | Within groups | `cluster = ~ region` | (3.4), (18.6) |
#' | Within units, and within periods | `cluster = ~ state + year` | (6.5) |
#' | Either, by leaving out each cluster | Add `se = "jackknife"` | (6.6) |
#' | Between any units, for a few periods | `se = "driscoll_kraay"` | (6.7) |
#' | Between nearby units | `hac_cutoff` | (6.7) |
#'
#' @section Dynamic panels:
#' `dynamic = TRUE` adds \eqn{\tau y_{t-1} + \eta W y_{t-1}}. The periods must be evenly spaced.
#' Units may enter, leave and have gaps; the first row of each spell has no equation. The errors
#' must not be serially correlated, which `summary()` tests.
#'
#' | `estimator` | Equation | Needs |
#' |---|---|---|
#' | `"robust"` | The recentred score (7.5), with no bias in short panels | Many units |
#' | `"ml"` | The same for errors of one variance (7.2) | One variance |
#' | `"corrected_ml"` | The bias-corrected likelihood (7.4) | One variance, many like periods |
#'
#' Where \eqn{\tau} is near one, the first two can have no root. The estimate is then the point
#' nearest to one, with a wide interval.
#'
#' `impacts(fit, horizon = 0:20)` is the path of the impacts, and `horizon = "long"` its end, which
#' exists only for a stable process. That has Fieller's interval, with an infinite limit if the data
#' leave stability open.
#'
#' @section Random effects:
#' `random = TRUE` gives each unit a normal effect that is unrelated to the regressors. `summary()`
#' gives Mundlak's test of that. In an error model the effects share the spatial process.
#'
#' @examples
#' W <- weights_lattice(8, 8)
#' d <- data.frame(unit = 1:64, year = rep(2001:2005, each = 64), x = rnorm(320))
#' d$y <- c(sar_simulate(W, rho = 0.4, errors = matrix(d$x + rnorm(320), 64) + rnorm(64)))
#' fit <- sar(y ~ x, d, W, id = "unit", time = "year", effects = ~ unit + year)
#' summary(fit)
#' impacts(update(fit, dynamic = TRUE), horizon = "long")
#' @name semisar_panels
NULL

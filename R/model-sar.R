#' Spatial lag and spatial Durbin models
#'
#' `sar()` fits \deqn{y = \rho W y + X \beta + W X \theta + e.} The Durbin terms \eqn{W X \theta}
#' are optional; `sdm()` includes them by default. Read the effects of the regressors from
#' [impacts()], not from the coefficients.
#'
#' @section Estimators:
#' The default is a quasi-maximum likelihood estimator that is robust to heteroskedasticity, after
#' Liu and Yang (2015). It solves the recentred score, equation (5.1) of `vignette("methods")`.
#' Unlike maximum likelihood, it is not biased by unequal variances, or by dummies or smooth terms
#' that absorb a part of the spatial pattern. In rare samples the score has no root, which is an
#' error. `summary()` also gives the likelihood's \eqn{\rho}, for comparison with other software.
#'
#' | `estimator` | Method | `se`, with the default first |
#' |---|---|---|
#' | `"robust"` | Robust quasi-ML | `"robust"` (5.3) |
#' | `"ml"` | Maximum likelihood | `"expected"` (3.2), `"observed"`, `"qml"` (3.3) |
#' | `"2sls"` | Two-stage least squares (6.1) | `"hc"` (White's), `"classical"`, `"hac"` (6.2) |
#'
#' An argument that only one estimator has selects it. So `se = "observed"` and `family` select the
#' likelihood. `endogenous`, `hac_cutoff`, `hac_lags`, `se = "jackknife"` and clusters in two ways
#' select two-stage least squares. [semisar_panels] has the covariances for panels and
#' clusters. With `estimator = "ml"` and `row_sums = FALSE`, the fit is that of spatialreg and
#' Stata.
#'
#' `"qml"` allows for skewness and kurtosis, but not for heteroskedasticity. `"hac"` allows for
#' correlation between nearby units. Its kernel reaches zero at each unit's `hac_neighbours`-th
#' nearest neighbour, or at `hac_cutoff`. Without coordinates, distance is the number of steps along
#' the links of `W`. [semisar_intervals] says how tests and intervals allow for small samples.
#'
#' @section Data and weights:
#' Rows of `data` are matched to the units of `W` by `id`, or else by a column or the row names that
#' hold just the ids that `W` was given. Otherwise row i is unit i, and it is an error if the
#' coordinates or the row names show that the data were sorted after `W` was built. Columns of
#' integer64 or with units count as plain numbers, and `.` leaves out geometry and other lists.
#'
#' Rows with missing values stay in `W`, so that their neighbours' lags are right. Units outside
#' `subset` are cut from it, if that is harmless; see [semisar_missing]. A unit without neighbours
#' has a lag of zero.
#'
#' An `offset()` is added to the right-hand side, before the spatial feedback. A regressor that is
#' made from the response, such as its lag, is refused unless it is `endogenous`. If that lag was
#' stored as a column beforehand, it is recognised only when it uses `W` itself.
#'
#' @section Rows of W with unequal sums:
#' A constant added to a variable adds a multiple of the row sums of `W` to its lag. With islands,
#' or with binary or spectral weights, those sums differ. The estimates would then depend on the
#' origin of the variable, and on the unit of a logged one. So the row sums become the regressor
#' `lag.(Intercept)` wherever the response or a regressor is lagged, unless the effects absorb them
#' or the model has no intercept. For row-standardised weights, that gives the islands an intercept
#' of their own.
#'
#' @section Log-determinant and accuracy:
#' The likelihood needs \eqn{\log|I - \rho W|}. `"eigen"` (at most 10,000 units) and `"sparse"` (a
#' factorisation of at most 400 million entries, or fewer if memory is short) are exact. `"series"`
#' is equation (14.1) of `vignette("methods")`, and keeps `rho` within 1% of its standard error of
#' the exact estimate, and standard errors and impacts within 0.1%. `"auto"` is exact whenever the
#' predicted cost of factorising is small, and up to 4,000 units; for dense weights that are
#' symmetric but for their row sums, it then takes the eigenvalues. `summary()` prints the route and
#' its estimated error.
#'
#' The robust estimator is exact up to 1,000 units. Beyond that, random probes leave an error of
#' 0.5% in its standard errors. Its estimates stay all but exact on an exact route with no smooth
#' term and one matrix; otherwise the probes aim at 1.5% of a standard error. The order of the rows
#' has no effect, beyond the error of the series where that is the route.
#'
#' @section Endogenous regressors:
#' Every term that holds the variables of an endogenous one is endogenous too, such as its square or
#' its Durbin lag. The `instruments` are lagged with the exogenous regressors. `summary()` gives the
#' first-stage F (12.6) of each endogenous regressor and of \eqn{Wy}, with a warning below 10, the
#' test of overidentification, and a test that the regressors are exogenous after all.
#'
#' @param formula A formula, read as [lm()] reads it. It may have [smooth terms][semisar_smooths].
#'   A term that reads other rows, such as `ave(x, region)`, is evaluated for `newdata` beside the
#'   fit's other rows.
#' @param data A data frame, tibble, data.table, or sf or sp object.
#' @param W Spatial weights, or anything that [as_weights()] takes. For several matrices, give a
#'   [weights_set()].
#' @param W_durbin Other weights for the Durbin terms, or a set of them, or `NULL` for `W`. See
#'   [semisar_several].
#' @param durbin `TRUE` to lag every regressor, `FALSE` for none, or a one-sided formula of the
#'   terms to lag, which need not be in `formula`. The intercept is lagged only if written out, as
#'   in `~ 1 + x`.
#' @param estimator A string: `"robust"`, `"ml"` or `"2sls"`. A dynamic panel also has
#'   `"corrected_ml"`. If it is left out, another argument may select it.
#' @param rho `NULL` to estimate \eqn{\rho}, or a number at which to hold it, with one for each
#'   matrix of a set. `"2sls"` cannot hold it. In `sar()` and `sdm()`, a one-sided formula lets it
#'   vary with some variables; see [semisar_several].
#' @param logdet A string: `"auto"`, `"eigen"`, `"sparse"` or `"series"`.
#' @param se A string that picks the covariance, or `NULL` for the estimator's default. A panel also
#'   has `"cluster"`, which is its default but for the likelihood, and two-stage least squares has
#'   `"jackknife"` and `"driscoll_kraay"`.
#' @param subset A logical vector, row numbers or row names, evaluated in `data`.
#' @param na.action A function: [na.omit()], [na.exclude()] or [na.fail()].
#' @param id A string: the column of `data` that holds the ids of `W`. The rows may then come in
#'   any order, and units of `W` that are not in the data are dropped. See [as_weights()] for when
#'   two spellings are one id.
#' @param coords For `se = "hac"`, coordinates as in [weights_knn()], one row for each row of
#'   `data`, or in a panel for each unit. By default those of `W`.
#' @param hac_neighbours For `se = "hac"`, a whole number. The default is three times the root of
#'   n, but at most 80 and n / 4. With `small_sample = FALSE` it is twice the fourth root of n.
#' @param row_sums `NULL` to make the row sums of `W` a regressor where a result would otherwise
#'   depend on an origin, `TRUE` to do so always, or `FALSE` never.
#' @param effects A one-sided formula of factors whose fixed effects are absorbed, such as
#'   `~ state + year` or `~ state[year]`, or `NULL`. See [semisar_panels] for this and the next
#'   three.
#' @param time A string: the column of `data` that holds the period of a panel whose units are `id`.
#' @param dynamic `TRUE` to add last period's response and its spatial lag, `"time"` for the first
#'   alone, `"space"` for the second alone, or `FALSE`.
#' @param random A flag: give each unit of the panel a random effect?
#' @param weights Case weights, evaluated in `data`: a positive number for each row, to which the
#'   variance of its error is inversely proportional, as in [lm()]. A one-sided formula or the name
#'   of a column also serves.
#' @param endogenous,instruments One-sided formulas of the endogenous regressors, which need not be
#'   repeated in `formula`, and of their instruments from outside the model. Each is added as it
#'   is written, so name `log(p)` if the model has no plain `p`.
#' @param cluster A one-sided formula of a grouping, such as `~ state`, within which the errors may
#'   be correlated in any way, or of two, such as `~ state + year`. The units of a panel are the
#'   same as `se = "cluster"`.
#' @param hac_cutoff A positive number: the distance at which the kernel of `se = "hac"` reaches
#'   zero, in the units of the coordinates, or in kilometres for degrees.
#' @param knots A named list of the knots of some variables of the [smooth terms][semisar_smooths],
#'   as in [mgcv::gam()], or `NULL`. For a cyclic basis, two knots are the ends of the cycle.
#' @param hac_lags In a panel, a whole number or `Inf`: over how many periods errors may be
#'   correlated. For `se = "driscoll_kraay"` the default is 1.3 times the root of the number of
#'   periods, or with `small_sample = FALSE` their fourth root. For `"hac"` it is all periods.
#' @param hac_kernel A string: the shape of the kernel within `hac_cutoff`. It is `"bartlett"` (the
#'   default), `"flat_top"` or `"uniform"`.
#' @param family A string: `"gaussian"`, `"probit"`, `"ordered"`, `"tobit"` or `"poisson"`. The
#'   families `binomial("probit")` and `poisson` also serve. See [semisar_outcomes] for this and the
#'   next.
#' @param censor For the tobit or for counts, the lower and the upper limit of the response: two
#'   numbers, or those of each row, as in `~ cbind(0, ceiling)`.
#' @param missing_response `NULL` to keep incomplete rows in `W`, `"keep"` to show them in
#'   `fitted()` too, or `"drop"` to cut them and to confirm any other cut. See [semisar_missing].
#' @param small_sample A flag: allow for a small map, few clusters and a short panel? `FALSE` gives
#'   the plain sandwich and Wald's intervals, as other software does. See [semisar_intervals].
#' @param ... For `sdm()`, further arguments of `sar()`. Otherwise not used: an argument of another
#'   package gives an error with our spelling.
#' @return A fit of class `semisar_linear`, or with a `family` `semisar_outcome`; see
#'   [semisar_fit] for its methods.
#' @references `vignette("methods")` has the equations that this page numbers, and their sources.
#' @family models
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' summary(fit)
#' impacts(fit)
#'
#' sdm(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' summary(update(fit, estimator = "ml"))
#' @export
sar <- function(formula, data, W, durbin = FALSE, estimator = "robust", rho = NULL, logdet = "auto",
                se = NULL, subset = NULL, na.action = getOption("na.action", "na.omit"), id = NULL,
                coords = NULL, hac_neighbours = NULL, row_sums = NULL, effects = NULL, time = NULL,
                dynamic = FALSE, random = FALSE, weights = NULL, endogenous = NULL,
                instruments = NULL, cluster = NULL, hac_cutoff = NULL, knots = NULL,
                hac_lags = NULL, hac_kernel = NULL,
                W_durbin = NULL, # nolint: object_name_linter.
                family = "gaussian", censor = c(0, Inf), missing_response = NULL,
                small_sample = TRUE, ...) {
  check_model_dots(...)
  fit_model(specify(
    "sar", match.call(), formula, data, W, durbin = durbin, small_sample = small_sample,
    estimator = if (!missing(estimator)) estimator, se = se, subset = rlang::enquo0(subset),
    weights = rlang::enquo0(weights), na.action = na.action, id = id, time = time,
    effects = effects, dynamic = dynamic, random = random, cluster = cluster, knots = knots,
    rho = rho, logdet = logdet, row_sums = row_sums, endogenous = endogenous,
    instruments = instruments, coords = coords, hac_neighbours = hac_neighbours,
    hac_cutoff = hac_cutoff, hac_lags = hac_lags, hac_kernel = hac_kernel, W_durbin = W_durbin,
    family = family, censor = if (!missing(censor)) censor, missing_response = missing_response
  ))
}

#' @rdname sar
#' @export
sdm <- function(formula, data, W, ...) {
  fit <- if ("durbin" %in% ...names()) {
    sar(formula, data, W, ...)
  } else {
    sar(formula, data, W, durbin = TRUE, ...)
  }
  fit$call <- match.call()
  fit
}

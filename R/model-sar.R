#' Spatial lag and spatial Durbin models
#'
#' `sar()` fits \deqn{y = \rho W y + X \beta + W X \theta + e.} The Durbin terms \eqn{W X \theta}
#' are optional; `sdm()` includes them. Most calls need only `formula`, `data` and `W`. Read the
#' effects of the regressors from [impacts()], not from the coefficients.
#'
#' @section Estimators:
#' The default is quasi-maximum likelihood that is robust to heteroskedasticity, after Liu and Yang
#' (2015). Unlike maximum likelihood, it is not biased by unequal variances, or by dummies or smooth
#' terms that absorb a spatial pattern. The numbers are equations of `vignette("methods")`.
#'
#' | `estimator` | Method | `se`, with the default first |
#' |---|---|---|
#' | `"robust"` | Robust quasi-ML (5.1) | `"robust"` (5.3) |
#' | `"ml"` | Maximum likelihood | `"expected"` (3.2), `"observed"`, `"qml"` (3.3) |
#' | `"2sls"` | Two-stage least squares (6.1) | `"hc"` (White's), `"classical"`, `"hac"` (6.2) |
#'
#' An argument that only one estimator has selects it, as `endogenous` does two-stage least squares.
#' `"qml"` allows for skewness and kurtosis, but not for heteroskedasticity.
#'
#' @section Data and weights:
#' Rows of `data` are matched to the units of `W` by `id`, or else by a column or the row names that
#' hold just the ids of `W`. Otherwise row i is unit i. An `offset()` enters before the spatial
#' feedback.
#'
#' A regressor that is made from the response is refused unless it is `endogenous`. A stored lag of
#' the response is recognised only if it uses `W` itself.
#'
#' With islands, or with binary or spectral weights, the rows of `W` have unequal sums, and
#' estimates would change with the origin of a variable. So the row sums become the regressor
#' `lag.(Intercept)`.
#'
#' @section Accuracy:
#' `logdet = "auto"` computes \eqn{\log|I - \rho W|} exactly up to 4,000 units, and wherever else
#' that is cheap. Otherwise a series keeps \eqn{\rho} within 1% of its standard error, and standard
#' errors and impacts within 0.1%. `"eigen"` (at most 10,000 units) and `"sparse"` (a factor of at
#' most 400 million entries) are always exact. Beyond 1,000 units, the robust estimator's random
#' probes leave an error of 0.5% in standard errors, and about 1.5% of one in estimates.
#'
#' @section Endogenous regressors:
#' The square or the Durbin lag of an endogenous regressor is endogenous too. `summary()` gives each
#' first-stage F (12.6), with a warning below 10, and tests of overidentification and exogeneity.
#'
#' @param formula A formula, read as [lm()] reads it. It may have [smooth terms][semisar_smooths].
#' @param data A data frame, tibble, data.table, or sf or sp object.
#' @param W Spatial weights, or anything that [as_weights()] takes, or a [weights_set()].
#' @param durbin,W_durbin,rho,row_sums **The spatial terms.** See also [semisar_several].
#'   * `durbin`: a flag to lag every regressor, or a one-sided formula of the terms to lag. `~ 1 +
#'     x` lags the intercept too.
#'   * `W_durbin`: other weights for those terms.
#'   * `rho`: a number at which to hold \eqn{\rho}, one for each matrix; or a one-sided formula of
#'     variables with which it varies.
#'   * `row_sums`: a flag that forces or forbids the row sums as a regressor.
#' @param estimator,logdet **The method.**
#'   * `estimator`: a string, `"robust"`, `"ml"`, `"2sls"` or, in a dynamic panel, `"corrected_ml"`.
#'   * `logdet`: a string, `"auto"`, `"eigen"`, `"sparse"` or `"series"`.
#' @param se,cluster,small_sample **Standard errors.**
#'   * `se`: a string from the table below. [semisar_panels] has those for panels.
#'   * `cluster`: a one-sided formula of one or two groupings, such as `~ state + year`, within
#'     which the errors may be correlated in any way.
#'   * `small_sample`: a flag. Allow for [a small map or few clusters][semisar_intervals]?
#' @param subset,id,weights,missing_response,na.action **The rows.** See also [semisar_missing].
#'   * `subset`: a logical vector, row numbers or row names, evaluated in `data`.
#'   * `id`: a string or one-sided formula that names the column with the ids of `W`.
#'   * `weights`: positive case weights, inversely proportional to the error's variance as in
#'     [lm()]. They are numbers evaluated in `data`, a one-sided formula or a column's name.
#'   * `missing_response`: a string. Incomplete rows stay in `W`; `"keep"` also shows them in
#'     `fitted()`, and `"drop"` cuts them.
#'   * `na.action`: a function, [na.omit()], [na.exclude()] or [na.fail()].
#' @param coords,hac_neighbours,hac_cutoff,hac_kernel,hac_lags **Errors correlated by distance,**
#'   with `se = "hac"`. Section 6 of the methods has the defaults.
#'   * `coords`: coordinates as in [weights_knn()], for each row or each unit. By default those of
#'     `W`, or else distance counts its links.
#'   * `hac_neighbours`: a whole number, the neighbour at which the kernel ends.
#'   * `hac_cutoff`: a positive number, the distance at which it ends instead; kilometres for
#'     degrees.
#'   * `hac_kernel`: a string, `"bartlett"`, `"flat_top"` or `"uniform"`.
#'   * `hac_lags`: a whole number or `Inf`, over how many periods errors are correlated.
#' @param effects,time,dynamic,random **Effects and panels.** See [semisar_panels].
#'   * `effects`: a one-sided formula of factors with fixed effects, such as `~ state + year`.
#'   * `time`: a string, the column with the period of a panel whose units are `id`.
#'   * `dynamic`: a flag to add last period's response and its spatial lag, or `"time"` or `"space"`
#'     for one of them.
#'   * `random`: a flag. Give each unit a random effect?
#' @param endogenous,instruments **Instruments.** One-sided formulas of the endogenous regressors
#'   and of their outside instruments. Each term joins the model as it is written.
#' @param knots **Smooth terms.** A named list of knots, as in [mgcv::gam()].
#' @param family,censor **Limited outcomes.** See [semisar_outcomes].
#'   * `family`: a string, `"gaussian"`, `"probit"`, `"ordered"`, `"tobit"` or `"poisson"`; or the
#'     family `binomial("probit")` or `poisson`.
#'   * `censor`: the lower and upper limit of a tobit or of counts. Two numbers, or a formula such
#'     as `~ cbind(0, ceiling)`.
#' @param ... For `sdm()`, further arguments of `sar()`. Otherwise not used.
#' @return A fit of class `semisar_linear`, or with a `family` `semisar_outcome`; see [semisar_fit].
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

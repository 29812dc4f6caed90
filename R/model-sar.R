#' Spatial lag and spatial Durbin models
#'
#' `sar()` fits \deqn{y = \rho W y + X \beta + W X \theta + e} by maximum likelihood, the
#' recentred score or two-stage least squares; `vignette("estimators")` says which to use. The
#' Durbin terms \eqn{W X \theta} are optional; `sdm()` includes them by default.
#' Read the effects of the regressors from [impacts()], not from the coefficients.
#'
#' @section Data and weights:
#' Row i of `data` is unit i of `W`, unless `id` matches them. Without `id` there is a warning if
#' the row names, a column or the geometry of `data` show the units of `W` in another order. Columns
#' of integer64 or with units count as plain numbers, and `.` leaves out geometry and other lists.
#'
#' Units with missing values or outside
#' `subset` are removed from `W`, which is then normalised again in its own style. A unit without
#' neighbours has a lag of zero. Messages report both. An `offset()` is added to the right-hand
#' side, before the spatial feedback.
#'
#' If the rows of `W` have unequal sums, as with islands or binary weights, \eqn{\rho} changes when
#' a constant is added to the response, or when a logged response changes its unit. `row_sums =
#' TRUE` ends that.
#'
#' @section Warnings of bias:
#' Fitting warns where the estimate itself is badly off.
#' * Islands in row-standardised weights move \eqn{\rho} by over 0.1 and two standard errors.
#' * In a cross-section, so many links lead to units without complete data that \eqn{\rho} or
#'   \eqn{\lambda} is biased by over 0.02 and a standard error. For units outside `subset`,
#'   `summary()` says so instead. Other models are judged by the slope of \eqn{f} or a Durbin term.
#' * A regressor is made from the response, as its lag by other weights is. If that lag was stored
#'   as a column beforehand, it is recognised only when it uses `W` itself.
#'
#' @section Log-determinant:
#' The likelihood needs \eqn{\log|I - \rho W|}. `"eigen"` (Ord 1975; at most 10,000 units) and
#' `"sparse"` (a factorisation of at most 400 million entries) are exact. `"series"` combines exact
#' traces with random probes from a fixed stream of its own. It works until `rho` is within 1% of
#' its standard error of the exact estimate, and standard errors and impacts within 0.1%, and turns
#' to `"sparse"` if it cannot get there. `"auto"` is exact whenever the predicted cost of
#' factorising is small, and up to 4,000 units; for dense weights that are symmetric but for their
#' row sums, it then takes the eigenvalues. `summary()` prints the route and its estimated error.
#'
#' @section The robust estimator:
#' Maximum likelihood centres its score by one number, \eqn{tr(G) / n} with
#' \eqn{G = W (I - \rho W)^{-1}}. That fails when the errors have unequal variances, or when a
#' smooth term absorbs part of the spatial pattern. `estimator = "robust"` centres each unit by its
#' own. With \eqn{R} the matrix that gives the residuals \eqn{e} from \eqn{y - \rho Wy}, it solves
#' \deqn{e'RWy = \sum_i d_i e_i^2, \quad d = diag(R'RG) / diag(RR'),}
#' and takes the first root from the maximum of the likelihood. If there is none, it stops with an
#' error. The idea is that of Liu and Yang (2015), whose own form changes with the origin of y.
#'
#' Its covariance takes each unit's variance from its own residual, as HC3 does. Impacts, tables,
#' Wald tests and confidence intervals for predictions follow it. There is no likelihood or AIC.
#'
#' Up to 1,000 units everything is exact. Beyond that, random probes are added until their standard
#' error is 0.5% of the fit's standard errors. Estimates stay exact on an exact route with no smooth
#' term and one weights matrix; otherwise the probes aim at 1.5% of a standard error. `summary()`
#' prints the errors reached. The probes follow the units, so the order of the rows has no effect,
#' beyond the error of the series where that is the route.
#'
#' @section Standard errors:
#' For maximum likelihood, `"expected"` (the default) and `"observed"` invert the information
#' matrix. `"qml"` (Lee 2004) allows for skewness and kurtosis, but not for heteroskedasticity.
#'
#' Two-stage least squares uses the instruments \eqn{[X, WX, W^2 X]}, where \eqn{X} includes any
#' Durbin terms. `"classical"` (the default) divides by n - k, `"hc"` is White's covariance, and
#' `"hac"` (Kelejian and Prucha 2007) also allows for correlation between nearby units. Its kernel
#' is triangular, and reaches zero at each unit's `hac_neighbours`-th nearest neighbour. Without
#' coordinates, distance is the number of steps along the links of `W`. With `hac_cutoff` it reaches
#' zero at that distance for all units, as in Conley (1999). On a few hundred units such errors are
#' too small; see `vignette("estimators")`. [semisar_fit] gives the distribution that tests
#' and intervals use.
#'
#' @section Endogenous regressors:
#' Every term that holds the variables of an endogenous one is endogenous too, such as its square or
#' its Durbin lag. The `instruments` join the exogenous regressors in \eqn{X} above, and so are
#' lagged with them. `summary()` gives three kinds of test.
#' * The first-stage F of each endogenous regressor and of \eqn{Wy}, conditional on the others
#'   (Sanderson and Windmeijer 2016). Unless `se` is `"classical"`, it is the effective F of Montiel
#'   Olea and Pflueger (2013) for that covariance. Below 10 there is a warning.
#' * Sargan's or Hansen's test of overidentification.
#' * A test that the regressors are exogenous after all: the Wald test of their first-stage
#'   residuals, added to the model.
#'
#' @param formula A formula, read as [lm()] reads it. It may have [smooth terms][semisar_smooths].
#' @param data A data frame, tibble, data.table, or sf or sp object.
#' @param W Spatial weights, or anything that [as_weights()] takes.
#' @param durbin `TRUE` to lag every regressor, `FALSE` for none, or a one-sided formula of the
#'   terms to lag, which need not be in `formula`. The intercept is lagged only if written out, as
#'   in `~ 1 + x`.
#' @param estimator A string: `"ml"`, `"robust"` or `"2sls"`. The last is the default with
#'   `endogenous`, `cluster` or `hac_cutoff`, which only it takes.
#' @param rho A number at which to hold \eqn{\rho}, or `NULL` to estimate it. Not for `"2sls"`.
#' @param logdet A string: `"auto"`, `"eigen"`, `"sparse"` or `"series"`.
#' @param se A string that picks the covariance, or `NULL` for the estimator's default. A panel also
#'   has `"cluster"`.
#' @param subset A logical vector, row numbers or row names, evaluated in `data`.
#' @param na.action A function: [na.omit()], [na.exclude()] or [na.fail()].
#' @param id A string: the column of `data` that holds the ids of `W`. The rows may then come in
#'   any order, and units of `W` that are not in the data are dropped. See [as_weights()] for when
#'   two spellings are one id.
#' @param coords For `se = "hac"`, coordinates as in [weights_knn()], one row for each row of
#'   `data`. By default those of `W`.
#' @param hac_neighbours For `se = "hac"`, a whole number. The default is twice the fourth root of
#'   n, rounded up.
#' @param row_sums A flag. `TRUE` adds the row sums of `W` as the regressor `lag.(Intercept)`. For
#'   row-standardised weights, that gives islands an intercept of their own.
#' @param effects A one-sided formula of factors whose fixed effects are absorbed, such as
#'   `~ state + year`, or `NULL`. See [semisar_panels] for this and the next three.
#' @param time A string: the column of `data` that holds the period of a panel whose units are `id`.
#' @param dynamic A flag: add last period's response and its spatial lag?
#' @param random A flag: give each unit of the panel a random effect?
#' @param weights Case weights, evaluated in `data`: a positive number for each row, to which the
#'   variance of its error is inversely proportional, as in [lm()]. A one-sided formula or the name
#'   of a column also serves. Not with `effects`, `dynamic` or `random`.
#' @param endogenous,instruments One-sided formulas of the endogenous regressors, which need not be
#'   repeated in `formula`, and of their instruments from outside the model. Each is added as it
#'   is written, so name `log(p)` if the model has no plain `p`.
#' @param cluster A one-sided formula of a grouping, such as `~ state`, within which the errors may
#'   be correlated in any way.
#' @param hac_cutoff A positive number: the distance at which the kernel of `se = "hac"` reaches
#'   zero, in the units of the coordinates, or in kilometres for degrees.
#' @param knots A named list of the knots of some variables of the [smooth terms][semisar_smooths],
#'   as in [mgcv::gam()], or `NULL`. For a cyclic basis, two knots are the ends of the cycle.
#' @param ... For `sdm()`, further arguments of `sar()`. Otherwise not used: an argument of another
#'   package gives an error with our spelling.
#' @return A fit of class `semisar_linear`; see [semisar_fit] for its methods.
#' @references
#' Conley, T. G. (1999). GMM estimation with cross sectional dependence. *Journal of Econometrics*
#' 92, 1-45.
#'
#' Kelejian, H. H. and Prucha, I. R. (2007). HAC estimation in a spatial framework. *Journal of
#' Econometrics* 140, 131-154.
#'
#' Lee, L.-F. (2004). Asymptotic distributions of quasi-maximum likelihood estimators for spatial
#' autoregressive models. *Econometrica* 72, 1899-1925.
#'
#' Liu, S. F. and Yang, Z. (2015). Modified QML estimation of spatial autoregressive models with
#' unknown heteroskedasticity and nonnormality. *Regional Science and Urban Economics* 52, 50-70.
#'
#' Montiel Olea, J. L. and Pflueger, C. (2013). A robust test for weak instruments. *Journal of
#' Business and Economic Statistics* 31, 358-369.
#'
#' Ord, K. (1975). Estimation methods for models of spatial interaction. *Journal of the American
#' Statistical Association* 70, 120-126.
#'
#' Sanderson, E. and Windmeijer, F. (2016). A weak instrument F-test in linear IV models with
#' multiple endogenous variables. *Journal of Econometrics* 190, 212-221.
#' @family models
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' summary(fit)
#' impacts(fit)
#'
#' summary(update(fit, estimator = "robust"))
#' sdm(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb, estimator = "2sls", se = "hc")
#' @export
sar <- function(formula, data, W, durbin = FALSE, estimator = "ml", rho = NULL, logdet = "auto",
                se = NULL, subset = NULL, na.action = getOption("na.action", "na.omit"), id = NULL,
                coords = NULL, hac_neighbours = NULL, row_sums = FALSE, effects = NULL, time = NULL,
                dynamic = FALSE, random = FALSE, weights = NULL, endogenous = NULL,
                instruments = NULL, cluster = NULL, hac_cutoff = NULL, knots = NULL, ...) {
  if (missing(estimator) && any_given(endogenous, cluster, hac_cutoff)) estimator <- "2sls"
  estimator <- check_choice(estimator, c("ml", "2sls", "robust"))
  se <- check_se(se, estimator, cluster, hac_cutoff)
  logdet <- check_logdet(logdet)
  if (!is.null(rho)) rho <- check_number(rho)
  if (!is.null(rho) && estimator == "2sls") {
    abort("argument", "`rho` can be fixed only with `estimator = \"ml\"` or \"robust\". Remove it.")
  }
  request <- frame_request()
  frame <- build_frame(request, durbin)
  name <- if (!isFALSE(durbin) && has_durbin(frame$design)) "SDM" else "SAR"
  fit_model(
    new_model("semisar_linear", name, frame, match.call(), estimator, se),
    core_problem(frame, lag = frame$weights$matrix, rho = rho, logdet = logdet),
    kernel = robust_kernel(se, frame, coords, hac_neighbours, hac_cutoff)
  )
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

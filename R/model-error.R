#' Spatial error, combined and SLX models
#'
#' These are special cases of \deqn{y = \rho W y + X \beta + W X \theta + u, \quad u = \lambda M u +
#' e.} `sar_error()` has no \eqn{\rho}: it is the SEM, or with Durbin terms the SDEM. `sarar()` has
#' both parameters: the SAC, or the GNS. `slx()` has neither.
#'
#' The default estimator is the robust one of [sar()], which for `slx()` is least squares with the
#' HC3 covariance. `"gmm"`, which `endogenous` selects, is that of Kelejian and Prucha (2010) and
#' also allows for heteroskedasticity.
#'
#' @param formula,data,W A formula, a data frame and spatial weights, as in [sar()].
#' @param durbin,W_durbin,row_sums,logdet,cluster,small_sample,knots,family,censor,... As in
#'   [sar()].
#' @param subset,id,weights,missing_response,na.action As in [sar()].
#' @param coords,hac_neighbours,hac_cutoff,hac_kernel,hac_lags As in [sar()].
#' @param effects,time,dynamic,random As in [sar()].
#' @param endogenous,instruments As in [sar()].
#' @param W_error Weights: \eqn{M}, by default `W` or the first of a set.
#' @param estimator A string: `"robust"`, `"ml"` or `"gmm"`. For `slx()`, `"robust"`, `"ols"`, or
#'   with `endogenous` `"2sls"`. A dynamic panel also has `"corrected_ml"`.
#' @param se A string, or `NULL` for the estimator's default: `"robust"`; `"expected"`, `"observed"`
#'   or `"qml"` for maximum likelihood; `"hc"` for GMM; `"classical"`, `"hc"` or `"hac"` for
#'   `"ols"`. With two different matrices, `"qml"` is limited to 20,000 units. A panel also has
#'   `"cluster"`, and `slx()` the further kinds in [semisar_panels].
#' @inherit sar return
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' error <- sar_error(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' both <- sarar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' anova(error, both)
#' impacts(slx(CRIME ~ INC + HOVAL, columbus, col.gal.nb))
#' @export
sar_error <- function(formula, data, W, durbin = FALSE, estimator = "robust", logdet = "auto",
                      se = NULL, subset = NULL, na.action = getOption("na.action", "na.omit"),
                      id = NULL, effects = NULL, time = NULL, dynamic = FALSE, random = FALSE,
                      weights = NULL, endogenous = NULL, instruments = NULL, cluster = NULL,
                      knots = NULL, W_durbin = NULL, # nolint: object_name_linter.
                      family = "gaussian", censor = c(0, Inf), missing_response = NULL,
                      row_sums = NULL, small_sample = TRUE, ...) {
  check_model_dots(...)
  fit_model(specify(
    "sar_error", match.call(), formula, data, W, durbin = durbin, small_sample = small_sample,
    estimator = if (!missing(estimator)) estimator, se = se, subset = rlang::enquo0(subset),
    weights = rlang::enquo0(weights), na.action = na.action, id = id, time = time,
    effects = effects, dynamic = dynamic, random = random, cluster = cluster, knots = knots,
    logdet = logdet, endogenous = endogenous, instruments = instruments, W_durbin = W_durbin,
    family = family, censor = if (!missing(censor)) censor, missing_response = missing_response,
    row_sums = row_sums
  ))
}

#' @rdname sar_error
#' @export
sarar <- function(formula, data, W, W_error = W, durbin = FALSE, # nolint: object_name_linter.
                  estimator = "robust", logdet = "auto", se = NULL, subset = NULL,
                  na.action = getOption("na.action", "na.omit"), id = NULL, row_sums = NULL,
                  effects = NULL, time = NULL, dynamic = FALSE, random = FALSE, weights = NULL,
                  endogenous = NULL, instruments = NULL, cluster = NULL,
                  knots = NULL, W_durbin = NULL, # nolint: object_name_linter.
                  missing_response = NULL, small_sample = TRUE, ...) {
  check_model_dots(...)
  fit_model(specify(
    "sarar", match.call(), formula, data, W, durbin = durbin, small_sample = small_sample,
    estimator = if (!missing(estimator)) estimator, se = se, subset = rlang::enquo0(subset),
    weights = rlang::enquo0(weights), na.action = na.action, id = id, time = time,
    effects = effects, dynamic = dynamic, random = random, cluster = cluster, knots = knots,
    logdet = logdet, row_sums = row_sums, endogenous = endogenous, instruments = instruments,
    W_error = if (!missing(W_error)) W_error, W_durbin = W_durbin,
    missing_response = missing_response
  ))
}

#' @rdname sar_error
#' @export
slx <- function(formula, data, W, durbin = TRUE, se = NULL, subset = NULL,
                na.action = getOption("na.action", "na.omit"), id = NULL, coords = NULL,
                hac_neighbours = NULL, estimator = "robust", effects = NULL, time = NULL,
                dynamic = FALSE, random = FALSE, weights = NULL, cluster = NULL, hac_cutoff = NULL,
                knots = NULL, endogenous = NULL, instruments = NULL, hac_lags = NULL,
                hac_kernel = NULL, W_durbin = NULL, # nolint: object_name_linter.
                row_sums = NULL, missing_response = NULL, small_sample = TRUE,
                family = "gaussian", censor = c(0, Inf), ...) {
  check_model_dots(...)
  fit_model(specify(
    "slx", match.call(), formula, data, W, durbin = durbin, small_sample = small_sample,
    estimator = if (!missing(estimator)) estimator, se = se, subset = rlang::enquo0(subset),
    weights = rlang::enquo0(weights), na.action = na.action, id = id, time = time,
    effects = effects, dynamic = dynamic, random = random, cluster = cluster, knots = knots,
    coords = coords, hac_neighbours = hac_neighbours, hac_cutoff = hac_cutoff, hac_lags = hac_lags,
    hac_kernel = hac_kernel, endogenous = endogenous, instruments = instruments,
    W_durbin = W_durbin, row_sums = row_sums, missing_response = missing_response,
    family = family, censor = if (!missing(censor)) censor
  ))
}

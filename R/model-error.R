#' Spatial error, combined and SLX models
#'
#' The alternatives against which a lag model is usually tested. They are special cases of
#' \deqn{y = \rho W y + X \beta + W X \theta + u, \quad u = \lambda M u + e.}
#' `sar_error()` has no \eqn{\rho}: it is the SEM, or with Durbin terms the SDEM. `sarar()` has both
#' parameters: the SAC, or with Durbin terms the GNS. `slx()` has neither, and is fitted by least
#' squares.
#'
#' The likelihood of `sarar()` can have two peaks, with the roles of \eqn{\rho} and \eqn{\lambda}
#' nearly exchanged. The whole range of both is searched, and the highest peak is returned.
#'
#' `estimator = "gmm"` is the two-step estimator of Kelejian and Prucha (2010). Unlike maximum
#' likelihood, it and its standard errors remain valid under heteroskedasticity. Its instruments
#' are \eqn{[X, WX, W^2 X]} for `sarar()`, with their lags by \eqn{M} if that differs from \eqn{W},
#' and \eqn{X} for `sar_error()`, which adds any `instruments` with their first two lags. It is the
#' default with `endogenous` or `cluster`. With `cluster`, its moments use only the links between
#' clusters, so that correlation within one does not bias \eqn{\lambda}.
#'
#' `estimator = "robust"` is valid under heteroskedasticity too, and needs no instruments. It
#' recentres the score of \eqn{\lambda} as well as that of \eqn{\rho}.
#'
#' See [sar()] for the treatment of data and weights, the log-determinant, the robust estimator and
#' the standard errors.
#'
#' @inheritParams sar
#' @param W_error The weights \eqn{M} of the error process, in any form that `W` may have.
#' @param estimator A string: `"ml"`, `"robust"` or `"gmm"`. For `slx()`, `"ols"`, or `"robust"` for
#'   the same estimates with the HC3 covariance.
#' @param se A string, or `NULL` for the first choice: `"expected"`, `"observed"` or `"qml"` for
#'   maximum likelihood; `"hc"` for GMM; `"classical"`, `"hc"`, `"hac"` or `"robust"` for `slx()`.
#'   With two different matrices, `"qml"` is limited to 20,000 units. A panel also has
#'   `"cluster"`.
#' @inherit sar return
#' @references
#' Kelejian, H. H. and Prucha, I. R. (2010). Specification and estimation of spatial autoregressive
#' models with autoregressive and heteroskedastic disturbances. *Journal of Econometrics* 157,
#' 53-67.
#' @family models
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' error <- sar_error(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' both <- sarar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' anova(error, both)
#' impacts(slx(CRIME ~ INC + HOVAL, columbus, col.gal.nb))
#' @export
sar_error <- function(formula, data, W, durbin = FALSE, estimator = "ml", logdet = "auto",
                      se = NULL, subset = NULL, na.action = getOption("na.action", "na.omit"),
                      id = NULL, effects = NULL, time = NULL, dynamic = FALSE, random = FALSE,
                      weights = NULL, endogenous = NULL, instruments = NULL, cluster = NULL,
                      knots = NULL, ...) {
  if (missing(estimator) && any_given(endogenous, cluster)) estimator <- "gmm"
  estimator <- check_choice(estimator, c("ml", "gmm", "robust"))
  se <- check_se(se, estimator, cluster)
  logdet <- check_logdet(logdet)
  request <- frame_request()
  frame <- build_frame(request, durbin)
  name <- if (has_durbin(frame$design)) "SDEM" else "SEM"
  fit_model(
    new_model("semisar_linear", name, frame, match.call(), estimator, se),
    core_problem(frame, error = frame$weights$matrix, logdet = logdet)
  )
}

#' @rdname sar_error
#' @export
sarar <- function(formula, data, W, W_error = W, durbin = FALSE, # nolint: object_name_linter.
                  estimator = "ml", logdet = "auto", se = NULL, subset = NULL,
                  na.action = getOption("na.action", "na.omit"), id = NULL, row_sums = FALSE,
                  effects = NULL, time = NULL, dynamic = FALSE, random = FALSE, weights = NULL,
                  endogenous = NULL, instruments = NULL, cluster = NULL,
                  knots = NULL, ...) {
  if (missing(estimator) && any_given(endogenous, cluster)) estimator <- "gmm"
  estimator <- check_choice(estimator, c("ml", "gmm", "robust"))
  se <- check_se(se, estimator, cluster)
  logdet <- check_logdet(logdet)
  request <- frame_request()
  frame <- build_frame(request, durbin, error_weights = if (!identical(W_error, W)) W_error)
  name <- if (!isFALSE(durbin) && has_durbin(frame$design)) "GNS" else "SAC"
  fit_model(
    new_model("semisar_linear", name, frame, match.call(), estimator, se),
    core_problem(frame, frame$weights$matrix, error_matrix(frame), logdet = logdet)
  )
}

#' @rdname sar_error
#' @export
slx <- function(formula, data, W, durbin = TRUE, se = NULL, subset = NULL,
                na.action = getOption("na.action", "na.omit"), id = NULL, coords = NULL,
                hac_neighbours = NULL, estimator = "ols", effects = NULL, time = NULL,
                dynamic = FALSE, random = FALSE, weights = NULL, cluster = NULL, hac_cutoff = NULL,
                knots = NULL, ...) {
  # Least squares is its own recentred score, so only the covariance changes.
  estimator <- check_choice(estimator, c("ols", "robust"))
  se <- check_se(se, estimator, cluster, hac_cutoff)
  request <- frame_request()
  frame <- build_frame(request, durbin)
  fit_model(
    new_model("semisar_linear", "SLX", frame, match.call(), "ols", se), core_problem(frame),
    kernel = robust_kernel(se, frame, coords, hac_neighbours, hac_cutoff)
  )
}

#' Smooth terms
#'
#' The formula of any model may have the smooth terms of mgcv, which need not be attached. See
#' `vignette("smooths")`.
#'
#' | Term | Gives |
#' |---|---|
#' | `s(x)` | A curve, which holds its straight line |
#' | `s(u, by = z)` | A coefficient of z that varies with u, or a curve for each level |
#' | `s(long, lat)` | A surface, in two variables on one scale |
#' | `te(x, z)`, `ti(x, z)` | A surface on any scales, or only the interaction |
#'
#' `k`, `bs`, `m`, `fx` and `pc` are as in [mgcv::s()], for numeric variables. Without `k`, the
#' basis of `s()` grows until the penalty decides the smoothness, which takes a fit for each size.
#' `durbin` lags a smooth as \eqn{W f(x)}, with a function of its own.
#'
#' Each term gets its smoothness by restricted maximum likelihood. With `estimator = "ml"` and `rho
#' = 0`, the fit is `mgcv::gam(method = "REML")`. Bands cover at their level on average over the
#' data. They include the uncertainty in the spatial parameters, the smoothness and the level, and
#' so are wider than mgcv's.
#'
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ s(LSTAT) + s(RM) + CRIM, boston.c, boston.soi)
#' summary(fit)
#' plot(fit)
#' impacts(fit)
#' @name semisar_smooths
NULL

#' Smooth terms
#'
#' The formula of any model may have the smooth terms of mgcv, which need not be attached.
#' `vignette("smooths")` has an example.
#'
#' | Term | Gives |
#' |---|---|
#' | `s(x)` | A curve, centred over the data |
#' | `s(u, by = z)` | A coefficient of z that varies with u. For a factor, a curve for each level. |
#' | `s(long, lat)` | A surface, in two variables on one scale |
#' | `s(long, lat, by = z)` | A coefficient that varies over the map |
#' | `te(x, z)`, `ti(x, z)` | A surface in two variables on any scales, or only their interaction |
#'
#' `k`, `bs`, `m`, `fx` and `pc` are as in [mgcv::s()], for numeric variables, and the models take
#' `knots` as [mgcv::gam()] does. So `s(month, bs = "cc")` with `knots = list(month = c(0.5, 12.5))`
#' joins December to January. `t2()` and the bases for groups, such as `"re"`, are not offered.
#'
#' Without `k`, the basis of `s()` starts at mgcv's size and grows until the penalty decides the
#' smoothness, equation (8.6). That takes a fit for each size. Give `k` to hold it.
#'
#' A smooth holds its straight line, so do not also add that as a term. `durbin` lags a smooth as
#' \eqn{W f(x)}, with a function of its own.
#'
#' [smooth_terms()] and [plot()][plot.semisar_fit] show the functions, and [impacts()] their
#' effects with the spillover.
#'
#' @section Estimation and bands:
#' Each term gets its smoothness by restricted maximum likelihood (REML), allowing for unequal
#' variances. With `estimator = "ml"` and `rho = 0`, the fit is `mgcv::gam(method = "REML")`. A
#' smooth of the coordinates competes with \eqn{\rho} for the same pattern, which biases the
#' likelihood's estimate down, and not the default's.
#'
#' Bands cover at their level on average over the data, not at each point. They include the
#' uncertainty in the spatial parameters, the smoothness and the level, and so are wider than
#' mgcv's. `summary()` tests that each term is zero, and says when a given `k` may be too small.
#'
#' @inherit sar references
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ s(LSTAT) + s(RM) + CRIM, boston.c, boston.soi)
#' summary(fit)
#' plot(fit)
#' impacts(fit)
#' @name semisar_smooths
NULL

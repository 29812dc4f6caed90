#' Fits in other packages
#'
#' | Package | Gives | Spillover |
#' |---|---|---|
#' | emmeans, marginaleffects | Means, contrasts and slopes of the response | Included |
#' | insight, parameters, sandwich, car, lmtest, mice | Coefficients and their tests | Left out |
#' | modelsummary, texreg | Coefficients, or the rows of [impacts()] | In impacts only |
#'
#' A function that would take a fit for one by `lm()`, such as a bootstrap of rows, is refused with
#' the reason.
#'
#' @section emmeans and marginaleffects:
#' Both take linear models that are not dynamic. A row gets the mean prediction over the map if
#' every unit had its values, so the slope of a linear term is its total impact. With `spillover =
#' FALSE` in emmeans, or `type = "trend"` in marginaleffects, it is the coefficient.
#'
#' With fixed effects, emmeans gives only contrasts, and marginaleffects holds the effects at their
#' average. marginaleffects needs `df = df.residual(fit)` for Student's t. Its release 1.0.0 needs R
#' 4.4.
#'
#' @section Another covariance:
#' The arguments `vcov`, `vcov.` and `white.adjust` take a matrix or a function. sandwich, and so a
#' name such as `"HC3"` or a formula of clusters, serves only [slx()] and two-stage
#' least squares: other scores have terms that join neighbours. The degrees of freedom stay the
#' fit's, so with few clusters give `cluster` to the model.
#'
#' @section Tests and tables:
#' `car::Anova()` tests each term with its Durbin lag, and `car::vif()` includes the lags. Wald
#' tests take the fit's [reference distribution][semisar_fit] unless `test = "Chisq"` is given. For
#' robust or clustered fits, `lmtest::lrtest()` gives a Wald test. `exponentiate` leaves the spatial
#' parameters alone. Pass `compare_parameters()` the results of `model_parameters()`.
#'
#' @examplesIf all(sapply(c("spData", "emmeans"), requireNamespace, quietly = TRUE))
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ CHAS + RM, boston.c, boston.soi)
#' emmeans::emmeans(fit, ~CHAS)
#' @name semisar_others
NULL

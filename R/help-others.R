#' Fits in other packages
#'
#' Methods for sandwich, emmeans, marginaleffects, insight, parameters, modelsummary, texreg, car
#' and lmtest. None needs anything to be attached.
#'
#' | Package | Gives | Spillover |
#' |---|---|---|
#' | emmeans, marginaleffects | Means, contrasts and slopes of the response | Included |
#' | insight, parameters, sandwich, car, lmtest | Coefficients and their tests | Left out |
#' | modelsummary, texreg | A fit's coefficients, or the rows of [impacts()] | In impacts only |
#'
#' @section emmeans and marginaleffects:
#' Both predict for rows that have no place on the map. A row gets the mean of [predict()] over the
#' map if every unit had that row's values. The slope of a linear term is then its total impact. For
#' direct and indirect effects, or where slopes or \eqn{\rho} differ between units, use [impacts()],
#' which keeps each unit in its place.
#'
#' With `spillover = FALSE` in emmeans, or `type = "trend"` in marginaleffects, a row gets its
#' trend, with any Durbin terms held at their means. A slope is then the coefficient.
#'
#' They take linear models, with or without smooth terms, that are not dynamic. With fixed effects,
#' emmeans gives no means, and no contrasts between levels that the effects absorb. marginaleffects
#' holds the effects at their average, whose error it includes. What depends on an empty cell or an
#' absorbed term is `NA`. A bootstrap of rows would part them from their neighbours, and is refused.
#' marginaleffects needs `df = df.residual(fit)` for Student's t, and below 30 a message says so.
#' Its release 1.0.0 does not run before R 4.4.
#'
#' @section Another covariance:
#' `vcov` in `tidy()`, insight, parameters, modelsummary and marginaleffects, `vcov.` in emmeans and
#' car, and `white.adjust` in car replace the covariance of the coefficients. They take a matrix, a
#' function, a formula of clusters, or a name such as `"HC3"`. The last two need a fit that sandwich
#' serves. The degrees of freedom stay the fit's, so with few clusters give `cluster` to the model.
#'
#' `model_parameters()` also honours `exponentiate`, `p_adjust`, `keep`, `drop` and a `ci_method` of
#' `"wald"`, `"residual"` or `"normal"`. Other arguments that would change a result are refused.
#' `compare_parameters()` knows only a fixed list of classes, so pass it the results of
#' `model_parameters()`. `exponentiate` leaves the spatial parameters alone. Functions that would
#' take a fit for one by `lm()` are refused: `bootstrap_parameters()`, `standardize_parameters()`,
#' `check_heteroscedasticity()` and `compare_performance()`. `mice::pool()` works.
#'
#' @section sandwich:
#' `estfun()`, `bread()`, `vcovHC()` and `vcovCL()` serve [slx()] and two-stage least squares, whose
#' estimates solve a sum of independent scores. The score of a spatial likelihood or of GMM has
#' quadratic terms that join neighbours, and a sandwich of it would be wrong. Those fits give an
#' error, as does the default, which is robust already. `vcovCL()` is refused if it would read the
#' rows in another order than the fit's. Its types HC2 and HC3, and `vcovPC()`, take the scores from
#' the model matrix, and so are refused beside absorbed effects or instruments.
#'
#' @section car and lmtest:
#' `car::Anova()` gives Wald tests of type II or III, each term with its Durbin lag. `car::vif()` is
#' that of the regressors and their lags. `car::linearHypothesis()` and lmtest's `waldtest()`,
#' `lrtest()` and `coeftest()` use the fit's own estimates. For robust or clustered fits, `lrtest()`
#' gives the Wald test of [anova()][anova.semisar_fit]. Wald tests take the fit's
#' [reference distribution][semisar_fit] unless `test = "Chisq"` is given. `lmtest::bptest()`,
#' `jtest()` and their kin would test least squares, and so refuse; see [spatial_tests()].
#' @examplesIf all(sapply(c("spData", "emmeans"), requireNamespace, quietly = TRUE))
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ CHAS + RM, boston.c, boston.soi)
#' emmeans::emmeans(fit, ~CHAS)
#' @name semisar_others
NULL

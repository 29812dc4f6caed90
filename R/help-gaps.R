#' Missing values, and units that are left out
#'
#' A unit with a missing value still exists, and still affects its neighbours. Cutting it from `W`
#' would give them the wrong lags, and pull \eqn{\rho} towards zero. So it stays in the map without
#' an equation of its own, and what is unknown about it is absorbed like a fixed effect. That is
#' right if being missing does not depend on the errors. It may depend on the regressors.
#'
#' @section What is kept:
#' A row may lack its response, a regressor, its case weight, an instrument, an effect or a
#' cluster. In a panel with one `W`, a unit that has no row in some periods is unknown in them. A
#' list of weights by period says which units truly did not exist.
#'
#' A gap costs one or two equations, and in [sar_nonlinear()] that of every row whose \eqn{Wy} is
#' unknown. Section 17 of `vignette("methods")` has the formulas.
#'
#' @section What is cut:
#' Units outside `subset`, and units that have no row in the data, are cut from `W`, which is then
#' normalised again in its own style. So are incomplete rows where the model cannot keep them:
#'
#' * with a `family`, rows that lack more than the response;
#' * with differencing, the nonlinear likelihood or the kernel smoother;
#' * in a dynamic panel with `estimator = "corrected_ml"` or a fixed `rho`;
#' * with random effects beside case weights or weights by period;
#' * where too few equations would be left.
#'
#' A cut is harmless for a compact region. If it would bias \eqn{\rho}, \eqn{\lambda} or the
#' average slope of \eqn{f} by over 0.02 and a standard error, the fit stops. A model without those
#' is judged by its Durbin terms. Then either keep the rows, with `NA` for the response, or confirm
#' the smaller map with `missing_response = "drop"`. That cuts every incomplete row, as other
#' software does.
#'
#' @section After the fit:
#' [nobs()] counts the equations. [residuals()] and [fitted()] have those rows, as in [lm()], and
#' are padded under [na.exclude()]. With `missing_response = "keep"` they have every row in the map,
#' and `fitted()` predicts each missing response from all the others.
#'
#' [predict()][predict.semisar_fit] covers the whole map, and `type = "blup"` gives those
#' predictions. For a training set, make the responses of the test set `NA`. A row that lacks a
#' regressor has no prediction. For its neighbours', the regressor has its median.
#'
#' Impacts average over the whole map, and such a row has the mean slope of the others. In a
#' [counterfactual()] it takes any change that all the others share, and otherwise none.
#'
#' Models whose gaps cost different numbers of equations have likelihoods that cannot be compared.
#' `AIC()` then warns, and `anova()` gives a Wald test.
#'
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(baltimore, package = "spData")
#' W <- weights_knn(baltimore[c("X", "Y")], 5)
#' baltimore$PRICE[seq(1, 211, 4)] <- NA
#' fit <- sar(log(PRICE) ~ AGE + SQFT, baltimore, W)
#' nobs(fit)
#' head(predict(fit, type = "blup"))
#' @name semisar_missing
NULL

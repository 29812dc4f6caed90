#' Missing values, and units that are left out
#'
#' A unit with a missing value still affects its neighbours. Cutting it from `W` would give them the
#' wrong lags, and pull \eqn{\rho} towards zero. So it stays in the map, without an equation of its
#' own. That is right if being missing does not depend on the errors. A gap costs one or two
#' equations, and in [sar_nonlinear()] that of every neighbour.
#'
#' @section What is cut:
#' Units outside `subset`, or without a row in a cross-section, are cut from `W`, which is then
#' normalised again. So are incomplete rows where the model cannot keep them:
#'
#' * with a `family`, rows that lack more than the response;
#' * with differencing, the nonlinear likelihood or the kernel smoother;
#' * in a dynamic panel with `estimator = "corrected_ml"` or a fixed `rho`;
#' * with random effects beside case weights or weights by period;
#' * where too few equations would be left.
#'
#' If a cut would bias the spatial terms by over 0.02 and a standard error, the fit stops. Then keep
#' the rows with `NA` for the response, or confirm the smaller map with `missing_response = "drop"`,
#' which cuts every incomplete row.
#'
#' @section After the fit:
#' [nobs()] counts the equations, and [residuals()] and [fitted()] have those rows. With
#' `missing_response = "keep"` they have every row in the map.
#'
#' [predict()][predict.semisar_fit] covers the whole map, and `type = "blup"` predicts each missing
#' response from the others. So for a training set, make the test set's responses `NA`. A row that
#' lacks a regressor has no prediction. It counts with the median in its neighbours' predictions,
#' with the mean slope in impacts, and in a [counterfactual()] with any change that all others
#' share.
#'
#' Models whose gaps differ have likelihoods that cannot be compared. `AIC()` then warns, and
#' `anova()` gives a Wald test.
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

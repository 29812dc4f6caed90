#' Several weights matrices, and a rho that varies
#'
#' [sar()], [sdm()], [sarar()] and [sar_varying()] fit \deqn{y = \sum_k \rho_k W_k y + X \beta + e}
#' where the \eqn{W_k} are a set of weights, or one matrix whose rows are scaled by some variables.
#' Dynamic panels and [glr_test()] take one \eqn{\rho}. See `vignette("which-w")`.
#'
#' @section A set of weights:
#' `W = weights_set(geography = W1, trade = W2)` gives the parameters `rho.geography` and
#' `rho.trade`. In a cross-section, a plain named list does too. Each matrix is matched to the rows
#' by `id`, or else to the first by its ids or by position. `summary()` also gives the sum of the
#' \eqn{\rho}, which is better determined where matrices overlap.
#'
#' `W_durbin` lags the regressors in place of `W`, and makes `durbin = TRUE` the default. A set
#' gives a lag for each member, such as `lag.near.x`. A dynamic model then has no path of impacts.
#'
#' @section A rho that varies:
#' | `rho =` | Feedback | Parameters |
#' |---|---|---|
#' | `~ region` | One for each level of a factor | `rho.regionEast`, ... |
#' | `~ income` | A line in the variable | `rho.(Intercept)`, `rho.income` |
#' | `~ s(income, k = 4)` | A curve; see [smooth_terms()] | Those of an unpenalised spline |
#'
#' A unit's \eqn{\rho} multiplies its own spatial lag, and `summary()` tests that it is constant.
#' The terms, of at most 50 columns, count as exogenous. They join the regressors, so that nothing
#' depends on the origin of the response.
#'
#' @examples
#' points <- cbind(runif(300), runif(300))
#' set <- weights_set(near = weights_knn(points, 5), club = weights_groups(rep(1:60, 5)))
#' d <- data.frame(x = rnorm(300), east = points[, 1] > 0.5)
#' d$y <- sar_simulate(set, mean = d$x, rho = c(0.4, 0.2))
#' summary(sar(y ~ x, d, set))
#'
#' regimes <- sar(y ~ x, d, set$near, rho = ~east)
#' impacts(regimes, by = ~east)
#' @param ... Named weights, in any form that [as_weights()] takes or as lists by period. Or one
#'   named list of them.
#' @return A named list of class `sar_weights_set`.
#' @name semisar_several
NULL

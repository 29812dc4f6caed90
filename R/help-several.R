#' Several weights matrices, and a rho that varies
#'
#' Any model with a linear lag fits \deqn{y = \sum_k \rho_k W_k y + X \beta + e} where the \eqn{W_k}
#' are a set of weights, or one matrix whose rows are scaled by some variables. That is [sar()],
#' [sdm()], [sarar()] and [sar_varying()], by any estimator, beside `effects`, random effects,
#' static panels, case weights and smooth terms. `vignette("which-w")` has examples, and section 15
#' of `vignette("methods")` the equations.
#'
#' @section A set of weights:
#' `W = weights_set(geography = W1, trade = W2)` gives the parameters `rho.geography` and
#' `rho.trade`. Each matrix is matched to the rows by `id`, or else to the first by its own ids or
#' by position. A matrix that is a combination of the others is an error. In [sarar()] the errors
#' follow the first matrix, or `W_error`.
#'
#' `summary()` gives the sum of the \eqn{\rho}. Where matrices overlap, the data determine that sum
#' much better than its parts, and `summary()` says when they are too alike. Rings from
#' [weights_distance()] and exact orders from [weights_contiguity()] share no links.
#'
#' @section A rho that varies:
#' | `rho =` | Feedback | Parameters |
#' |---|---|---|
#' | `~ region` | One for each level of a factor | `rho.regionEast`, ... |
#' | `~ income` | A line in the variable | `rho.(Intercept)`, `rho.income` |
#' | `~ s(income)` | A curve, with a band in [smooth_terms()] and `plot()` | Those of a spline |
#'
#' The \eqn{\rho} of a unit multiplies its own spatial lag. `summary()` tests that it is constant.
#' The terms of `rho` join the regressors, so that nothing depends on the origin of the response.
#' They count as exogenous. `s()` is a natural spline with no penalty, and `s(income, k = 4)` sets
#' its number of parameters.
#'
#' @section Other weights for the Durbin terms:
#' In every model, `W_durbin` lags the regressors in place of `W`, and makes `durbin = TRUE` the
#' default. A set gives a lag for each member, such as `lag.near.x`. So does a set as `W`.
#'
#' @section After the fit:
#' Impacts follow \eqn{(I - \sum_k \rho_k W_k)^{-1}}, and an order of neighbour is a power of that
#' sum. `impacts(fit, by = ~ region)` averages over the units of each regime. [anova()] tests one
#' matrix against its set, and [compare_weights()] sets candidates side by side.
#'
#' @section Limits:
#' * Dynamic panels, the nonlinear model and [glr_test()] take one \eqn{\rho}.
#' * With `W_durbin`, a dynamic model has short-run and long-run impacts but no path between them.
#' * `rho` has at most 50 columns.
#' * Up to 1,000 units everything is exact. Beyond that, unless a factorisation is cheap or
#'   `logdet = "sparse"`, random probes leave an error of at most 1% of a standard error in each
#'   \eqn{\rho}, which `summary()` prints.
#' @examples
#' points <- cbind(runif(300), runif(300))
#' set <- weights_set(near = weights_knn(points, 5), club = weights_groups(rep(1:60, 5)))
#' d <- data.frame(x = rnorm(300), east = points[, 1] > 0.5)
#' d$y <- sar_simulate(set, mean = d$x, rho = c(0.4, 0.2))
#' summary(sar(y ~ x, d, set))
#'
#' regimes <- sar(y ~ x, d, set$near, rho = ~east)
#' impacts(regimes, by = ~east)
#' @name semisar_several
NULL

#' Intervals and tests in small samples
#'
#' An estimate plus or minus 1.96 standard errors covers too rarely on a map of 50 units, or with a
#' dozen clusters. The models allow for that by default, in `summary()`, `confint()`, [impacts()],
#' [counterfactual()], tables and plots. A test of one coefficient rejects just where its interval
#' leaves out zero. `small_sample = FALSE` turns all of it off, for comparison with other software.
#' The likelihood keeps its published covariance either way.
#'
#' @section Small maps:
#' The interval of \eqn{\rho} or \eqn{\lambda} is like a profile interval: it is not symmetric, and
#' stays admissible. Slopes, impacts and counterfactuals take the union of their intervals over the
#' values of \eqn{\rho} in it, so a total impact may have an infinite limit. The statistic in a
#' table is then not the estimate over its standard error. Beyond a level of 99.5%, limits and
#' p-values are extrapolated.
#'
#' The plain interval serves where the two nearly agree, as beyond 3,000 rows. It also serves
#' several \eqn{\rho}, fits with `cluster`, predictions, and the impacts of single units.
#'
#' @section Few clusters, and kernels:
#' Residuals are smaller than errors, most of all in the clusters that determine a coefficient. The
#' clustered, the spatial HAC and Driscoll and Kraay's covariance are scaled up to make up for that,
#' and each coefficient has Student's t on its own degrees of freedom. An impact has the least of
#' those of its coefficients. A joint test has one less than the number of clusters.
#'
#' If one cluster alone determines a coefficient, as when one state is treated, its residuals say
#' nothing of that coefficient's error. The variance then comes from the other clusters, on the
#' assumption that all are alike, and `summary()` says so.
#'
#' @section Clusters of neighbours:
#' Errors that are correlated within a state look like a spatial lag. With `cluster`, the robust
#' estimator therefore learns \eqn{\rho} only from the regressors and from the links that cross a
#' border, and its estimates change. An error model needs such links.
#'
#' @section Short dynamic panels:
#' The covariance is a jackknife over the units. If the score of \eqn{\tau} has no root, the
#' estimate is the point where it comes nearest to one, its interval is wide, and `summary()` says
#' so.
#'
#' @references Section 18 of `vignette("methods")` has the equations and their sources.
#' `vignette("estimators")` has the coverage and the width of these intervals on real maps.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' confint(fit)
#' confint(update(fit, small_sample = FALSE))
#' @name semisar_intervals
NULL

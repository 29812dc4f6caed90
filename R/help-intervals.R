#' Intervals and tests in small samples
#'
#' An estimate plus or minus 1.96 standard errors covers too rarely on a map of 50 units, or with a
#' dozen clusters. All our summaries, impacts, tables and plots allow for that, except those of the
#' likelihood. `small_sample = FALSE` turns it off. Section 18 of `vignette("methods")` has the
#' equations.
#'
#' **Small maps.** The interval of \eqn{\rho} or \eqn{\lambda} is like a profile interval, and is
#' not symmetric. Slopes, impacts and counterfactuals take the union of their intervals over it, so
#' a total impact may have an infinite limit, and a statistic is not the estimate over its standard
#' error. Levels beyond 99.5% are extrapolated. The plain interval serves beyond 3,000 rows, and for
#' several \eqn{\rho}, `cluster`, predictions and single units.
#'
#' **Few clusters, and kernels.** The covariance is scaled up, since residuals are smaller than
#' errors. Each coefficient has Student's t on its own degrees of freedom, an impact the least of
#' its coefficients', and a joint test one less than the number of clusters. If one cluster alone
#' determines a coefficient, its variance assumes that the clusters are alike, and `summary()` says
#' so.
#'
#' **Clusters of neighbours.** Errors that are correlated within a state look like a spatial lag. So
#' with `cluster`, the robust estimator learns \eqn{\rho} only from the regressors and from links
#' that cross a border. An error model needs such links.
#'
#' **Short dynamic panels** have a jackknife over the units.
#'
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' confint(fit)
#' confint(update(fit, small_sample = FALSE))
#' @name semisar_intervals
NULL

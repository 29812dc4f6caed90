#' Test whether the spatial effect is linear
#'
#' Tests the linear SAR, \eqn{f(Wy) = \alpha + \rho Wy}, against the nonlinear one. The
#' summary of a default fit has a Wald test that allows for any errors.
#'
#' The default statistic is our own: the gain from a natural cubic spline in \eqn{Wy}, with knots at
#' its quartiles. `"yatchew"` is that of Debarsy and Verardi (2010), whose published p-value, from
#' the normal distribution, can be far from its level; see `vignette("nonlinear")`. The bootstrap,
#' equation (12.7) of `vignette("methods")`, draws responses from the linear SAR, and repeats the
#' first stage for each.
#'
#' The default draws hold their level if the errors are symmetric or share one distribution. Errors
#' that are both skewed and unequal can still look like a curve, on a large map whose units have few
#' neighbours.
#'
#' The test takes curvature in a regressor for curvature in \eqn{f}. Before you trust a rejection,
#' repeat it with smooth terms in the formula, such as `s(x)`. The test takes their whole basis.
#'
#' @param fit A fit from [sar_nonlinear()].
#' @param statistic A string: `"spline"` or `"yatchew"`. The second fits by differencing, if `fit`
#'   is by another estimator.
#' @param B A whole number: how many replicates. With `"yatchew"`, 0 gives the normal p-value.
#' @param bootstrap A string. `"permuted"` shuffles the signs of the residuals. `"wild"` gives each
#'   a random sign, which allows for unequal variances but not for skewness, and `"null"` also
#'   scales it up for its leverage. `"residual"` draws from the residuals with replacement, which
#'   allows for skewness but not for unequal variances.
#' @param cl A cluster from [parallel::makeCluster()] whose nodes have this package, or `NULL`. For
#'   a given seed the result is the same with any cluster or number of threads. Only the last digits
#'   can differ, where the nodes have another BLAS or other settings of it.
#' @return An `htest` of class `semisar_test`, whose `replicates` is the numeric vector of bootstrap
#'   statistics. [plot()][plot.semisar_test] draws them.
#' @inherit sar_nonlinear references
#' @examples
#' W <- weights_lattice(20, 20)
#' d <- data.frame(x = rnorm(400, sd = 2))
#' d$y <- sar_simulate(W, mean = d$x, f = function(v) tanh(v) / 2, sd = 0.3)
#' fit <- sar_nonlinear(y ~ x, d, W)
#' linearity_test(fit)
#' linearity_test(fit, "yatchew", B = 0)
#' @export
linearity_test <- function(fit, statistic = "spline", B = 999, bootstrap = "permuted", cl = NULL) {
  fit <- check_fit(fit, "semisar_nonlinear", "sar_nonlinear()")
  statistic <- check_choice(statistic, c("spline", "yatchew"))
  count <- check_count(B, lowest = if (statistic == "yatchew") 0 else 1, highest = 1e7)
  bootstrap <- check_resample(bootstrap)
  if (statistic == "yatchew") fit <- differenced_fit(fit)
  control <- fit$estimator != "differencing" || !is.null(fit$first_stage)
  problem <- weights_order_problem(fit$frame)
  null <- core(cpp_fit_likelihood(problem, "observed"))
  method <- paste(c(spline = "Spline", yatchew = "Yatchew's")[[statistic]], "test of linearity")
  job <- list(
    problem = problem, statistic = statistic, rho = null$terms$rho$value,
    rho_error = rho_error(core_variance(null), fit$frame$weights$matrix), mean = null$mean,
    residuals = null$innovations, control = control, diff_order = fit$diff_order
  )
  if (bootstrap == "null" || has_fixed_effects(fit$frame)) {
    job$residuals <- restored_residuals(problem, job$residuals)
  }
  job$problem$clusters <- if (bootstrap %in% c("wild", "null")) fit$frame[["panel"]]$unit
  result <- if (count > 0) run_bootstrap(job, count, bootstrap, cl)
  observed <- if (statistic == "spline") {
    c("relative fall" = result$observed)
  } else {
    ratio <- mean(null$innovations^2) / fit$difference_variance
    c(V = sqrt(fit$diff_order * as.double(stats::nobs(fit))) * (ratio - 1))
  }
  test <- bootstrap_test(fit, observed, result$replicates, method, "f is not linear", bootstrap)
  if (count > 0) return(test)
  test$parameter <- NULL
  test$method <- paste0(method, ", normal p-value")
  test$p.value <- stats::pnorm(unname(observed), lower.tail = FALSE)
  test
}

# Yatchew's statistic takes its error variance from the differences.
differenced_fit <- function(fit) {
  if (fit$estimator == "differencing") return(fit)
  if (is_grouped(fit$frame) || has_smooths(fit$frame)) {
    abort(
      "argument", "Yatchew's statistic needs differencing, which takes no `effects`, panel or ",
      "smooth terms. Use the default statistic."
    )
  }
  refitted_by(fit, "differencing")
}

# How far the replicates' estimates of rho will spread. Without a `variance`, as they would at
# rho = 0 with no help from the regressors.
rho_error <- function(variance, w) {
  if (isTRUE(variance > 0)) sqrt(variance) else 1 / sqrt(sum(w@x^2))
}

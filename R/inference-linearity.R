#' Test whether the spatial effect is linear
#'
#' Tests the linear SAR, \eqn{f(Wy) = \alpha + \rho Wy}, against the nonlinear one.
#'
#' The default statistic is our own: the relative fall in the residual sum of squares when a natural
#' cubic spline in \eqn{Wy}, with knots at its quartiles, replaces \eqn{Wy} in the regression on the
#' regressors and the control function.
#'
#' `"yatchew"` is the statistic of Debarsy and Verardi (2010),
#' \eqn{V = \sqrt{mn} (s^2_{lin} - s^2_{diff}) / s^2_{diff}}, which compares the error variances of
#' the linear and the differenced fit. Its published p-value, from the upper tail of the normal
#' distribution, can be far from its level; see `vignette("nonlinear")`.
#'
#' The bootstrap draws responses from the linear SAR fitted by maximum likelihood, and repeats the
#' first stage for each. The p-value is (1 + the replicates at least as large) / (B + 1).
#'
#' Skewed errors look like a curve where a unit's own error is a large part of its \eqn{Wy}, so the
#' draws have to keep the skewness as well as each unit's variance. The default keeps the size of
#' each residual, and shuffles the signs among the \eqn{\sqrt{n}} or so that are nearest in size.
#' That holds its level if the errors are symmetric or share one distribution. Errors that are both
#' skewed and unequal can still mislead it, on a large map whose units have few neighbours.
#'
#' The test takes curvature in a regressor for curvature in \eqn{f}. Before you trust a rejection,
#' repeat it with smooth terms in the formula, such as `s(x)`. The test takes their whole basis.
#'
#' @param fit A fit from [sar_nonlinear()].
#' @param statistic A string: `"spline"` or `"yatchew"`.
#' @param B A whole number: how many replicates. With `"yatchew"`, 0 gives the normal p-value.
#' @param bootstrap A string. `"permuted"` shuffles the signs of the residuals. `"wild"` gives each
#'   a random sign, which allows for unequal variances but not for skewness, and `"null"` also
#'   scales it up for its leverage. `"residual"` draws from the residuals with replacement, which
#'   allows for skewness but not for unequal variances.
#' @param cl A cluster from [parallel::makeCluster()] whose nodes have this package, or `NULL`. For
#'   a given seed the result is the same with any cluster or number of threads.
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
  check_fit(fit, "semisar_nonlinear", "sar_nonlinear()")
  statistic <- check_choice(statistic, c("spline", "yatchew"))
  count <- check_count(B, lowest = if (statistic == "yatchew") 0 else 1, highest = 1e7)
  bootstrap <- check_resample(bootstrap)
  control <- fit$estimator != "differencing" || !is.null(fit$first_stage)
  if (statistic == "yatchew" && fit$estimator != "differencing") {
    abort("argument", "Yatchew's statistic needs a fit by differencing. Use the default statistic.")
  }
  problem <- weights_order_problem(fit$frame)
  null <- core(cpp_fit_likelihood(problem, "observed"))
  method <- paste(c(spline = "Spline", yatchew = "Yatchew's")[[statistic]], "test of linearity")
  job <- list(
    problem = problem, statistic = statistic, rho = null$rho$value,
    rho_error = rho_error(null$covariance, problem$lag_weights), mean = null$mean,
    residuals = null$innovations, control = control, diff_order = fit$diff_order
  )
  if (bootstrap == "null" || has_fixed_effects(fit$frame)) {
    job$residuals <- restored_residuals(problem, job$residuals)
  }
  job$problem$clustered <- !is.null(fit$frame[["panel"]]) && bootstrap %in% c("wild", "null")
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

# How far the replicates' estimates of rho will spread. Without a covariance, as they would at
# rho = 0 with no help from the regressors.
rho_error <- function(covariance, w) {
  if (isTRUE(covariance[1] > 0)) sqrt(covariance[1]) else 1 / sqrt(sum(w@x^2))
}

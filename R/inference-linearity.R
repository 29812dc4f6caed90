#' Test whether the spatial effect is linear
#'
#' Tests the linear SAR against the nonlinear one. The default, which `summary()` gives too, is a
#' score test of whether the linear SAR's residuals bend with a forecast of \eqn{Wy}. It allows for
#' any independent errors, and for omitted lags of the regressors.
#'
#' Curvature in a regressor can pass for curvature in \eqn{f}. Before you trust a rejection, repeat
#' it with smooth terms such as `s(x)`.
#'
#' @section Bootstrap tests:
#' `"yatchew"` is the statistic of Debarsy and Verardi (2010), whose normal p-value can be far from
#' its level. `"spline"` is the gain from a natural spline in \eqn{Wy}; `B`, `bootstrap` and `cl`
#' select it. The default draws hold their level if the errors are symmetric or share one
#' distribution. Errors that are both skewed and unequal can look like a curve.
#'
#' @param fit A fit from [sar_nonlinear()].
#' @param statistic A string: `"score"`, `"spline"` or `"yatchew"`.
#' @param B A whole number: how many replicates. With `"yatchew"`, 0 gives the normal p-value.
#' @param bootstrap A string. `"permuted"` shuffles the signs of the residuals. `"wild"` draws each
#'   sign, which ignores skewness, and `"null"` also scales for leverage. `"residual"` resamples,
#'   which ignores unequal variances.
#' @param cl A cluster from [parallel::makeCluster()], or `NULL`. The result does not depend on it.
#' @return An `htest` of class `semisar_test`, whose `replicates` are any bootstrap statistics.
#'   `plot()` draws it against its null distribution.
#' @examples
#' W <- weights_lattice(20, 20)
#' d <- data.frame(x = rnorm(400, sd = 2))
#' d$y <- sar_simulate(W, mean = d$x, f = function(v) tanh(v) / 2, sd = 0.3)
#' fit <- sar_nonlinear(y ~ x, d, W)
#' linearity_test(fit)
#' linearity_test(fit, "yatchew", B = 0)
#' @export
linearity_test <- function(fit, statistic = "score", B = 999, bootstrap = "permuted", cl = NULL) {
  fit <- check_fit(fit, "semisar_nonlinear", "sar_nonlinear()")
  resamples <- !missing(B) || !missing(bootstrap) || !missing(cl)
  if (resamples && missing(statistic)) statistic <- "spline"
  statistic <- check_choice(statistic, c("score", "spline", "yatchew"))
  if (statistic != "score") return(bootstrap_linearity(fit, statistic, B, bootstrap, cl))
  if (resamples) {
    abort("argument", "The score test has no bootstrap. Leave out `B`, `bootstrap` and `cl`.")
  }
  row <- linearity_rows(fit)$linearity
  if (is.null(row)) {
    abort(
      "fit", "Beside the lags of the regressors, these data are too few for the score test. Use ",
      "fewer regressors, or `statistic = \"yatchew\"`."
    )
  }
  structure(
    list(
      statistic = c(Chisq = row$statistic), parameter = c(df = row$df), p.value = row$p.value,
      method = row$test, alternative = "f is not linear", data.name = deparse1(stats::formula(fit)),
      replicates = numeric()
    ),
    class = c("semisar_test", "htest")
  )
}

# The spatial lags that the model lacks, of its regressors and of its smooths' straight parts.
omitted_lags <- function(frame) {
  design <- frame$design
  straight <- lapply(Filter(function(smooth) !smooth$lagged, design[["smooths"]]), function(one) {
    frame$basis[, one$columns[one$kept <= design$splines[[one$spline]]$unpenalised], drop = FALSE]
  })
  is_own <- frame$estimable & lag_numbers(design) == 0 &
    !colnames(frame$x) %in% design[["row_sums"]]
  lags <- lag_by(
    frame$weights$matrix, do.call(cbind, c(list(frame$x[, is_own, drop = FALSE]), straight))
  )
  lags[, adds_to_span(frame, model_columns(frame), lags), drop = FALSE]
}

# Rows for a table of tests, or NULL where the data cannot give one: of `linearity`, and that the
# omitted `lags` are zero beside a curve.
linearity_rows <- function(fit) {
  frame <- fit$frame
  lags <- omitted_lags(frame)
  x <- cbind(estimable_columns(frame), frame[["basis"]], lags)
  if (ncol(x) + 10 > within_df(frame)) return(NULL)
  problem <- with_plain_weights(frame, from_curve_origin(frame, spatial_problem(frame, x = x)))
  score <- tryCatch(core(cpp_linearity_score(problem)), semisar_error_fit = function(error) NULL)
  if (is.null(score) || is.na(score$statistic)) return(NULL)
  added <- ncol(x) - ncol(lags) + seq_len(ncol(lags))
  name <- "Score test of linearity, given the lags of X"
  list(
    linearity = wald_test_row(fit, name, score$statistic, score$df),
    lags = if (ncol(lags) > 0) {
      wald <- wald_form(score$slopes[added], score$covariance[added, added])
      wald_test_row(fit, "Wald test of omitted lags of X", wald, ncol(lags))
    }
  )
}

bootstrap_linearity <- function(fit, statistic, B, bootstrap, cl) {
  count <- check_count(B, lowest = if (statistic == "yatchew") 0 else 1, highest = 1e7)
  bootstrap <- check_resample(bootstrap)
  if (!is.null(fit$frame[["case_weights"]])) {
    abort("argument", "The bootstrap tests take no case weights. Use the default, a score test.")
  }

  if (statistic == "yatchew") fit <- differenced_fit(fit)
  control <- fit$estimator != "differencing" || !is.null(fit$first_stage)
  frame <- fit$frame
  if (statistic == "spline") frame$basis <- cbind(frame[["basis"]], omitted_lags(frame))
  problem <- weights_order_problem(frame)

  null <- core(cpp_fit_likelihood(problem, "observed"))
  method <- paste(c(spline = "Spline", yatchew = "Yatchew's")[[statistic]], "test of linearity")
  job <- list(
    problem = problem, statistic = statistic, rho = null$terms$rho$value,
    rho_error = rho_error(core_variance(null), fit$frame$weights$matrix), mean = null$mean,
    residuals = null$innovations, control = control, diff_order = fit$diff_order
  )
  if (bootstrap == "null" || absorbs_any(fit$frame)) {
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

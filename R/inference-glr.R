#' Generalised likelihood ratio tests for varying coefficients
#'
#' Tests whether there is a spatial lag, or whether coefficients vary at all.
#'
#' The statistic T is the gain in profile log-likelihood from the null model to the full one, both
#' at the bandwidth of the fit. Under `"no_lag"` the null model has \eqn{\rho = 0}. Under
#' `"constant"`, our own extension, it gives the chosen terms constant coefficients.
#'
#' A bandwidth chosen from the response would make the test of constancy reject too often. So if the
#' fit's was cross-validated, that test uses the rule of thumb instead. The result's `bandwidth`
#' holds the one used.
#'
#' The bootstrap draws responses from the fitted null model, and recomputes T. The p-value is (1 +
#' the replicates at least as large) / (B + 1). T comes from the likelihood whichever estimator made
#' the fit. `vignette("estimators")` gives size and power. In a panel with `se = "cluster"`, all
#' the residuals of a unit get one random sign, which keeps their correlation over time.
#'
#' @param fit A fit from [sar_varying()].
#' @param hypothesis A string: `"no_lag"` or `"constant"`.
#' @param B A whole number: how many replicates.
#' @param terms For `"constant"`, a character vector or one-sided formula of the varying terms or
#'   columns to test. By default all, with the intercept, which is named `"(Intercept)"`.
#' @param bootstrap A string: where the errors come from. `"null"` takes each unit's residual in the
#'   null model, scaled up for its leverage, with a random sign, and holds its size under unequal
#'   variances. `"residual"` draws from the centred residuals of the full model with replacement, as
#'   published, and `"wild"` gives those a random sign. `"permuted"` is `"null"` with the signs of
#'   [linearity_test()].
#' @inheritParams linearity_test
#' @inherit linearity_test return
#' @inherit sar_varying references
#' @examples
#' W <- weights_lattice(15, 15)
#' d <- data.frame(x = rnorm(225), z = rnorm(225), u = runif(225))
#' d$y <- sar_simulate(W, mean = d$x + sin(2 * pi * d$u) * d$z, rho = 0.3)
#' fit <- sar_varying(y ~ x, d, W, varying = ~z, index = ~u)
#' glr_test(fit)
#' glr_test(fit, "constant", terms = "z")
#' @export
glr_test <- function(fit, hypothesis = "no_lag", B = 999, terms = NULL, bootstrap = "null",
                     cl = NULL) {
  check_fit(fit, "semisar_varying", "sar_varying()")
  hypothesis <- check_choice(hypothesis, c("no_lag", "constant"))
  count <- check_count(B, highest = 1e7)
  bootstrap <- check_resample(bootstrap)
  fit <- likelihood_for_test(fit, hypothesis)
  null <- if (hypothesis == "no_lag") no_lag_null(fit, terms) else constant_null(fit, terms)
  job <- c(null$job, list(
    problem = fitted_problem(fit, held = NULL), statistic = hypothesis, mean = null$fit$mean,
    residuals = if (bootstrap %in% c("null", "permuted")) {
      restored_residuals(null$job$null, null$fit$innovations)
    } else {
      standard_residuals(fit)
    }
  ))
  # A unit's residuals keep their signs together, and so their correlation over time.
  job$problem$clustered <- !is.null(fit$frame[["panel"]]) && bootstrap != "residual"
  result <- run_bootstrap(job, count, bootstrap, cl)
  gain <- fit$log_likelihood - null$fit$log_likelihood
  share <- contrast_count(fit$frame) / stats::nobs(fit)
  test <- bootstrap_test(
    fit, c(T = if (has_fixed_effects(fit$frame)) share * result$observed else gain),
    share * result$replicates, "Generalised likelihood ratio test", null$alternative, bootstrap
  )
  test$bandwidth <- fit$bandwidth
  test$method <- sprintf("%s, bandwidth %.4g", test$method, fit$bandwidth)
  test
}

# Cross-validation picks a small bandwidth just when the noise looks like variation, which doubles
# the size of a test for variation. The rule of thumb does not look at the response.
likelihood_for_test <- function(fit, hypothesis) {
  selected <- hypothesis == "constant" && fit$bandwidth_rule == "cv"
  if (!selected && has_likelihood(fit)) return(fit)
  if (selected) fit <- mean_by_rule(fit)
  result <- core(cpp_fit_likelihood(fitted_problem(fit, held = NULL), "none"))
  fit$residuals <- unstandardised(fit$frame, result$innovations)
  replace(fit, "log_likelihood", result$log_likelihood)
}

no_lag_null <- function(fit, terms) {
  if (!is.null(terms)) {
    abort("argument", "`terms` applies only to `hypothesis = \"constant\"`. Add that, or drop it.")
  }
  if (!is_estimated(fit, "rho")) {
    abort("argument", "`rho` is fixed in this fit, so it cannot be tested. Refit without `rho`.")
  }
  problem <- core_problem(fit$frame, absorbed = mean_absorbed(fit))
  list(
    fit = core(cpp_fit_likelihood(problem, "none")),
    job = list(rho = 0, rho_error = rho_error(NULL, fit$frame$weights$matrix), null = problem),
    alternative = "rho is not 0"
  )
}

constant_null <- function(fit, terms) {
  frame <- fit$frame
  tested <- tested_columns(frame, terms)
  if (!is.null(frame[["splines"]]) && !any(frame$splines$kept[2, tested])) {
    abort("argument", "The effects absorb the functions of these `terms`. Test other ones.")
  }
  frame$x <- cbind(frame$z[, tested, drop = FALSE], frame$x)
  frame$z <- if (!all(tested)) frame$z[, !tested, drop = FALSE]
  problem <- fitted_problem(mean_of_frame(fit, with_estimable(frame)), held = NULL)
  null <- core(cpp_fit_likelihood(problem, "observed"))
  covariance <- if (is_estimated(fit, "rho")) null$covariance
  list(
    fit = null,
    job = list(
      rho = null$rho$value, rho_error = rho_error(covariance, frame$weights$matrix), null = problem
    ),
    alternative = paste(
      "a coefficient among", listing(colnames(fit$frame$z)[tested]), "varies with",
      index_name(frame$design)
    )
  )
}

tested_columns <- function(frame, terms) {
  columns <- colnames(frame$z)
  if (is.null(terms)) return(rep(TRUE, length(columns)))
  labels <- c("(Intercept)", labels(frame$design$formulas$varying))[attr(frame$z, "assign") + 1]
  wanted <- terms
  if (inherits(terms, "formula") && length(terms) == 2) {
    wanted <- c(if (writes_intercept(terms[[2]])) "(Intercept)", labels(stats::terms(terms)))
  }
  if (!is.character(wanted) || length(wanted) == 0 || !all(wanted %in% c(columns, labels))) {
    refuse_argument("terms", paste("among the varying terms", listing(unique(labels), "\"")), terms)
  }
  columns %in% wanted | labels %in% wanted
}

#' Generalised likelihood ratio tests for varying coefficients
#'
#' Tests whether there is a spatial lag, or whether coefficients vary at all, by the gain in profile
#' log-likelihood and a bootstrap.
#'
#' A smoothness chosen from the data would make the test of constancy reject too often. So that test
#' takes the `bandwidth` of the rule of thumb, or a small basis without a penalty. In a clustered
#' panel, all the residuals of a unit share one random sign.
#'
#' @param fit A fit from [sar_varying()].
#' @param hypothesis A string: `"no_lag"` or `"constant"`.
#' @param B A whole number: how many replicates.
#' @param terms For `"constant"`, a character vector or one-sided formula of the varying terms to
#'   test. By default all, with `"(Intercept)"`.
#' @param bootstrap A string, as in [linearity_test()]. `"null"` holds its size under unequal
#'   variances. `"residual"` is the paper's, and like `"wild"` takes the residuals of the full
#'   model.
#' @param cl As in [linearity_test()].
#' @inherit linearity_test return
#' @examples
#' W <- weights_lattice(15, 15)
#' d <- data.frame(x = rnorm(225), z = rnorm(225), u = runif(225))
#' d$y <- sar_simulate(W, mean = d$x + sin(2 * pi * d$u) * d$z, rho = 0.3)
#' fit <- sar_varying(y ~ x, d, W, varying = ~z, index = ~u)
#' plot(glr_test(fit))
#' glr_test(fit, "constant", terms = "z")
#' @export
glr_test <- function(fit, hypothesis = "no_lag", B = 999, terms = NULL, bootstrap = "null",
                     cl = NULL) {
  fit <- check_fit(fit, "semisar_varying", "sar_varying()")
  hypothesis <- check_choice(hypothesis, c("no_lag", "constant"))
  if (!identical(rho_names(fit), "rho")) {
    abort(
      "argument", "The bootstrap of this test is for one rho. With several, summary() tests that ",
      "all are zero, and anova() tests a fit by sar() against this one."
    )
  }
  count <- check_count(B, highest = 1e7)
  bootstrap <- check_resample(bootstrap)
  if (has_smooths(fit$frame) && hypothesis == "constant") fit <- with_short_splines(fit, terms)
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
  job$problem$clusters <- if (bootstrap != "residual") fit$frame[["panel"]]$unit
  result <- run_bootstrap(job, count, bootstrap, cl)
  gain <- fit$log_likelihood - null$fit$log_likelihood
  share <- within_df(fit$frame) / stats::nobs(fit)
  test <- bootstrap_test(
    fit, c(T = if (absorbs_any(fit$frame)) share * result$observed else gain),
    share * result$replicates, "Generalised likelihood ratio test", null$alternative, bootstrap
  )
  if (has_smooths(fit$frame)) return(test)
  test$bandwidth <- fit$bandwidth
  test$method <- sprintf("%s, bandwidth %.4g", test$method, fit$bandwidth)
  test
}

# Cross-validation picks a small bandwidth just when the noise looks like variation, which doubles
# the size of a test for variation. The rule of thumb does not look at the response.
likelihood_for_test <- function(fit, hypothesis) {
  selected <- hypothesis == "constant" && identical(fit[["bandwidth_rule"]], "cv")
  if (!selected && has_likelihood(fit) && !has_smooths(fit$frame)) return(fit)
  if (selected) fit <- mean_setup(replace(fit, "bandwidth", "rule"))
  result <- core(cpp_fit_likelihood(fitted_problem(fit, held = NULL), "none"))
  fit$residuals <- unstandardised(fit$frame, result$innovations)
  replace(fit, "log_likelihood", result$log_likelihood)
}

# A penalty chosen from the response would do the same, so the tests take whole bases. A tested
# function keeps only its smoothest columns, as many as the rule of thumb has, which gains power.
with_short_splines <- function(fit, terms) {
  # The hypothesis is about the functions where z is zero.
  spline <- replace(coefficient_spline(fit$frame$design), "centres_z", FALSE)
  frame <- with_coefficients(fit$frame, spline)
  tested <- colnames(frame$z)[tested_columns(frame, terms)]
  used <- lapply(frame$design$smooths, function(smooth) {
    !isTRUE(smooth[["coefficient_of"]] %in% tested) | smooth$kept <= rule_size(frame)
  })
  frame$basis <- frame$basis[, unlist(used), drop = FALSE]
  kept <- Map(`[`, lapply(frame$design$smooths, `[[`, "kept"), used)
  frame$design <- keep_columns(frame$design, kept)
  replace(fit, "frame", list(frame))
}

no_lag_null <- function(fit, terms) {
  if (!is.null(terms)) {
    abort("argument", "`terms` applies only to `hypothesis = \"constant\"`. Add that, or drop it.")
  }
  if (!is_estimated(fit, "rho")) {
    abort("argument", "`rho` is fixed in this fit, so it cannot be tested. Refit without `rho`.")
  }
  problem <- core_problem(fit$frame, absorber = mean_absorber(fit))
  list(
    fit = core(cpp_fit_likelihood(problem, "none")),
    job = list(rho = 0, rho_error = rho_error(NULL, fit$frame$weights$matrix), null = problem),
    alternative = "rho is not 0"
  )
}

constant_null <- function(fit, terms) {
  frame <- fit$frame
  tested <- tested_columns(frame, terms)
  has_curve <- colnames(frame$z) %in% curved_terms(frame$design) | !is.null(mean_absorber(fit))
  if (!any(has_curve & tested)) {
    abort("argument", "The effects absorb the functions of these `terms`. Test other ones.")
  }
  frame$x <- cbind(frame$z[, tested, drop = FALSE], frame$x)
  frame$z <- if (!all(tested)) frame$z[, !tested, drop = FALSE]
  problem <- fitted_problem(
    mean_setup(replace(fit, "frame", list(with_estimable(frame)))), held = NULL
  )
  null <- core(cpp_fit_likelihood(problem, "observed"))
  variance <- if (is_estimated(fit, "rho")) core_variance(null)
  list(
    fit = null,
    job = list(
      rho = null$terms$rho$value, rho_error = rho_error(variance, frame$weights$matrix),
      null = problem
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
  labels <- varying_labels(frame)
  wanted <- terms
  if (inherits(terms, "formula") && length(terms) == 2) {
    wanted <- c(if (writes_intercept(terms[[2]])) "(Intercept)", labels(stats::terms(terms)))
  }
  if (!is.character(wanted) || length(wanted) == 0 || !all(wanted %in% c(columns, labels))) {
    refuse_argument("terms", paste("among the varying terms", listing(unique(labels), "\"")), terms)
  }
  columns %in% wanted | labels %in% wanted
}

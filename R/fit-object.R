#' Fitted spatial models
#'
#' Every model returns a list of class `semisar_fit`. It keeps its own copy of the data, and
#' [saveRDS()] stores it whole.
#'
#' `coef()` has the spatial parameters (`rho`, `lambda`) first, and Durbin terms named
#' `lag.<column>`. A column that others determine has `NA`, as in [lm()].
#'
#' Residuals estimate the innovations \eqn{e}. Fitted values are the response less those, so they
#' use the neighbours' responses. [predict()][predict.semisar_fit] does not, and the summary's
#' R-squared is its squared correlation with the response. `sigma()` divides by n for likelihood and
#' semiparametric fits, and by the residual degrees of freedom otherwise. `deviance()` is the
#' residual sum of squares, or with a `family` minus twice the log-likelihood.
#'
#' For a robust fit, `logLik()`, [AIC()] and [step()] use the Gaussian likelihood of the same model,
#' which may take a second fit, and [drop1()] has Wald tests. A smooth part counts by the trace of
#' its smoother. Fits by moments or differencing, dynamic panels and most models with `effects` have
#' no likelihood.
#'
#' Where the data speak against the model, `summary()` ends with a line that starts with `!`.
#'
#' @section The reference distribution:
#' Tests take the degrees of freedom of `df.residual()`, or in [small samples][semisar_intervals]
#' each coefficient's own. Those are \eqn{G - 1} with \eqn{G} clusters, equation (6.8) of the
#' methods with a kernel, and \eqn{n - k} for other fits by [slx()]. All others use the normal and
#' chi-squared distributions.
#'
#' @param object,x,formula A fit.
#' @param parm Names or positions of coefficients. By default all.
#' @param level A number: the confidence level.
#' @param digits A whole number: significant digits to print.
#' @param complete A flag: keep the coefficients that are `NA`?
#' @param data A data frame to use in place of the fit's. Durbin terms need a row for each unit.
#' @param type A string. Residuals of type `"pearson"` or `"deviance"` are multiplied by the root of
#'   the case weight, and `"response"` or `"working"` ones are not.
#' @param ... Not used.
#' @return `summary()` returns a list with the matrix `coefficients`, the data frames `tests` and
#'   `smooths`, the character vector `advice` and, for a robust fit, the likelihood's spatial
#'   parameters `by_likelihood`. The others return what they do for [lm()].
#'
#'   A fit's `logdet` has a list for each spatial parameter: the `route` taken, and the `error` that
#'   it leaves in the parameter, with `log_likelihood_error` and the relative `se_error`. For large
#'   dense weights it may have their `eigenvalues`.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' summary(fit)
#' confint(fit)
#' AIC(fit, update(fit, durbin = TRUE))
#' @name semisar_fit
NULL

# Fits the result of specify(), with the checks that every model gets before and after.
fit_model <- function(model) {
  request <- model$request
  terms <- model_table[[model$choices$model]]$terms
  estimates_rho <- "rho" %in% terms && is.null(request[["rho"]])
  fit <- with_grown_bases(replace(model, "request", NULL), function(model) {
    model <- mean_setup(model)
    check_response_terms(model$frame, estimates_rho)
    check_identified(model$frame, estimates_rho, "lambda" %in% terms)
    shrunk_fit(estimated_model(model, request))
  })
  check_harmless_cut(fit)
  without_absorbed_mean(fit)
}

# The fit before the penalties shrink a basis that the estimator has fitted whole. Of the `request`
# it reads `rho`, `logdet` and the settings of a HAC covariance.
estimated_model <- function(model, request) {
  problem <- spatial_problem(
    model$frame, feedback_names(model), request[["rho"]], request$logdet,
    absorber = mean_absorber(model), follows = TRUE, map = rho_conditioner(model$frame)
  )
  problem$dependence <- error_dependence(model, request)
  fit <- with_fallback(model, estimator_fit(model, problem))
  fit <- with_fitted_gaps(feedback_finished(fit))
  # These three complete the inference in small samples; see ?semisar_intervals.
  fit <- with_unseen_variances(fit)
  fit <- with_normal_paths(with_reference_df(fit, problem$dependence))
  fit$na.action <- model$frame$na.action
  fit
}

# Where the estimator has no solution, the error names another that the model can take.
with_fallback <- function(model, fit) {
  tryCatch(fit, semisar_error_fit = function(error) {
    fallback <- estimator_table[[model$parts[["estimator"]]]]$fallback
    if (isTRUE(error$has_fallback) && !is.null(fallback)) {
      error$message <- paste0(error$message, suggestions(model, fallback, first = "or "))
    }
    stop(error)
  })
}

# `parameters` come from parameter_table(), and `...` are further fit_fields. The residuals and the
# `mean` among those are of the rows as the core has them, times the roots of any case weights.
new_fit <- function(model, parameters, residuals, ...) {
  frame <- model$frame
  estimated <- parameters$estimated
  require_finite(c(parameters$values[estimated], sum(residuals)))
  shown <- estimated & parameters$block %in% c("spatial", "linear")
  covariance <- parameters$covariance[shown, shown, drop = FALSE]
  if (anyNA(covariance) || any(diag(covariance) < 0)) {
    warn(
      "covariance", "The standard errors are not available: the data hardly determine some ",
      "parameter. Remove regressors, or simplify the spatial part of the model."
    )
  }
  fit <- list(
    parameters = parameters, residuals = unstandardised(frame, residuals), ...,
    version = format_versions[["fit"]]
  )
  fit$mean <- unstandardised(frame, fit$mean)
  # The core's multipliers are those of the standardised weights, whose row sums differ.
  if (!is.null(frame[["case_weights"]])) fit$multipliers <- NULL
  class <- c(part_traits(model, "outcome")$class, model_table[[model$choices$model]]$class)[1]
  with_parameters(structure(c(fit, model), class = c(class, "semisar_fit")))
}

# The fit from a result of spatial_result() in the bindings. `others` are those of
# parameter_table(). A parameter beyond the share `near` of its bound gets a warning.
spatial_fit <- function(model, problem, result, sigma, ..., others = NULL, near = 0.99) {
  terms <- result$terms
  for (name in names(terms)) {
    term <- terms[[name]]
    warn_near_bound(name, term$value, term$interval, near)
    terms[[name]]$se_error <- terms[[name]]$se_error / 2 + result$se_error
  }
  model[names(result$mean_facts)] <- result$mean_facts
  parameters <- parameter_table(
    model$frame, vapply(terms, `[[`, numeric(1), "value"), result$coefficients, result$covariance,
    fixed_names(problem), others = others, test_df = result[["test_df"]]
  )
  fit <- new_fit(
    model, parameters, result$innovations,
    sigma = sigma, mean = result$mean, logdet = terms, multipliers = result$multipliers, ...
  )
  with_paths(fit, result[["score_paths"]])
}

warn_near_bound <- function(name, value, interval, near = 0.99) {
  if (is.null(interval)) return(invisible())
  share <- value / interval[1 + (value > 0)]
  if (share < near) return(invisible())
  problem <- if (share < 1) {
    "near the end of its admissible interval, where standard errors and impacts are fragile"
  } else {
    "outside its admissible interval, so the model has no impacts or reduced form"
  }
  warn(
    "bound", "`", name, "` is ", signif(value, 5), ", ", problem, ". The bound is ",
    signif(interval[1 + (value > 0)], 5), ". Look for an omitted trend, or try other weights."
  )
}

#' Fitted spatial models
#'
#' Every model returns a plain list of class `semisar_fit`, which [saveRDS()] stores whole. These
#' methods work on all of them.
#'
#' `coef()` is one named vector with the spatial parameters (`rho`, `lambda`) first and Durbin
#' terms named `lag.<column>`. A column that others determine has the coefficient `NA`, as in
#' [lm()]. `vcov()` has the same names, with `NA` for such columns and for a fixed `rho`.
#'
#' Residuals estimate the innovations \eqn{e}, and fitted values are the response less the
#' residuals, so they use the neighbours' observed responses. For predictions that do not, see
#' [predict.semisar_fit()]. `sigma()` divides by n for likelihood and semiparametric fits, and by
#' the residual degrees of freedom otherwise. `logLik()` counts the error variance as a parameter,
#' and a smooth part by the trace of its smoother; fits by moments, the recentred score or
#' differencing have none.
#'
#' Where the data show that a fit cannot be trusted, `summary()` ends with a line that starts with
#' `!`, and gives the reason and the call to use; see `vignette("estimators")`.
#'
#' A fit keeps its own copy of the data, so sorting or editing them later does not change it. An
#' argument that a method would not use is an error.
#'
#' @section The reference distribution:
#' Every test and interval takes the fit's covariance and its degrees of freedom \eqn{\nu}, which
#' `df.residual()` gives. For a Wald statistic \eqn{W} on \eqn{q} restrictions:
#'
#' | Fit | \eqn{\nu} | One restriction | Several |
#' |---|---|---|---|
#' | \eqn{G} clusters | \eqn{G - 1} | t | \eqn{(G - q) W / (q \nu)} is \eqn{F(q, G - q)} |
#' | Other fits by [slx()] | \eqn{n - k} | t | \eqn{W / q} is \eqn{F(q, \nu)} |
#' | All others | `NULL` | Normal | Chi-squared |
#'
#' \eqn{G} leaves out clusters that the model fits exactly, such as a single row with its own
#' effect. [sar_nonlinear()] also allows for the bias of differencing. With `se = "cluster"` and no
#' `cluster`, the columns of `summary()$coefficients` are headed by z, though they follow t.
#'
#' @param object,x,formula A fit.
#' @param parm Names or positions of coefficients. By default all.
#' @param level A number: the confidence level.
#' @param digits A whole number: significant digits to print.
#' @param complete A flag: keep the coefficients that are `NA`?
#' @param data A data frame to use in place of the fit's. With Durbin terms, `model.matrix()` needs
#'   a row for each unit of the fit. Incomplete rows are left out.
#' @param type A string. Residuals of type `"pearson"` or `"deviance"` are multiplied by the root of
#'   the case weight, and `"response"` or `"working"` ones are not. Weights are `"prior"` or
#'   `"working"`, which are the same.
#' @param ... Not used.
#' @return `summary()` returns a list whose `coefficients` is a matrix of estimates, standard
#'   errors, statistics and p-values, and whose `tests` is a data frame like that of
#'   [spatial_tests()], and whose `advice` is a character vector of those lines. With smooth terms,
#'   `smooths` is a data frame of `term`, `edf`, `size`, `statistic`, `df` and `p.value`.
#'   `confint()` returns a two-column matrix, `fitted()` and `residuals()` named
#'   vectors in the order of the data, and `model.matrix()` the regressors with their Durbin lags.
#'
#'   Of the fit's own elements, `logdet` may be useful: for each spatial parameter of a likelihood
#'   fit, a list with the `route` taken and the estimated `error` that it leaves in the parameter,
#'   in the log-likelihood (`log_likelihood_error`) and, relatively, in the standard errors
#'   (`se_error`). For dense weights of over 1,000 units it may also have the `eigenvalues` of W.
#' @seealso [impacts()], [anova.semisar_fit()], [plot.semisar_fit()], [tidy.semisar_fit()],
#'   [semisar_others]
#' @examples
#' W <- weights_lattice(10, 10)
#' d <- data.frame(x = rnorm(100))
#' d$y <- sar_simulate(W, mean = 1 + 2 * d$x, rho = 0.5)
#' fit <- sar(y ~ x, d, W)
#' summary(fit)
#' confint(fit)
#' AIC(fit, update(fit, durbin = TRUE))
#' @name semisar_fit
NULL

# Fits a new_model() to a core_problem(), with the checks that every model gets before and after.
fit_model <- function(model, problem, ...) {
  estimates_lag <- !is.null(problem$lag_weights) && is.null(problem$rho)
  check_identified(model$frame, estimates_lag, !is.null(problem$error_weights))
  fit <- mean_fit(model, problem, ...)
  check_cluster_count(fit)
  if (!is.null(fit$frame[["clusters"]])) fit$df.residual <- cluster_count(fit) - 1
  if (!is.null(fit[["df.residual"]])) fit$df.residual <- reference_df(fit)
  # sandwich looks here for the rows that were dropped.
  fit$na.action <- fit$frame$na.action
  warn_if_biased(fit)
  fit
}

# `spatial` holds rho and lambda where the model has them, and `estimates` the coefficients of the
# `shown` columns of x that are estimable, followed by any `extra` ones or those of the frame's
# `basis`. `covariance` covers those of all these that are not `fixed`, and `joint_covariance` also
# any parameters of the feedback after them.
new_fit <- function(model, spatial, estimates, covariance, residuals, ..., fixed = NULL,
                    shown = seq_len(ncol(model$frame$x)), extra = NULL,
                    joint_covariance = covariance) {
  frame <- model$frame
  require_finite(c(spatial, estimates, sum(residuals)))
  if (!is.null(frame[["basis"]])) {
    hidden <- seq_len(ncol(frame$basis)) - ncol(frame$basis)
    model$basis <- list(
      coefficients = estimates[length(estimates) + hidden], joint_covariance = joint_covariance,
      df = rep(1, length(hidden))
    )
    estimates <- estimates[-(length(estimates) + hidden)]
    hidden <- nrow(covariance) + hidden
    covariance <- covariance[-hidden, -hidden, drop = FALSE]
  }
  estimated <- c(frame$estimable[shown], rep(TRUE, length(extra)))
  slopes <- rep(NA_real_, length(estimated))
  slopes[estimated] <- estimates
  labels <- make.unique(as.character(c(names(spatial), colnames(frame$x)[shown], extra)))
  free <- c(!names(spatial) %in% fixed, estimated)
  full <- matrix(NA_real_, length(free), length(free), dimnames = list(labels, labels))
  full[free, free] <- covariance
  if (anyNA(covariance) || any(diag(covariance) < 0)) {
    warn(
      "covariance", "The standard errors are not available: the data hardly determine some ",
      "parameter. Remove regressors, or simplify the spatial part of the model."
    )
  }
  fit <- list(
    coefficients = stats::setNames(c(unname(spatial), slopes), labels), covariance = full,
    free = free, spatial = spatial,
    # Where the coefficient of each column of x is.
    places = length(spatial) + match(seq_len(ncol(frame$x)), shown),
    residuals = unstandardised(frame, residuals), ..., version = format_version
  )
  fit$mean <- unstandardised(frame, fit$mean)
  # The core's are those of the standardised weights, whose row sums differ.
  if (!is.null(frame[["case_weights"]])) fit$multipliers <- NULL
  structure(c(fit, model[names(model) != "class"]), class = c(model$class, "semisar_fit"))
}

# The fit from a result of spatial_result() in the bindings.
spatial_fit <- function(model, problem, result, sigma, ...) {
  parameters <- Filter(Negate(is.null), result[c("rho", "lambda")])
  for (name in names(parameters)) {
    parameter <- parameters[[name]]
    warn_near_bound(name, parameter$value, parameter$interval)
    parameters[[name]]$se_error <- parameter$se_error / 2 + result$se_error
  }
  new_fit(
    c(model, result$mean_facts), vapply(parameters, `[[`, numeric(1), "value"), result$coefficients,
    result$covariance, result$innovations,
    sigma = sigma, mean = result$mean, logdet = parameters, multipliers = result$multipliers, ...,
    fixed = if (!is.null(problem$rho)) "rho"
  )
}

warn_near_bound <- function(name, value, interval) {
  share <- value / interval[1 + (value > 0)]
  if (share < 0.99) return(invisible())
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

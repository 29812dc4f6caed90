# Maximum likelihood, which is profile quasi-ML where a part of the mean is absorbed.

#' @export
estimator_fit.ml <- function(model, problem) {
  likelihood_fit(model, problem, core(cpp_fit_likelihood(problem, model$se)))
}

likelihood_fit <- function(model, problem, result, sigma = NULL, ...) {
  if (is.null(sigma)) sigma <- sqrt(sum(result$innovations^2) / within_df(model$frame))
  spatial_fit(
    model, problem, result, sigma, ...,
    log_likelihood = if_known(result$log_likelihood),
    log_likelihood_at_zero = if_known(result$log_likelihood_at_zero)
  )
}

# The variance of an estimated spatial parameter in a result of the core with none that is fixed.
core_variance <- function(result, name = "rho") {
  diag(result$covariance)[match(name, names(result$terms))]
}

has_unpenalised_likelihood <- function(fit) {
  has_likelihood(fit) && !is.null(fit[["log_likelihood_at_zero"]])
}

# NULL for a fit without a likelihood, as beside most effects.
if_known <- function(log_likelihood) if (!is.na(log_likelihood)) log_likelihood

#' @export
part_facts.ml <- function(fit, role) {
  source <- if (!is.null(fit$frame[["z"]])) {
    "Wei, Guo and Zhai (2017)"
  } else if (has_several(fit)) {
    "Lee and Liu (2010)"
  } else if (has_fixed_effects(fit$frame)) {
    "Lee and Yu (2010)"
  } else {
    "Ord (1975)"
  }
  if (!has_likelihood(fit)) return(list(method = "bias-corrected within quasi-ML", source = source))
  list(
    method = if (is.null(mean_absorber(fit))) "maximum likelihood" else "profile quasi-ML",
    source = source, panels = if (has_profile(fit)) c(profile = profile_panels)
  )
}

# Whether plot() can draw the likelihood along a spatial parameter. Beside varying coefficients, it
# is that of their whole basis.
has_profile <- function(fit) {
  is_known <- has_unpenalised_likelihood(fit) || !is.null(fit[["maximum"]]$log_likelihood) ||
    (fit$parts[["mean"]] == "spline" && !has_fixed_effects(fit$frame)) || absorbs_gaps(fit$frame)
  is_known && length(free_spatial_names(fit)) > 0 && !has_several(fit)
}

#' @export
part_summary.ml <- function(fit, role) likelihood_summary(fit)

likelihood_summary <- function(fit) {
  routes <- roughest_terms(fit)
  tested <- free_spatial_names(fit)
  list(
    tests = if (has_unpenalised_likelihood(fit) && has_likelihood_ratio(fit)) {
      chi_squared_row(
        paste("LR test of", describe_zeros(tested)),
        2 * (fit$log_likelihood - fit$log_likelihood_at_zero), length(tested)
      )
    } else {
      wald_row(fit, tested)
    },
    notes = unlist(Map(describe_route, names(routes), routes), use.names = FALSE)
  )
}

# The routes of these terms. The lags share theirs, so the one with the largest error stands for
# all.
roughest_terms <- function(fit, names = term_names(fit)) {
  lags <- intersect(rho_names(fit), names)
  fit$logdet[c(lags[which.max(gather(fit$logdet[lags], "error"))], intersect("lambda", names))]
}

describe_route <- function(name, route) {
  how <- switch(route$route,
    eigen = "eigenvalues (exact)",
    sparse = "sparse factorisation (exact)",
    sprintf(
      "series, with estimated errors of %.1g in %s, %.1g in the log-likelihood and %.1g%% in %s",
      route$error, name, route$log_likelihood_error, 100 * route$se_error, "the standard errors"
    )
  )
  paste0("Log-determinant", if (!startsWith(name, "rho.")) paste(" for", name), ": ", how)
}

#' @export
estimator_tests.ml <- function(fit, tested, classical) {
  test_table(score_tests_of(fit, tested, classical), common_factor_row(fit), NextMethod())
}

# The test of a spatial error after a lag model, and the Hausman test after an error model. The
# `classical` ones are at the maximum of the likelihood, and the others at the robust estimates.
score_tests_of <- function(fit, tested, classical) {
  only <- function(names) identical(spatial_names(fit), names) && is.null(mean_absorber(fit))
  has_lag <- length(rho_names(fit)) > 0 && only(rho_names(fit))
  if (!has_lag && !(only("lambda") && !absorbs_any(fit$frame) && is_parametric(fit))) return(NULL)
  fit <- if (classical) {
    likelihood_fit_of(fit, if (has_gaps(fit$frame)) "expected")
  } else {
    robust_fit_of(fit)
  }
  if (is.null(fit)) return(NULL)
  if (has_lag) return((if (classical) residual_score_row else robust_score_row)(fit, tested))
  hausman <- core(cpp_hausman(fitted_problem(fit), classical))
  chi_squared_row("Spatial Hausman", hausman$statistic, hausman$df)
}

# The fit's problem with a spatial error by the weights `tested`, and with the `fixed` values.
with_tested_error <- function(fit, tested, fixed = NULL) {
  frame <- replace(fit$frame, "error_weights", list(tested))
  spatial_problem(frame, c(rho_names(fit), "lambda"), fixed, map = rho_conditioner(frame))
}

# The core has the rho of the rho_conditioner(). The statistic is derived for the expected
# information.
residual_score_row <- function(fit, tested) {
  map <- rho_conditioner(fit$frame)
  inverse <- solve(map, tol = 0)
  covariance <- inverse %*% working_covariance(fit, rho_positions(fit)) %*% t(inverse)
  if (fit$se != "expected" && has_free_lags(fit)) {
    problem <- spatial_problem(fit$frame, rho_names(fit), map = map)
    lags <- seq_len(nrow(map))
    covariance[] <- core(cpp_fit_likelihood(problem, "expected"))$covariance[lags, lags]
  }
  held <- stats::setNames(drop(inverse %*% rho_values(fit)), rho_names(fit))
  problem <- with_tested_error(fit, tested, held)
  chi_squared_row(
    "LM error: residuals", core(cpp_residual_score(problem, covariance, standard_residuals(fit))), 1
  )
}

# The error model is nested only in an SDM that lags every column, the intercept too where its lag
# is not constant, so that is the model it is compared with.
common_factor_row <- function(fit) {
  frame <- fit$frame
  w <- frame$weights$matrix
  design <- frame$design
  has_only_rho <- identical(spatial_names(fit), "rho") && is_estimated(fit, "rho")
  if (!all(has_only_rho, has_durbin(design), is_parametric(fit), !has_further_lags(frame))) {
    return(NULL)
  }
  if (fit$estimator == "ml" && !has_likelihood(fit)) return(NULL)
  if (anyNA(design$regressors[c("own", "lag")]) || any(frame$offset != 0)) return(NULL)
  unlagged <- seq_along(design$constant)
  x <- frame$x[, unlagged[frame$estimable[unlagged]], drop = FALSE]
  if (!has_likelihood_ratio(fit) || has_gaps(frame)) return(common_factor_wald_row(fit, x))
  wide <- cbind(x, lag_by(w, x))
  wide <- wide[, independent_within(frame, wide), drop = FALSE]
  maximum <- function(name, x) {
    core(cpp_fit_likelihood(spatial_problem(frame, name, x = x), "none"))$log_likelihood
  }
  full <- if (ncol(wide) == sum(frame$estimable)) fit$log_likelihood else maximum("rho", wide)
  chi_squared_row(
    "Common factor (LR)", 2 * (full - maximum("lambda", x)), ncol(wide) - ncol(x)
  )
}

# The test of theta = -rho beta for the columns x, with the fit's own covariance.
common_factor_wald_row <- function(fit, x) {
  span <- model_span(fit)
  constant <- colnames(span$columns) %in% c("(Intercept)", "lag.(Intercept)")
  span$free <- span$columns[, constant, drop = FALSE]
  span[c("columns", "positions")] <- list(
    span$columns[, !constant, drop = FALSE], span$positions[!constant]
  )
  restriction <- list(columns = x, lagged = lag_by(span$w, x), shift = span$offset)
  linear <- linear_restriction(fit, restriction, span)
  wald_test_row(
    fit, "Common factor (Wald)", restriction_statistic(fit, linear), length(linear$gaps)
  )
}

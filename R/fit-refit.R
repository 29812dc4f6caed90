# The model of a fit by another estimator, and the likelihood that a robust fit takes from that.

# The fit's own frame by another `estimator`, with that estimator's default covariance unless `se`
# is given. The likelihood takes no clusters. Nothing of the user's is evaluated again. With
# `whole`, smooth terms stay unpenalised.
refitted_by <- function(fit, estimator, se = NULL, whole = FALSE) {
  fit <- upgraded(fit)
  smoothers <- c(spline = "spline", kernel = "kernel", basis = "kernel")
  change <- list(estimator = estimator, se = se)
  if (estimator == "ml") {
    change["cluster"] <- list(NULL)
    fit$frame$clusters <- NULL
  }
  change$smoother <- as.list(smoothers)[[fit$parts[["mean"]]]]
  settings <-
    c("kernel", "bandwidth", "bandwidth_rule", "diff_order", "control_function", "smoother")
  choices <- changed(fit$choices, change)
  if (!is.null(broken_rule(choices)) && "unlike_periods" %in% choices$options) check_rules(choices)
  frame <- with_other_gap_method(fit$frame, resolved_choices(choices))
  model <- new_model(choices, frame, fit$call, FALSE)
  model$model_name <- fit$model_name
  model <- c(model, fit[intersect(settings, names(fit))], is_whole = if (whole) TRUE)
  held <- fixed_values(fit)
  refit <- estimated_model(model, list(rho = if (length(held) > 0) held, logdet = "auto"))
  without_absorbed_mean(if (whole) refit else shrunk_fit(refit))
}

# refitted_by() without our warnings, or NULL where that estimator has no solution.
refitted_or_null <- function(fit, estimator, se = NULL) {
  tryCatch(
    suppressWarnings(refitted_by(fit, estimator, se), classes = "semisar_warning"),
    semisar_error_fit = function(error) NULL
  )
}

# The robust estimator of slx() is least squares, and the fit names that.
is_robust <- function(fit) resolved_choices(fit$choices)$estimator == "robust"

# The fit of the same model by the Gaussian likelihood. A robust fit is fitted again for that, and
# any other stands for itself. It is NULL where the likelihood has no maximum.
likelihood_fit_of <- function(fit, se = NULL) {
  if (fit$estimator != "robust" || has_likelihood(fit)) return(fit)
  estimator <- if (part_traits(fit, "feedback")$is_dynamic) "corrected_ml" else "ml"
  refitted_or_null(fit, estimator, se)
}

# The same for the robust estimator, which is NULL where its score has no root.
robust_fit_of <- function(fit) {
  if (fit$estimator == "robust") fit else refitted_or_null(fit, "robust")
}

# The `spatial` parameters of likelihood_fit_of(), and its logLik() as `log_likelihood` if it has
# one. A robust search that started at that maximum has kept it, which saves the second fit.
likelihood_maximum <- function(fit) {
  maximum <- fit[["maximum"]]
  if (is.null(maximum)) {
    fit <- likelihood_fit_of(fit)
    if (is.null(fit)) return(NULL)
    maximum <-
      list(spatial = block_values(fit, "spatial"), log_likelihood = fit[["log_likelihood"]])
  }
  if (is.null(maximum$log_likelihood)) return(maximum)
  maximum$log_likelihood <- structure(
    maximum$log_likelihood + case_weights_jacobian(fit$frame),
    df = model_df(fit) + part_traits(fit, "outcome")$has_sigma,
    nobs = within_df(fit$frame), class = "logLik"
  )
  maximum
}

# logLik(), or NULL for a model without a likelihood.
known_log_likelihood <- function(fit) {
  if (inherits(fit, "lm")) stats::logLik(fit) else likelihood_maximum(upgraded(fit))$log_likelihood
}

# What a fit keeps of the `maximum` in a robust result of the core. With smooth terms, that is of
# the whole basis, and not of the penalised model.
kept_maximum <- function(model, result) {
  maximum <- result[["maximum"]]
  if (is.null(maximum) || has_smooths(model$frame)) return(NULL)
  lags <- names(result$terms) != "lambda"
  if (any(lags)) maximum$spatial[lags] <- rho_conditioner(model$frame) %*% maximum$spatial[lags]
  list(
    spatial = stats::setNames(maximum$spatial, names(result$terms)),
    log_likelihood = if_known(maximum$log_likelihood)
  )
}

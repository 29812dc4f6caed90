# How the saved fits of earlier releases come to today's layout. No other file knows of those.

# The fit in today's layout. Anything that is no fit passes as it is.
upgraded <- function(fit) {
  if (!inherits(fit, "semisar_fit") || identical(fit$version, format_versions[["fit"]])) return(fit)
  if (check_format(fit, "fit")$version == 1) fit <- from_version_1(fit)
  from_version_2(fit)
}

# Up to release 0.4.0, the defaults were the published methods. The call now names what was fitted,
# so that update() and every other refit keep to that.
from_version_2 <- function(fit) {
  method <- version_2_method(fit)
  keeps <- "missing_response" %in% fit$choices$options
  fit$choices <-
    changed(fit$choices, c(method, marginal = keeps && is.null(fit$frame[["outcome"]])))
  was_cut <- any(fit$frame$dropped > 0) || length(fit$frame$weights[["gaps"]]) > 0
  if (was_cut && !anyNA(fit$frame$y)) fit$call$missing_response <- "drop"
  for (name in names(method)) fit$call[[name]] <- method[[name]]
  if (method$estimator != "ml" && !fit$se %in% c("classical", "hc", "corrected", "yatchew")) {
    fit$choices <- changed(fit$choices, list(large_sample = TRUE))
    fit$call$small_sample <- FALSE
  }
  fit$call$row_sums <- c(fit$call$row_sums, FALSE)[[1]]
  fit$frame <- version_2_frame(fit$frame)
  if (isFALSE(fit$call$row_sums)) fit$frame$omits_row_sums <- TRUE
  fit$self_fitted <- NULL
  replace(fit, "version", 3L)
}

# The `estimator`, and the `smoother` and the `se` where its defaults are now others.
version_2_method <- function(fit) {
  choices <- fit$choices
  estimator <- switch(fit$estimator,
    dynamic = if (choices$model == "slx") "ols" else "ml", ols = c(choices$estimator, "ols")[1],
    fit$estimator
  )
  method <- list(estimator = estimator)
  mean <- fit$parts[["mean"]]
  if (mean == "spline") method$smoother <- "spline"
  if (mean %in% c("kernel", "basis") && estimator != "ml") method$smoother <- "kernel"
  if (resolved_choices(changed(choices, method))$se != fit$se) method$se <- fit$se
  method
}

version_2_frame <- function(frame) {
  count <- length(frame$design[["row_sums"]])
  if (count > 0) frame$design[c("summed", "sum_origins")] <- list(seq_len(count), numeric(count))
  if (!is.null(frame[["endogenous"]]) && is.null(frame[["endogenous_terms"]])) {
    frame$endogenous_terms <- unique(frame$design$labels[frame$endogenous])
  }
  if (is.name(frame[["weights_source"]])) frame$weights_recipe <- frame$weights_source
  # Release 0.3 kept only the grid of a tabled spline, which then has to serve beyond its ends.
  for (j in seq_along(frame$design[["splines"]])) {
    spline <- frame$design$splines[[j]]
    if (is.null(spline[["table"]])) next
    has_object <- !is.null(spline[["object"]])
    frame$design$splines[[j]]$reach <-
      lapply(spline$axes, function(axis) if (has_object) range(axis) else c(-Inf, Inf))
  }
  frame
}

# Releases 0.1.0 to 0.3.1 kept the coefficients, those of the basis and those of the curve apart,
# each with a covariance that also covers those before it.
from_version_1 <- function(old) {
  frame <- renamed(old$frame, c(previous = "time_lag", outside = "excluded_instruments"))
  frame$design <- renamed(frame$design, c(effects = "regressors"))
  if (!is.null(frame[["splines"]])) {
    spline <- regression_spline(frame, frame$splines$breaks)
    origins <- origins_of(frame$z, spline)
    frame$design <- with_coefficient_smooths(frame$design, spline, origins, frame$splines$kept)
    frame$splines <- NULL
  }
  basis <- old[["basis"]]
  curve <- old[["curve"]]
  slopes <- old$coefficients[old$free & seq_along(old$free) > length(old$spatial)]
  covariances <- list(
    basis$joint_covariance, curve$joint_covariance, old$covariance[old$free, old$free]
  )
  fit <- renamed(old, c(reliability = "blup_shrinkage"))
  model <- new_model(version_1_choices(old), frame, old$call, FALSE)[-1]
  fit[c(names(model), "version")] <- c(model, 2L)
  fit$parameters <- parameter_table(
    frame, old$spatial, c(slopes, basis$coefficients), Find(Negate(is.null), covariances),
    fixed = names(old$spatial)[!old$free[seq_along(old$spatial)]],
    extra = if (!is.null(curve) && !is.null(old[["first_stage"]])) "(control)",
    curve = curve$coefficients, bias = if (is.null(curve$joint_bias)) 0 else curve$joint_bias
  )
  fit$parameters$df[fit$parameters$block == "smooth"] <- as.double(basis[["df"]])
  if (has_smooths(frame)) {
    fit$smooth_tests <- list(df = basis$test_df, covariance = basis$test_covariance)
  }
  fit$smoother <- curve$smoother
  fit$curve[c("coefficients", "joint_covariance", "joint_bias", "smoother")] <- NULL
  fit[c("covariance", "free", "spatial", "places", "basis")] <- NULL
  if (is_clustered(fit)) fit$cluster_count <- count_clusters(fit)
  fit
}

version_1_choices <- function(old) {
  frame <- old$frame
  model <- Find(function(name) old$model_name %in% model_table[[name]]$name, names(model_table))
  is_robust_slx <- old$estimator == "ols" && identical(old$call$estimator, "robust")
  changed(list(model = model), list(
    estimator = if (is_robust_slx) "robust" else old$estimator, se = old$se,
    rho = "rho" %in% names(old$spatial) && !old$free[1], id = frame[["id"]],
    time = frame[["panel"]],
    effects = frame[["groups"]], dynamic = frame[["previous"]], random = frame[["panel"]]$random,
    weights = frame[["case_weights"]], endogenous = frame[["endogenous"]],
    instruments = frame[["endogenous"]], cluster = frame[["clusters"]],
    hac_cutoff = old$call$hac_cutoff, W_error = frame[["error_weights"]], kernel = old$call$kernel,
    bandwidth = old$call$bandwidth, smooth = has_smooths(frame),
    smoother = if (model == "sar_varying") "kernel"
  ))
}

renamed <- function(x, names) {
  present <- names(x) %in% names(names)
  names(x)[present] <- names[names(x)[present]]
  x
}

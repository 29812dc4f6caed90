# The layout of a fit, and how saved ones of earlier layouts come to it.

# Every field that a fit can have. Those after the first group belong to one kind of part, and only
# that kind's files read them.
fit_fields <- c(
  # All fits.
  version = "the format version", model_name = "such as SDM", call = "the call",
  choices = "what the rules know of it; see choices_in()", frame = "see build_frame()",
  parts = "the kind of each part", estimator = "the value of that argument, or \"dynamic\"",
  se = "the kind of covariance", parameters = "see parameter_table()",
  coefficients = "a copy of coef()", residuals = "the innovations e", sigma = "their scale",
  mean = "the trend, without the feedback", na.action = "the rows dropped, for sandwich",
  df.residual = "where tests use Student's t", cluster_count = "the clusters that have a score",
  kernel_df = "the degrees of freedom of a HAC covariance", hac_lags = "its reach over time",
  effective_df = "the degrees of freedom that the table of parameters does not hold",
  # Likelihoods and scores.
  log_likelihood = "at the estimates", log_likelihood_at_zero = "without the spatial parameters",
  logdet = "for each spatial term, the route and its error", multipliers = "for impacts",
  error_variances = "each row's own, by HC3", self_fitted = "the rows that have no residual",
  smooth_tests = "`df` and `covariance` of the smooth block given the smoothness, and `drift`",
  # Limited and missing responses.
  latent = "the mean of z given all responses", innovations = "that of e",
  expected = "the fitted values", residual_scales = "the standard deviations of the residuals",
  conditional = "the `means` and `variances` of z given the other units' responses",
  pair_correction = "what it adds to the log-likelihood", sigma_vanishes = "is it at its floor?",
  # Instruments.
  first_stage = "of W y", other_stages = "of the endogenous regressors",
  overidentification = "Sargan's or Hansen's statistic", endogeneity = "the test of exogeneity",
  # Panels.
  unit_sigma = "the scale of the random effects", unit_effects = "their predictions",
  blup_shrinkage = "the share of a unit's mean residual that its prediction keeps",
  largest_root = "of a dynamic process", series_error = "what a series leaves in its estimates",
  # The nonlinear model.
  curve = "the `breaks`, `effective_df` and `smoothness` of f", lagged_response = "W y",
  omitted_bend = "the curves of a larger basis and of the fit's own, before any shrinkage",
  partial_response = "y less the linear part", linear_log_likelihood = "that of the linear SAR",
  diff_order = "as given", control_function = "as given", smoother = "as given",
  difference_variance = "the error variance from the differences",
  # Varying coefficients.
  kernel = "as given", bandwidth = "the one used", bandwidth_rule = "cv, rule or given",
  cv = "the scores of cross-validation", widened = "the number of thin windows"
)

# CONTRIBUTING.md says what a change of layout requires.
format_versions <- c(fit = 2L, weights = 1L)

check_format <- function(object, kind) {
  if (is_number(object$version) && object$version <= format_versions[[kind]]) return(object)
  abort(
    "version", "This object has format version ", described(object$version), ", and this release ",
    "of semisar reads up to version ", format_versions[[kind]], ". Update the package."
  )
}

check_fit <- function(fit, class = "semisar_fit", maker = "a model of this package") {
  if (!inherits(fit, class)) refuse_argument("fit", paste("a fit from", maker), fit)
  upgraded(fit)
}

# The fit in today's layout. Anything that is no fit passes as it is.
upgraded <- function(fit) {
  if (!inherits(fit, "semisar_fit") || identical(fit$version, format_versions[["fit"]])) return(fit)
  from_version_1(check_format(fit, "fit"))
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
  fit[c(names(model), "version")] <- c(model, format_versions[["fit"]])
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
    bandwidth = old$call$bandwidth, smooth = has_smooths(frame)
  ))
}

renamed <- function(x, names) {
  present <- names(x) %in% names(names)
  names(x)[present] <- names[names(x)[present]]
  x
}

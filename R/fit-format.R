# The layout of a fit, and its format version.

# Every field that a fit can have. Those after the first group belong to one kind of part, and only
# that kind's files read them.
fit_fields <- c(
  # All fits.
  version = "the format version", model_name = "such as SDM", call = "the call",
  objects = "the arguments whose values neither the call nor the frame holds whole",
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
  error_variances = "each row's own, by HC3", maximum = "see kept_maximum()",
  score_paths = "on a small map, for each spatial parameter; see margins-path.R",
  smooth_tests = "`df` and `covariance` of the smooth block given the smoothness, and `drift`",
  # Limited and missing responses.
  latent = "the mean of z given all responses", innovations = "that of e",
  expected = "the fitted values", residual_scales = "the standard deviations of the residuals",
  conditional = "the `means` and `variances` of z given the other units' responses",
  pair_correction = "what it adds to the log-likelihood", sigma_vanishes = "is it at its floor?",
  rates = "the expected Poisson means given all the counts, at which impacts are taken",
  integrated = "the effects beside a limited response; see part-effects-latent.R",
  # Instruments.
  first_stage = "of W y", other_stages = "of the endogenous regressors",
  overidentification = "Sargan's or Hansen's statistic", endogeneity = "the test of exogeneity",
  # Panels.
  unit_sigma = "the scale of the random effects", unit_effects = "their predictions",
  blup_shrinkage = "the share of a unit's mean residual that its prediction keeps",
  largest_root = "of a dynamic process", series_error = "what a series leaves in its estimates",
  # The nonlinear model.
  curve = "the `breaks`, `effective_df` and `smoothness` of f", lagged_response = "W y",
  omitted_bend = "in a saved fit with no penalty, the curves of a larger basis and of its own",
  partial_response = "y less the linear part", linear_log_likelihood = "that of the linear SAR",
  diff_order = "as given", control_function = "as given", smoother = "as given",
  difference_variance = "the error variance from the differences",
  # Varying coefficients.
  kernel = "as given", bandwidth = "the one used", bandwidth_rule = "cv, rule or given",
  cv = "the scores of cross-validation", widened = "the number of thin windows"
)

# CONTRIBUTING.md says what a change of layout requires.
format_versions <- c(fit = 3L, weights = 1L)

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

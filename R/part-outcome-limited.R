# What a fit says of a limited outcome. Its impacts and predictions have files of their own.

# The normal latent value with these moments, at the fit's cuts.
latent_normal <- function(fit, mean, variance) {
  list(mean = mean, sd = sqrt(variance), cuts = as.list(block_values(fit, "cuts")))
}

# `conditional` has the distribution of each latent value given the other units' responses.
with_limited_residuals <- function(fit, conditional) {
  fit$conditional <- conditional
  fields <- outcome_residuals(fit)
  fit[names(fields)] <- fields
  if (fit$sigma_vanishes) fit <- with_vanished_sigma(fit)
  warn_few_events(fit)
  fit
}

# Each response is set against its distribution given those of the other units.
#' @export
outcome_residuals.limited <- function(fit) {
  z <- latent_normal(fit, fit$conditional$means, fit$conditional$variances)
  moments <- family_of(fit)$moments(z, fit$frame$outcome)
  list(
    expected = require_finite(moments$mean), residuals = fit$frame$y - moments$mean,
    residual_scales = sqrt(pmax(moments$variance, 1e-12 * z$sd^2))
  )
}

# sigma is on the edge of its range, and has no standard error. It still counts in the AIC, as does
# a lambda that it leaves undetermined.
with_vanished_sigma <- function(fit) {
  position <- block_positions(fit, "sigma")
  fit$parameters$estimated[position] <- FALSE
  fit$parameters$covariance[position, ] <- fit$parameters$covariance[, position] <- NA
  fit$parameters$df[spatial_positions(fit, "lambda")] <- 1
  if (length(term_names(fit)) > 0) warn("dispersion", describe_vanished_sigma(fit))
  fit
}

describe_vanished_sigma <- function(fit) {
  paste(
    "The counts show no overdispersion, so the latent errors vanish and",
    if ("lambda" %in% spatial_names(fit)) {
      "have no correlation to estimate. lambda is held at zero; use glm()."
    } else {
      "only the regressors inform rho. Compare the fit with glm()."
    }
  )
}

warn_few_events <- function(fit) {
  events <- family_of(fit)$events(fit$frame$y[!is.na(fit$frame$y)])
  if (events >= 15 || length(free_spatial_names(fit)) == 0) return(invisible())
  warn(
    "events", "With only ", counted(events, "event"), ", ", free_spatial_names(fit), " is biased ",
    "downwards and the intervals are too short. Add data, or read the fit as a rough guide."
  )
}

#' @export
part_facts.limited <- function(fit, role) {
  outcome <- fit$frame$outcome
  y <- fit$frame$y[!is.na(fit$frame$y)]
  counts <- function(labels, sizes) paste0(labels, " (", with_commas(sizes), ")", collapse = ", ")
  details <- c(
    if (!is.null(outcome[["values"]])) counts(outcome$values, as.vector(table(y))),
    if (!is.null(outcome[["limits"]])) describe_censored(fit$frame),
    if (any(exposure_of(fit, fit$frame$offset) != 0)) "the offset is the log of the exposure"
  )
  list(heading = paste(c(paste("Outcome:", family_of(fit)$label), details), collapse = "; "))
}

describe_censored <- function(frame) {
  limits <- frame$outcome$limits
  sizes <- colSums(are_at_limits(frame$y, limits))
  ends <- if (is.matrix(limits)) c("its lower limit", "its upper limit") else signif(limits, 5)
  shown <- if (is.matrix(limits)) sizes > 0 else is.finite(limits)
  paste("censored at", toString(paste0(ends, " (", with_commas(sizes), ")")[shown]))
}

#' @export
part_summary.limited <- function(fit, role) {
  columns <- sum(fit$frame$estimable)
  list(
    parameters = rbind(coefficient_table(fit)[0, ], outcome_parameters(fit)),
    notes = c(
      "Coefficients are on the latent scale; impacts() gives the effects on the outcome.",
      sprintf(
        "The rows of a cluster share a normal shock%s, with standard deviation %.3g",
        if (is.null(fit$frame[["panel"]])) "" else " in each period", fit[["integrated"]]$shocks
      )
    ),
    advice = c(
      if (fit$sigma_vanishes && length(term_names(fit)) > 0) describe_vanished_sigma(fit),
      if (columns > 10 && stats::nobs(fit) < 20 * columns) {
        "With under 20 rows for each coefficient, the estimates are biased. Use `effects`."
      }
    )
  )
}

# The table of the cuts and of sigma, which coef() leaves out.
outcome_parameters <- function(fit, level = 0.95) {
  positions <- block_positions(fit, c("cuts", "sigma"))
  if (length(positions) == 0) return(NULL)
  values <- fit$parameters$values[positions]
  errors <- standard_errors(fit$parameters$covariance)[positions]
  table <- cbind(term = names(values), wald_columns(unname(values), errors, level))
  # They are positive, so their limits are found for their logs, and zero is not a value to test.
  spread <- exp((table$conf.high - table$estimate) / table$estimate)
  table[c("statistic", "p.value", "conf.low", "conf.high")] <-
    list(NA_real_, NA_real_, table$estimate / spread, table$estimate * spread)
  table
}

#' @export
outcome_draws.limited <- function(fit, latent) {
  rows <- by_row(fit, seq_len(nrow(latent)))
  table <- data.frame(row.names = names(rows))
  for (name in colnames(latent)) {
    drawn <- family_of(fit)$draw(unname(latent[, name]), fit$frame, block_values(fit, "cuts"))
    table[[name]] <- if (is.matrix(drawn)) drawn[rows, , drop = FALSE] else drawn[rows]
  }
  table
}

# What fits have to share before their likelihoods can be compared.
outcome_key <- function(fit) {
  if (inherits(fit, "lm") || !is_limited(fit)) return(NULL)
  outcome <- fit$frame$outcome
  list(
    outcome$kind, sort(outcome[["limits"]]), sort(outcome[["trials"]]),
    sort(exposure_of(fit, fit$frame$offset))
  )
}

#' @export
kind_traits.limited <- function(fit, role) {
  is_share <- fit$frame$outcome$kind %in% c("probit", "ordered", "binomial")
  list(
    is_linear = FALSE, samples_all = !has_several(fit), has_sigma = FALSE,
    class = "semisar_outcome",
    label = family_of(fit)$label, residual_types = "latent",
    prediction_types = c("response", "link"),
    scale = if (is_share) "on the probability" else "on the expected value"
  )
}

#' @export
outcome_expected.limited <- function(fit) {
  expected <- outcome_predict(fit, NULL, NULL, "reduced", "none")
  if (is.matrix(expected)) expected <- drop(expected %*% seq_len(ncol(expected)))
  expected[!is.na(expected)]
}

#' @export
standard_residuals.limited <- function(fit) known_or_zero(fit$residuals / fit$residual_scales)

# The residuals fall on a few lines, so they are averaged in bins.
#' @export
residual_points.limited <- function(fit, level) {
  table <- data.frame(
    Fitted = fitted_values(fit), Residual = fit$residuals, limit = fit$residual_scales^2, size = 1
  )[!is.na(fit$residuals), ]
  bins <- ceiling(
    rank(table$Fitted, ties.method = "first") * min(sqrt(nrow(table)), 100) / nrow(table)
  )
  sums <- rowsum(table, bins)
  sums$limit <- stats::qnorm((1 + level) / 2) * sqrt(sums$limit)
  sums[1:3] / sums$size
}

# Tests of the effects themselves, and of the correlation between the units of a panel.

# Pesaran's statistic, with the p-value of a form that allows for few periods and for serial
# correlation. Anything that takes out each period's mean leaves correlations that sum to about
# -n / 2 whatever the errors do (Juodis and Reese 2022), and then there is no p-value.
cross_dependence_row <- function(fit) {
  panel <- fit$frame[["panel"]]
  if (length(panel$periods) < 3 || !part_traits(fit, "outcome")$is_linear) return(NULL)
  test <- core(cpp_cross_dependence(panel[c("unit", "period")], standard_residuals(fit)))
  if (!is.finite(test$statistic)) return(NULL)
  p <- if (removes_period_means(fit)) NA_real_ else 2 * stats::pnorm(-abs(test$deviate))
  test_row("Pesaran's CD (z)", test$statistic, NA, p)
}

# Whether the mean can follow the periods: by their effects or dummies, or by the response's own
# means, as common correlated effects do.
removes_period_means <- function(fit) {
  frame <- fit$frame
  period <- frame$panel$period
  probes <- cbind(irregular_values(period), stats::ave(filled_response(frame), period))
  !all(apply(probes, 2, function(probe) adds_to_span(frame, model_columns(frame), cbind(probe))))
}

describe_cross_dependence <- function(row) {
  if (is.null(row) || !is.na(row$p.value)) return(NULL)
  paste(
    "CD has no p-value here: the model takes out each period's mean, which drives CD to about",
    "-sqrt(T / 2) whatever the errors do. Fit without period effects to test for common shocks."
  )
}

effects_rows <- function(fit) {
  is_linear <- part_traits(fit, "feedback")$is_linear && part_traits(fit, "outcome")$is_linear
  if (!is_linear || has_endogenous(fit)) return(NULL)
  if (isTRUE(fit$frame[["panel"]]$random)) return(random_effects_row(fit))
  if (is_latent(fit)) fit <- refitted_by(fit, "ml", "expected")
  do.call(rbind, lapply(seq_along(fit$frame$design$groups), fixed_effects_row, fit))
}

# The variance is zero under the null, which is the edge of its range, so the statistic is zero half
# of the time (Self and Liang 1987).
random_effects_row <- function(fit) {
  problem <- fitted_problem(fit, held = NULL)
  pooled <- core(cpp_fit_likelihood(problem, "none"))$log_likelihood
  gain <- max(2 * (core(cpp_fit_random(problem, "expected"))$log_likelihood - pooled), 0)
  p <- if (gain > 1e-8) stats::pchisq(gain, 1, lower.tail = FALSE) / 2 else 1
  test_row("LR test of the random effects", gain, 1, p)
}

# The F test of one term given the others. The spatial parameters are estimated without it, and then
# held, which makes this a score test.
fixed_effects_row <- function(term, fit) {
  frame <- fit$frame
  smaller <- with_effect_terms(frame, seq_along(frame$design$groups)[-term])
  x <- cbind(1, frame$x, frame[["basis"]], absorbed_row_sums(fit))
  kept <- independent_within(smaller, x)
  smaller[c("x", "estimable", "basis")] <- list(x, as.vector(kept), NULL)
  smaller$groups_rank <- attr(kept, "rank")
  df <- within_df(frame) - ncol(model_columns(frame))
  q <- within_df(smaller) - sum(kept) - df
  restricted <- if (q > 0) {
    tryCatch(restricted_estimates(fit, smaller), semisar_error_fit = function(error) NULL)
  }
  if (is.null(restricted)) return(NULL)
  squares <- vapply(list(smaller, frame), held_squares, numeric(1), restricted)
  statistic <- (squares[1] - squares[2]) / q / (squares[2] / df)
  name <- paste("F test of the effects:", effect_labels(frame$design)[term])
  test_row(name, statistic, q, stats::pf(statistic, q, df, lower.tail = FALSE))
}

# The row sums of the fit's lags, where its mean holds them. A model without some of the effects
# needs them as regressors, or it would depend on the origins of the variables and on base levels.
absorbed_row_sums <- function(fit) {
  frame <- fit$frame
  durbin <- if (has_durbin(frame$design)) durbin_matrices(frame_matrices(frame))
  sums <- cbind(
    frame$x[, 0], do.call(cbind, lapply(unname(durbin), Matrix::rowSums)),
    if (length(rho_names(fit)) > 0) {
      of_feedback <- weights_row_sums(frame_matrices(frame))["feedback"]
      row_sum_candidates(of_feedback, frame[["rho_columns"]])
    }
  )
  is_held <- function(j) !adds_to_span(frame, model_columns(frame), sums[, j, drop = FALSE])
  sums[, vapply(seq_len(ncol(sums)), is_held, logical(1)), drop = FALSE]
}

# The spatial parameters of the fit's model on another frame.
restricted_estimates <- function(fit, frame) {
  if (is.null(frame[["time_lag"]]) || is_stacked(frame)) {
    problem <- if (is_stacked(frame)) {
      stacked_problem(frame, term_names(fit))
    } else {
      spatial_problem(frame, term_names(fit), fixed_values(fit))
    }
    return(vapply(core(cpp_fit_likelihood(problem, "none"))$terms, `[[`, numeric(1), "value"))
  }
  kind <- if (fit$estimator == "corrected_ml") fit$estimator else "dynamic"
  result <- core(cpp_fit_dynamic(dynamic_problem(frame, term_names(fit), held_rho(fit), kind)))
  stats::setNames(result$parameters, dynamic_parameters)[spatial_names(fit)]
}

held_squares <- function(frame, spatial) {
  if (is_stacked(frame)) {
    problem <- stacked_problem(frame, setdiff(names(spatial), c("tau", "eta")), spatial)
    return(sum(core(cpp_fit_likelihood(problem, "none"))$innovations^2))
  }
  lags <- frame[["time_lag"]]
  if (!is.null(lags)) frame$offset <- frame$offset + drop(lags %*% spatial[colnames(lags)])
  problem <- spatial_problem(frame, setdiff(names(spatial), c("tau", "eta")), spatial)
  sum(core(cpp_fit_likelihood(problem, "none"))$innovations^2)
}

# Tests of a fit with a limited outcome.

# Score tests for dependence that the model has left, along the weights `w` and over time; equation
# (16.13). The model is fitted again for them. It has no test of a term that it holds already.
latent_residual_tests <- function(fit, w) {
  frame <- fit$frame
  holds <- function(names, matrices) {
    any(names %in% free_spatial_names(fit)) &&
      !utils::tail(are_distinct_weights(c(unname(matrices), list(w))), 1)
  }
  own <- feedback_matrices(frame_matrices(frame))
  errors <- Filter(Negate(is.null), list(
    "LM error: residuals" = if (!holds("lambda", own)) w,
    "Serial correlation (z)" = successive_rows(frame[["panel"]])
  ))
  lags <- if (!holds(rho_names(fit), own)) list("LM lag: residuals" = w)
  deviates <- latent_result(
    replace(fit, "se", "observed"), fitted_problem(fit, held = NULL),
    tested_errors = unname(errors), tested_lags = unname(lags)
  )$deviates
  do.call(test_table, unname(Map(function(name, z) {
    if (startsWith(name, "LM")) chi_squared_row(name, z^2, 1) else serial_row(z)
  }, names(c(errors, lags)), require_finite(deviates))))
}

# The matrix that gives each row of a panel its unit's row of the period before, or NULL. With two
# periods, effects would take up any correlation.
successive_rows <- function(panel) {
  if (is.null(panel$at) || length(panel$periods) < 3) return(NULL)
  earlier <- replace(earlier_rows(panel, TRUE), (panel$period - 1) %in% gaps_in(panel$at), NA)
  rows <- which(!is.na(earlier))
  if (length(rows) < 20) return(NULL)
  Matrix::sparseMatrix(rows, earlier[rows], x = 1, dims = rep(length(earlier), 2))
}

# The Wald test of the units' means of the regressors, beside random effects.
latent_mundlak_row <- function(fit) {
  frame <- fit$frame
  problem <- fitted_problem(fit, held = NULL)
  x <- estimable_columns(frame)
  means <- unit_means(frame, x)[frame$panel$unit, , drop = FALSE]
  means <- means[, adds_to_span(frame, problem$x, means), drop = FALSE]
  if (ncol(means) == 0) return(NULL)
  problem$x <- cbind(`colnames<-`(means, rep("means", ncol(means))), problem$x)
  result <- tryCatch(latent_result(fit, problem), semisar_error_fit = function(error) NULL)
  if (is.null(result)) return(NULL)
  added <- seq_len(ncol(means))
  positions <- length(result$terms) + added
  statistic <- wald_form(result$coefficients[added], result$covariance[positions, positions])
  wald_test_row(fit, "Mundlak test against fixed effects", statistic, length(added))
}

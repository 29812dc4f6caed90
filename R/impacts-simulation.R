# Replaces the delta method's standard errors and intervals in the tables of a linear model.
simulated_impacts <- function(tables, fit, regressors, layout, draws, level) {
  w <- impact_weights(fit)$matrix
  check_memory(
    as.double(draws) * (nrow(layout$rows) + length(stats::coef(fit))), 3, "The draws",
    "Lower `draws`, or ask for fewer `orders`."
  )
  parameters <- draw_parameters(fit, draws)
  rhos <- colSums(parameters[spatial_positions(fit, "rho"), , drop = FALSE])
  overall <- if (is_estimated(fit, "rho")) {
    core(cpp_multipliers_along(w, rhos))
  } else {
    matrix(feedback_multipliers(fit, -1)$lag[, 1], draws, 2, byrow = TRUE)
  }
  powers <- if (layout$highest >= 0) power_means(fit, layout$highest + 1)
  basic <- basic_multipliers(rhos, overall, powers)
  part <- function(kind, position) {
    if (is.na(position)) 0 else t(layout[[kind]] %*% basic[[kind]]) * parameters[position, ]
  }
  lapply(seq_along(tables), function(row) {
    values <- part("own", regressors$own[row]) + part("lag", regressors$lag[row])
    errors <- apply(values, 2, stats::sd)
    table <- wald_columns(tables[[row]]$estimate, errors, df = reference_df(fit))
    limits <- apply(values, 2, stats::quantile, (1 + c(-level, level)) / 2)
    # The draws are normal, so their limits are widened to those of Student's t.
    widening <- stats::qt((1 + level) / 2, reference_df(fit)) / stats::qnorm((1 + level) / 2)
    table[c("conf.low", "conf.high")] <- t(limits) + (widening - 1) * (t(limits) - table$estimate)
    deviations <- (t(values) - colMeans(values)) / sqrt(draws - 1)
    structure(table, root = by_estimate(table, deviations))
  })
}

# Normal draws of the coefficients, one in each column, with rho inside its admissible interval.
draw_parameters <- function(fit, draws) {
  free <- free_positions(fit)
  covariance <- working_covariance(fit, free)
  errors <- standard_errors(covariance)
  if (anyNA(errors)) abort("fit", "The fit has no covariance to draw from. Simplify the model.")
  spectrum <- eigen(stats::cov2cor(covariance), TRUE)
  root <- errors * spectrum$vectors %*% diag(sqrt(pmax(spectrum$values, 0)), length(errors))
  kept <- NULL
  for (round in seq_len(100)) {
    batch <- matrix(fit$parameters$values, length(fit$parameters$values), draws)
    noise <- matrix(stats::rnorm(ncol(root) * draws), ncol(root))
    batch[free, ] <- batch[free, ] + root %*% noise
    if (is_estimated(fit, "rho")) {
      rhos <- batch[spatial_positions(fit, "rho"), ]
      ends <- 0.9999 * core(cpp_admissible(impact_weights(fit)$matrix, rhos))
      batch <- batch[, rhos > ends[1] & rhos < ends[2], drop = FALSE]
    }
    kept <- cbind(kept, batch)
    if (ncol(kept) >= draws) return(kept[, seq_len(draws), drop = FALSE])
  }
  abort("range", "Nearly all draws of rho are not admissible. Use `se = \"delta\"`.")
}

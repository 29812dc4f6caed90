# Replaces the delta method's standard errors and intervals in the tables of a linear model.
simulated_impacts <- function(tables, fit, effects, layout, draws, level) {
  w <- impact_weights(fit)$matrix
  check_memory(
    as.double(draws) * (nrow(layout$rows) + length(fit$free)), 3, "The draws",
    "Lower `draws`, or ask for fewer `orders`."
  )
  parameters <- draw_parameters(fit, draws)
  rhos <- if ("rho" %in% names(fit$spatial)) parameters[1, ] else numeric(draws)
  overall <- if (is_estimated(fit, "rho")) {
    core(cpp_multipliers_along(w, rhos))
  } else {
    matrix(feedback_multipliers(fit, -1)$lag[, 1], draws, 2, byrow = TRUE)
  }
  powers <- if (layout$highest >= 0) power_means(fit, layout$highest + 1)
  basic <- basic_multipliers(rhos, overall, powers)
  part <- function(kind, place) {
    if (is.na(place)) 0 else t(layout[[kind]] %*% basic[[kind]]) * parameters[place, ]
  }
  lapply(seq_along(tables), function(row) {
    values <- part("own", effects$own[row]) + part("lag", effects$lag[row])
    errors <- apply(values, 2, stats::sd)
    table <- wald_columns(tables[[row]]$estimate, errors, df = reference_df(fit))
    limits <- apply(values, 2, stats::quantile, (1 + c(-level, level)) / 2)
    # The draws are normal, so their limits are widened to those of Student's t.
    widening <- stats::qt((1 + level) / 2, reference_df(fit)) / stats::qnorm((1 + level) / 2)
    table[c("conf.low", "conf.high")] <- t(limits) + (widening - 1) * (t(limits) - table$estimate)
    table
  })
}

# Normal draws of the coefficients, one in each column, with rho inside its admissible interval.
draw_parameters <- function(fit, draws) {
  errors <- standard_errors(fit$covariance)[fit$free]
  if (anyNA(errors)) abort("fit", "The fit has no covariance to draw from. Simplify the model.")
  spectrum <- eigen(stats::cov2cor(fit$covariance[fit$free, fit$free, drop = FALSE]), TRUE)
  root <- errors * spectrum$vectors %*% diag(sqrt(pmax(spectrum$values, 0)), length(errors))
  kept <- NULL
  for (round in seq_len(100)) {
    batch <- matrix(fit$coefficients, length(fit$free), draws)
    noise <- matrix(stats::rnorm(ncol(root) * draws), ncol(root))
    batch[fit$free, ] <- batch[fit$free, ] + root %*% noise
    if (is_estimated(fit, "rho")) {
      ends <- 0.9999 * core(cpp_admissible_near(impact_weights(fit)$matrix, batch[1, ]))
      batch <- batch[, batch[1, ] > ends[1] & batch[1, ] < ends[2], drop = FALSE]
    }
    kept <- cbind(kept, batch)
    if (ncol(kept) >= draws) return(kept[, seq_len(draws), drop = FALSE])
  }
  abort("range", "Nearly all draws of rho are not admissible. Use `se = \"delta\"`.")
}

# The variances of predictions: from the errors, and from estimation.

# The units whose predictions are wanted, and a column of the identity for each of some.
wanted_units <- function(units) unique(units$wanted[!is.na(units$wanted)])

unit_vectors <- function(size, which) {
  replace(matrix(0, size, length(which)), cbind(which, seq_along(which)), 1)
}

# Columns of signs that pass for random, and are the same at every call.
irregular_signs <- function(keys, columns) {
  sign(irregular_values(outer(keys, length(keys) * as.double(columns), `+`)))
}

# The diagonal of (R'R)^-1 for the whitening `root` R, at least at the wanted units. A few of those
# take a solution each. Many take one factorisation, unless that would cost more than probes.
reduced_variances <- function(fit, units, system, root) {
  wanted <- wanted_units(units)
  if (takes_path("few_predictions", length(wanted) <= 32)) {
    rows <- solve_lag(system$w, system$rho, unit_vectors(nrow(root), wanted), TRUE)
    rows <- solve_lag(units$m, spatial_parameter(fit, "lambda"), rows, TRUE, "lambda")
    return(replace(numeric(nrow(root)), wanted, colSums(rows^2 / units$precision)))
  }
  exact <- tryCatch(semisar_error_size = function(error) NULL, {
    unseen_units(root, root[, 0], TRUE, 3e10 + 3e4 * length(root@x))$variances
  })
  if (!takes_path("probed_variances", is.null(exact))) return(exact)
  probed_variances(fit, units, system)
}

# The mean squares of simulated responses, with those of their first-order part as control variates.
# Probes are added until the typical standard deviation has an error of 0.5%.
probed_variances <- function(fit, units, system) {
  n <- nrow(system$w)
  scales <- rep_len(1 / sqrt(units$precision), n)
  first <- diagonal_matrix(n) + system$rho * system$w + spatial_parameter(fit, "lambda") * units$m
  known <- lag_by(first^2, scales^2)
  sums <- squares <- 0
  for (count in seq(32, 4096, 32)) {
    errors <- scales * irregular_signs(seq_len(n), count - 0:31)
    responses <- solve_lag(system$w, system$rho, disturbances(fit, units$m, errors))
    gaps <- responses^2 - lag_by(first, errors)^2
    sums <- sums + rowSums(gaps)
    squares <- squares + rowSums(gaps^2)
    variances <- known + sums / count
    if (mean((squares - sums^2 / count) / (2 * count * variances)^2) < 0.005^2) break
  }
  variances
}

# The margins of predictions with these `values`. They are linear in the regression coefficients,
# and their derivatives in the spatial parameters come from differences. Effects move against both.
prediction_margins <- function(fit, units, type, trend, values) {
  frame <- fit$frame
  old <- if (is.null(units$as_observed)) frame else units$as_observed
  linear <- function(new, old = new) predictor(fit, units, type, new, old, 0 * frame$y)$values
  columns <- function(units) cbind(units[["time_lag"]], units$x, units[["basis"]])
  carried <- spatial_positions(fit, colnames(frame[["time_lag"]]))
  positions <- c(carried, column_positions(fit), block_positions(fit, "smooth"))
  gradient <- matrix(0, length(values), length(fit$parameters$values))
  if (length(positions) > 0) gradient[, positions] <- linear(columns(units), columns(old))
  variances <- 0 * values
  noise <- effects_noise(fit, units, cbind(response_lags(fit), columns(frame)))
  if (!is.null(noise)) {
    carry <- function(normals) linear(noise$trend(normals))
    positions <- c(rho_positions(fit), positions)
    if (length(positions) > 0) {
      gradient[, positions] <- gradient[, positions] - carry(noise$loadings)
    }
    variances <- effects_variances(fit, units, type, noise, carry)
  }
  if (type != "trend") {
    moving <- intersect(spatial_positions(fit, term_names(fit)), free_positions(fit))
    gradient[, moving] <- gradient[, moving] + spatial_slopes(fit, moving, values, function(moved) {
      drop(predictor(moved, units, type, trend, observed_trend(fit, units))$values)
    })
  }
  c(gradient_margins(fit, values, gradient)[c("estimate", "root")], list(variances = variances))
}

# The derivatives of some `values` of a fit in its spatial parameters at the positions `moving`. The
# errors of several rho can all but cancel, so the steps follow the core's rho, and go towards zero.
spatial_slopes <- function(fit, moving, values, values_of) {
  steps <- diag(length(moving))
  lags <- moving %in% rho_positions(fit)
  if (any(lags)) steps[lags, lags] <- rho_conditioner(fit$frame)
  inverse <- if (length(moving) > 0) solve(steps, tol = 0) else steps
  at <- fit$parameters$values
  sizes <- 1e-4 * ifelse(inverse %*% at[moving] > 0, -1, 1) *
    sqrt(delta_variances(inverse, working_covariance(fit, moving)))
  vapply(seq_along(moving), FUN.VALUE = values, function(j) {
    moved <- with_parameters(fit, replace(at, moving, at[moving] + sizes[j] * steps[, j]))
    (values_of(moved) - values) / sizes[j]
  }) %*% inverse
}

# The variances that the effects_noise() gives the wanted predictions. `carry` takes normals to
# them. That takes a solution for each effect, or backwards one for each prediction.
effects_variances <- function(fit, units, type, noise, carry) {
  size <- nrow(units$x)
  count <- nrow(noise$loadings)
  wanted <- wanted_units(units)
  is_backward <- type != "blup" && takes_path("few_predictions", length(wanted) < count)
  steps <- if (is_backward) wanted else seq_len(count)
  if (as.double(size) * length(steps) > 1e9) {
    abort(
      "size", "The uncertainty of the effects would take ", counted(length(steps), "solution"),
      " over ", counted(size, "row"), ". Put fewer rows in `newdata`",
      if (type == "blup") " and use `type = \"reduced\"`", ", or use `interval = \"none\"`."
    )
  }
  system <- if (type == "trend") list(rho = 0) else fitted_system(fit, units)
  variances <- numeric(size)
  for (some in in_batches(steps, 1e7 / size)) {
    if (is_backward) {
      rows <- solve_lag(system$w, system$rho, unit_vectors(size, some), TRUE)
      variances[some] <- colSums(noise$back(rows)^2)
    } else {
      variances <- variances + rowSums(carry(unit_vectors(count, some))^2)
    }
  }
  variances
}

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

# The variance from estimation. A prediction is linear in the regression coefficients, and its
# derivatives in the spatial parameters come from differences. Effects move against both.
parameter_variance <- function(fit, units, type, trend, values) {
  frame <- fit$frame
  old <- if (is.null(units$as_observed)) frame else units$as_observed
  linear <- function(new, old) predictor(fit, units, type, new, old, 0 * frame$y)$values
  columns <- function(units) cbind(units[["time_lag"]], units$x, units[["basis"]])
  carried <- spatial_positions(fit, colnames(frame[["time_lag"]]))
  positions <- c(carried, column_positions(fit), block_positions(fit, "smooth"))
  covariance <- working_covariance(fit)
  gradient <- matrix(0, length(values), nrow(covariance))
  if (length(positions) > 0) gradient[, positions] <- linear(columns(units), columns(old))
  moving <-
    if (type != "trend") spatial_positions(fit, intersect(term_names(fit), free_spatial_names(fit)))
  # The errors of several rho can all but cancel, so the steps follow those of the core's rho.
  steps <- diag(length(moving))
  if (has_several(fit) && length(moving) > 0) steps <- rho_conditioner(frame)
  inverse <- if (length(moving) > 0) solve(steps, tol = 0)
  for (j in seq_along(moving)) {
    towards_zero <- if (sum(inverse[j, ] * fit$parameters$values[moving]) > 0) -1 else 1
    size <- 1e-4 * towards_zero * sqrt(delta_variances(t(inverse[j, ]), covariance[moving, moving]))
    moved <- with_parameters(
      fit, replace(fit$parameters$values, moving, fit$parameters$values[moving] + size * steps[, j])
    )
    nearby <- predictor(moved, units, type, trend, observed_trend(fit, units))$values
    gradient[, moving] <- gradient[, moving] + outer(drop(nearby - values) / size, inverse[j, ])
  }
  lagged <- response_lags(fit)
  noise <- effects_noise(fit, units, cbind(lagged, columns(frame)))
  if (is.null(noise)) return(pmax(delta_variances(gradient, covariance), 0))
  spread <- function(normals) {
    trend <- noise$trend(normals)
    linear(trend, trend)
  }
  positions <- c(rho_positions(fit), positions)
  if (length(positions) > 0) gradient[, positions] <- gradient[, positions] - spread(noise$loadings)
  pmax(delta_variances(gradient, covariance), 0) +
    effects_variances(fit, units, type, noise, spread)
}

# The variances that the effects_noise() gives the wanted predictions. `spread` carries normals to
# them. That takes a solution for each effect, or backwards one for each prediction.
effects_variances <- function(fit, units, type, noise, spread) {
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
      variances <- variances + rowSums(spread(unit_vectors(count, some))^2)
    }
  }
  variances
}

# Prediction for rows that have no place on the map, which emmeans and marginaleffects share.

check_row_model <- function(fit) {
  if (isTRUE(fit[["resampled"]])) {
    abort(
      "argument", "Resampled rows lose their neighbours, so a bootstrap of rows is not valid. Use ",
      "inferences(method = \"simulation\"), or the default."
    )
  }
  fit <- upgraded(fit)
  has_lags <- !is.null(fit$frame[["time_lag"]]) || uses_operators(fit$frame)
  is_linear <- is_linear_in_columns(fit) && !is_limited(fit) && !has_unknown_effects_noise(fit)
  if (is_linear && !has_lags) return(fit)
  abort(
    "argument", "This model has no prediction for a row alone. Use impacts(fit, variables = ) for ",
    "effects, or predict() for a whole map."
  )
}

# The terms of the variables that the mean uses.
row_terms <- function(fit) {
  formulas <- fit$frame$design$formulas
  recipes <- mean_recipes(fit$frame)
  used <- used_in(formulas$all)[names(column_recipes(fit$frame)) %in% names(recipes)]
  terms <- stats::terms(stats::as.formula(call("~", sum_of(used)), environment(formulas$all)))
  structure(terms, predvars = as.call(c(quote(list), unname(recipes))))
}

# The `columns` and the `offset` of rows without a map, and the parameter_lags() of the columns as
# `lagged`. Lagged ones are the rows' own values with `spillover`, and else the means in the fit.
row_columns <- function(fit, data, spillover) {
  frame <- fit$frame
  design <- frame$design
  design$groups <- NULL
  model <- new_variables(frame, plain_data(data, name = "newdata"), row_terms(fit))
  if (anyNA(model)) abort("data", "`newdata` has missing values. Leave those rows out.")
  units <- design_columns(design, list(model), mapless_weights(design, nrow(model)))
  shown <- estimated_columns(fit)
  columns_of <- function(units) cbind(units$x[, shown, drop = FALSE], units[["basis"]])
  columns <- columns_of(units)
  positions <- c(column_positions(fit)[shown], block_positions(fit, "smooth"))
  lagged <- parameter_lags(fit)[positions]
  if (!check_flag(spillover)) {
    held <- lagged > 0 | names(parameters_of(fit)$values)[positions] %in% design[["row_sums"]]
    columns[, held] <- rep(colMeans(columns_of(frame))[held], each = nrow(columns))
  } else if (!is.null(frame[["rho_columns"]]) || !is.null(design[["row_sums"]])) {
    abort(
      "argument", "This fit has no spillover for a row alone, as its rho or its row sums differ ",
      "between units. Use impacts(fit, variables = ), or predict() for a whole map."
    )
  }
  list(
    columns = columns, offset = units$offset, positions = positions, lagged = lagged,
    spanning = spanning_at(frame, units, spillover)
  )
}

# The spanning_columns() of such rows.
spanning_at <- function(frame, units, spillover) {
  lagged <- seq_len(ncol(frame$x)) > length(frame$design$constant)
  if (!spillover) units$x[, lagged] <- rep(colMeans(frame$x)[lagged], each = nrow(units$x))
  spanning_columns(frame, units)
}

# The mean row sums of (I - V)^-1 and of that times each Durbin matrix, and in further rows their
# slopes in each rho.
row_multipliers <- function(fit, spillover) {
  units <- impact_matrices(fit)
  durbin <- durbin_matrices(units)
  count <- length(rho_names(fit))
  if (!spillover) return(rbind(rep(1, 1 + length(durbin)), matrix(0, count, 1 + length(durbin))))
  system <- fitted_system(fit, units)
  solved <- function(x) solve_lag(system$w, system$rho, x)
  sums <- solved(do.call(cbind, c(1, lapply(unname(durbin), Matrix::rowSums))))
  lags <- if (has_several(fit)) several_matrices(units) else list(units$w)[seq_len(count)]
  do.call(
    rbind,
    c(list(colMeans(sums)), lapply(unname(lags), function(w) colMeans(solved(lag_by(w, sums)))))
  )
}

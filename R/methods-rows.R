# Prediction for rows that have no place on the map, which emmeans and marginaleffects share.

check_row_model <- function(fit) {
  fit <- upgraded(check_not_resampled(fit))
  has_lags <- !is.null(fit$frame[["time_lag"]]) ||
    length(reading_other_rows(fit$frame, with_fitted_constants(row_terms(fit), fit$frame))) > 0
  is_linear <- is_linear_in_columns(fit) && part_traits(fit, "outcome")$is_linear &&
    !has_unknown_effects_noise(fit)
  if (is_linear && !has_lags) return(fit)
  abort(
    "argument", "This model has no prediction for a row alone. Use impacts(fit, variables = ) for ",
    "effects, or predict() for a whole map."
  )
}

check_not_resampled <- function(fit) {
  if (!isTRUE(fit[["resampled"]])) return(fit)
  abort(
    "argument", "Resampled rows lose their neighbours, so a bootstrap of rows is not valid. Use ",
    "inferences(method = \"simulation\"), or the default."
  )
}

# The terms of the variables that the mean uses, and of their interactions.
row_terms <- function(fit) {
  formulas <- fit$frame$design$formulas
  recipes <- mean_recipes(fit$frame)
  used <- used_in(formulas$all)[names(column_recipes(fit$frame)) %in% names(recipes)]
  products <- lapply(formulas[c("main", "durbin")], function(terms) {
    lapply(labels_of(terms)[attr(terms, "order") > 1], str2lang)
  })
  right <- sum_of(c(used, unlist(products, use.names = FALSE)))
  terms <- stats::terms(stats::as.formula(call("~", right), environment(formulas$all)))
  structure(terms, predvars = as.call(c(quote(list), unname(recipes))))
}

# The `columns` and the `offset` of rows without a map, and for each column which of the
# row_multipliers() it has. With `spillover`, every unit has the row's values, and a lag is left to
# its multiplier, as the row sums are. Without, both are held at their means in the fit.
row_columns <- function(fit, data, spillover) {
  frame <- fit$frame
  design <- frame$design
  design$groups <- design$row_sums <- NULL
  model <- new_variables(frame, plain_data(data, name = "newdata"), row_terms(fit))
  if (anyNA(model)) abort("data", "`newdata` has missing values. Leave those rows out.")
  unlagged <- rep(list(diagonal_matrix(nrow(model))), length(lag_prefixes(design)))
  units <- design_columns(design, list(model), list(durbin = unlagged))
  of_sums <- ncol(units$x) + seq_along(frame$design[["row_sums"]])
  units$x <- cbind(units$x, outer(rep(1, nrow(model)), colMeans(frame$x)[of_sums]))
  shown <- estimated_columns(fit)
  columns_of <- function(units) cbind(units$x[, shown, drop = FALSE], units[["basis"]])
  columns <- columns_of(units)
  positions <- c(column_positions(fit)[shown], block_positions(fit, "smooth"))
  multiplier <- 1 + parameter_lags(fit)[positions]
  sums <- match(positions, column_positions(fit)[of_sums])
  if (check_flag(spillover)) {
    check_one_feedback(frame)
    columns[, !is.na(sums)] <- 1
    multiplier[!is.na(sums)] <- 1 + length(unlagged) + sums[!is.na(sums)]
  } else {
    held <- multiplier > 1
    columns[, held] <- rep(colMeans(columns_of(frame))[held], each = nrow(columns))
  }
  list(
    columns = columns, offset = units$offset, positions = positions, multiplier = multiplier,
    spanning = spanning_at(frame, units, spillover)
  )
}

check_one_feedback <- function(frame) {
  if (is.null(frame[["rho_columns"]])) return(invisible())
  abort(
    "argument", "This fit has no spillover for a row alone, as its rho differs between units. Use ",
    "impacts() or counterfactual(). For the trend without the spillover, use `spillover = FALSE` ",
    "in emmeans, or `type = \"trend\"` in marginaleffects."
  )
}

# The spanning_columns() of such rows.
spanning_at <- function(frame, units, spillover) {
  lagged <- seq_len(ncol(frame$x)) > length(frame$design$constant)
  if (!spillover) units$x[, lagged] <- rep(colMeans(frame$x)[lagged], each = nrow(units$x))
  spanning_columns(frame, units)
}

# The means of (I - V)^-1 times a column of ones, times the row sums of each Durbin matrix, and
# times each column of row sums in x. Further rows have their slopes in each rho.
row_multipliers <- function(fit, spillover) {
  frame <- fit$frame
  has_sums <- !is.null(frame$design[["row_sums"]])
  units <- if (has_sums) frame_matrices(frame) else impact_matrices(fit)
  patterns <- do.call(cbind, c(1, lapply(unname(durbin_matrices(units)), Matrix::rowSums)))
  patterns <- cbind(patterns, if (has_sums) frame$x[, frame$design$row_sums])
  count <- length(rho_names(fit))
  if (!spillover) return(rbind(rep(1, ncol(patterns)), matrix(0, count, ncol(patterns))))
  system <- fitted_system(fit, units)
  solved <- function(x) solve_lag(system$w, system$rho, x)
  sums <- solved(patterns)
  lags <- feedback_lags(fit, units)
  slopes <- lapply(unname(lags), function(w) colMeans(solved(lag_by(w, sums))))
  unname(do.call(rbind, c(list(colMeans(sums)), slopes)))
}

# For a panel, what wider_units() gives: the complete rows of `newdata`, and then the fit's other
# rows. `unit` is the fit's code for each, and `time_lag` is as in a model frame.
panel_units <- function(fit, newdata, complete, weights, error_weights, further) {
  frame <- fit$frame
  panel <- frame$panel
  joint <- joint_index(frame, newdata, complete)
  # The periods that only start a dynamic process are not predicted.
  later <- is.null(frame[["time_lag"]]) |
    joint$index$period[joint$new] >= min(joint$index$period[joint$old])
  new <- joint$new[later]
  complete <- complete[later]
  old_rows <- which(!joint$old %in% new)
  cells <- c(new, joint$old[old_rows])
  index <- index_of_rows(joint$index, cells)
  stack <- function(given, of_fit, name) {
    source <- if (is.null(given)) of_fit else period_weights(given, index$periods, panel$time, name)
    if (!is.null(source)) stack_weights(source, index, frame$id, name)
  }
  stacked <- stack(weights, panel$source, "`W`")
  if (!is.null(weights)) check_same_style(one_period(stacked), frame$weights)
  second <- stack(error_weights, if (is.null(weights)) panel$error_source, "`W_error`")
  if (is.null(panel$error_source) && is.null(second)) second <- stacked
  if (is.null(weights)) further <- panel[["further"]]
  units <- list(
    w = stacked$matrix, m = second$matrix,
    further = map_further(further, function(one, name) {
      stack(if (!is.null(weights)) one, one, name)$matrix
    }),
    rows = complete, old_rows = old_rows, observed = match(joint$old, cells),
    wanted = match(seq_len(nrow(newdata)), complete),
    unit = match_ids(index$ids, panel$ids)[index$unit], unit_ids = index$ids[index$unit]
  )
  if (!is.null(frame[["time_lag"]])) {
    units$time_lag <- time_lag_columns(
      known_time_lag(frame, newdata, joint, cells), units$w, colnames(frame$time_lag)
    )
  }
  partial <- setdiff(index$periods[tabulate(index$period) < length(panel$ids)], panel$periods)
  if (length(partial) > 0) {
    inform("dropped", "`newdata` lacks some units in ", listing(partial), ", so W is cut there.")
  }
  units
}

# One index over the fit's rows and the complete rows of `newdata`, with a cell for each unit
# and period that either has. `old` and `new` are the cells of the fit's rows and of those.
joint_index <- function(frame, newdata, complete) {
  names <- c(frame$id, frame$panel$time)
  given <- Map(index_column, list(newdata), names, c("id", "time"), "`newdata`")
  panel_index(given[[1]], given[[2]], names, complete)
  data <- plain_data(frame$data)
  starts <- frame$panel$starts
  rows <- c(data_rows(frame, "period"), starts)
  ids <- as_ids(given[[1]][complete])
  known <- frame$panel$ids[match_ids(ids, frame$panel$ids)]
  starting <- match_ids(as_ids(data[[names[1]]][starts]), frame$panel$ids)
  ids <- c(frame$panel$ids[c(frame$panel$unit, starting)], ifelse(is.na(known), ids, known))
  times <- list(data[[names[2]]][rows], given[[2]][complete])
  differ <- function(is) is(times[[1]]) != is(times[[2]])
  if (differ(is.factor) || differ(is.object)) times <- lapply(times, as_ids)
  index <- c(
    list(unit = match(ids, unique(ids)), ids = unique(ids)), read_periods(do.call(c, times))
  )
  cells <- match(cell_keys(index), cell_keys(index))
  list(
    index = index, old = cells[seq_along(frame$rows)], new = cells[-seq_along(rows)],
    complete = complete
  )
}

# Last period's response at the `cells`: that in `newdata` where it has one, and else the fit's.
known_time_lag <- function(frame, newdata, joint, cells) {
  check_consecutive(joint$index, frame$panel$time)
  y <- rep(NA_real_, length(joint$index$unit))
  earlier <- earlier_rows(joint$index, joint$old)
  y[earlier[!is.na(earlier)]] <- last_response(frame)[!is.na(earlier)]
  y[joint$old] <- filled_response(frame)
  response <- frame$design$formulas$main[[2]]
  if (all(all.vars(response) %in% names(newdata))) {
    has_lags <- uses_operators(frame, response)
    table <- if (has_lags) with_fitted_rows(frame, newdata, response, NULL) else newdata
    env <- operator_env(
      response, table, index_names(frame), environment(frame$design$formulas$main)
    )
    given <- as.double(eval(response, plain_columns(table), env))
    given <- (if (has_lags) given[attr(table, "new")] else given)[joint$complete]
    y[joint$new[is.finite(given)]] <- given[is.finite(given)]
  }
  values <- y[earlier_rows(joint$index, cells)]
  values[is.na(values)] <- last_response(frame)[match(cells, joint$old)][is.na(values)]
  if (!anyNA(values)) return(values)
  lacking <- joint$index$periods[sort(unique(joint$index$period[cells[is.na(values)]]))]
  abort(
    "data", "A dynamic model predicts from the response of the period before, which is missing ",
    "for ", listing(lacking), ". Predict one period at a time, and put each prediction into ",
    "`newdata` as that period's response."
  )
}

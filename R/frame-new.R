# The units for which a prediction is made, together with any others that they interact with:
#   x, offset, z, index, basis, groups, group_slopes, time_lag   as in a model frame
#   unit, unit_ids        in a panel, the fit's code for each row's unit (NA if new), and its id
#   w, m                  their weights, and those of the errors
#   further, rho_columns  as in frame_matrices()
#   wanted, names         the unit of each row of the result (NA if it has none), and its name
#   lacking               the rows of the result whose regressors only have stand-ins
#   observed              for each row of the fit, its unit here (NA if absent)
#   as_observed           with other weights, the columns with the fit's units at their old values
# Rows of `newdata` that are `skipped` serve only as the other rows of a term such as a lag. See
# with_fitted_stand_ins() for `moves_unknown`.
prediction_frame <- function(fit, newdata, weights, error_weights, needs_weights, durbin = NULL,
                             skipped = FALSE, moves_unknown = FALSE) {
  frame <- fit$frame
  of_fit <- fitted_units(frame)[c("w", "further", "m", "observed")]
  given <- further_like_fit(frame, weights, durbin)
  weights <- given$W
  if (is.null(newdata) && is.null(weights)) {
    return(c(fitted_units(frame), mapped_rows(frame)))
  }
  if (is.null(newdata)) {
    newdata <- plain_data(frame$data)[stats::na.omit(frame$rows), , drop = FALSE]
  }
  newdata <- plain_data(newdata, name = "newdata")
  model <- new_variables(frame, newdata, skipped = skipped)
  filled <- with_fitted_stand_ins(frame, model, newdata, is.null(weights), moves_unknown)
  model <- filled$new
  complete <- which(stats::complete.cases(model))
  units <- if (!is.null(frame[["panel"]])) {
    panel_units(fit, newdata, complete, weights, error_weights, given$further)
  } else if (!is.null(weights)) {
    wider_units(fit, newdata, complete, as_weights(weights), error_weights, given$further)
  } else if (needs_weights || has_durbin(frame$design) || !is.null(frame$design[["row_sums"]])) {
    c(of_fit, same_units(frame, newdata, complete))
  } else {
    list(rows = complete, wanted = match(seq_len(nrow(model)), complete))
  }
  models <- list(model[units$rows, , drop = FALSE], filled$old)
  # Lags carry the new values into the fit's other rows.
  moved <- attr(model, "fitted_rows")
  if (!is.null(moved)) models <- c(models, list(moved))
  lagging <- design_weights(frame$design, units)
  columns <- function(rows) design_columns(frame$design, models, lagging, rows)
  rows <- c(seq_along(units$rows), length(units$rows) + units$old_rows)
  rows[units$unchanged] <- length(units$rows) + units$unchanged
  if (!is.null(moved)) {
    is_moved <- length(units$rows) + which(stats::complete.cases(moved)[units$old_rows])
    rows[is_moved] <- rows[is_moved] + nrow(moved)
  }
  if (!is.null(units$old_rows)) {
    seen <- which(!is.na(units$observed))
    observed <- columns(replace(rows, units$observed[seen], length(units$rows) + seen))
    units$as_observed <- c(observed, units[intersect(c("m", "unit", "time_lag"), names(units))])
    if (!is.null(frame[["time_lag"]])) {
      units$as_observed$time_lag[units$observed, ] <- frame$time_lag
    }
  }
  c(columns(rows), units, list(names = rownames(newdata), lacking = filled$lacking))
}

# The `wanted` rows and their `names` for the fit's own data: all that are in the map.
mapped_rows <- function(frame) {
  pads <- inherits(frame$na.action, "exclude")
  wanted <- if (pads) match(frame$chosen, frame$rows) else which(!is.na(frame$rows))
  names <- rownames(frame$model)[wanted]
  if (anyNA(wanted)) {
    names[is.na(wanted)] <- names(frame$na.action)[match(which(is.na(wanted)), frame$na.action)]
  }
  lacking <- c(unknown_regressors(frame), frame[["gaps"]][["idle"]])
  list(wanted = wanted, names = names, lacking = which(wanted %in% lacking))
}

# read_further() for new weights, which have to have the parts of the fit's.
further_like_fit <- function(frame, weights, durbin) {
  given <- read_further(weights, durbin, !is.null(frame[["panel"]]))
  if (is.null(weights) && is.null(durbin)) return(given)
  if (is.null(weights)) abort("argument", "`W_durbin` goes with `W`. Pass both for the same units.")
  for (part in c("set", "durbin")) {
    fitted <- frame[["further"]][[part]]
    new <- given$further[[part]]
    if (length(new) != length(fitted) || !setequal(names(new), names(fitted))) {
      abort(
        "argument", c(set = "`W`", durbin = "`W_durbin`")[[part]], " has to be as in the fit: ",
        describe_fitted_weights(fitted, part),
        ". Any weights have to cover the old and the new units."
      )
    }
    if (length(fitted) > 1) given$further[[part]] <- new[names(fitted)]
  }
  if (!is.null(given$further$set)) given$W <- given$further$set[[1]]
  given
}

describe_fitted_weights <- function(members, part) {
  if (length(members) > 1) return(paste("a set of", listing(names(members), "`")))
  if (part == "set" || length(members) == 1) "one matrix" else "left out"
}

# The fit's own rows, as prediction_frame() gives units.
fitted_units <- function(frame) {
  columns <- c("x", "offset", "z", "index", "basis", "groups", "group_slopes", "time_lag")
  c(frame[intersect(columns, names(frame))], frame_matrices(frame), list(
    m = error_matrix(frame), observed = seq_along(frame$y),
    unit = frame[["panel"]]$unit, unit_ids = frame$weights$ids
  ))
}

# The variables for new data, with the fit's bases and factor levels. If a term reads other rows,
# the attribute `fitted_rows` has the variables of the fit's rows under the new values.
new_variables <- function(frame, newdata,
                          terms = stats::delete.response(frame$design$formulas$all),
                          skipped = FALSE) {
  for (name in intersect(all.vars(terms), names(newdata))) {
    units <- c(unit_of(frame$data[[name]]), unit_of(newdata[[name]]))
    if (all(nzchar(units)) && units[1] != units[2]) {
      abort(
        "data", "`", name, "` was in ", units[1], " in the fit, but is in ", units[2],
        ". Convert it."
      )
    }
  }
  absent <- setdiff(intersect(all.vars(terms), names(frame$data)), names(newdata))
  if (length(absent) > 0) {
    abort("data", "`newdata` lacks the columns ", listing(absent, "`"), ". Add them.")
  }
  check_reads_newdata(frame, terms)
  terms <- with_fitted_constants(terms, frame)
  reading <- reading_other_rows(frame, terms)
  table <- if (length(reading) > 0) with_fitted_rows(frame, newdata, terms, reading) else newdata
  model <- evaluate_variables(terms, table, "newdata", index_names(frame))
  if (nrow(model) != nrow(table)) {
    abort("data", "`newdata` lacks some of ", listing(all.vars(terms), "`"), ". Add them.")
  }
  if (length(reading) == 0) {
    if (any(skipped)) model[skipped, ] <- NA
    return(like_fitted_variables(model, frame))
  }
  new <- model[attr(table, "new"), , drop = FALSE]
  row.names(new) <- attr(newdata, "row.names")
  # A row that lacks a lag is not predicted, and may be of a period that the fit has no effect for.
  new[skipped | !stats::complete.cases(new), ] <- NA
  structure(
    like_fitted_variables(new, frame),
    fitted_rows = like_fitted_variables(model[frame$rows, , drop = FALSE], frame)
  )
}

like_fitted_variables <- function(model, frame) {
  for (name in names(model)) {
    check_finite(model[[name]], name, model)
    model[[name]] <- like_fitted(model[[name]], frame$model[[name]], name)
  }
  model
}

like_fitted <- function(values, fitted, name) {
  if (!is.factor(fitted)) {
    if (stats::.MFclass(values) == stats::.MFclass(fitted)) return(values)
    abort(
      "data", "`", name, "` was ", stats::.MFclass(fitted), " in the fit, but is ",
      stats::.MFclass(values), " in `newdata`. Convert it."
    )
  }
  unseen <- setdiff(as.character(values[!is.na(values)]), levels(fitted))
  if (length(unseen) > 0) {
    abort(
      "data", "`", name, "` has the new levels ", listing(unseen, "\""), " in `newdata`. The fit ",
      "knows ", listing(levels(fitted), "\""), ". Recode them, or refit."
    )
  }
  fitted[match(as.character(values), as.character(fitted))]
}

# The row of `table` for each unit of the fit, if it has those rows or all of the fit's data.
own_rows <- function(frame, table, name) {
  data <- plain_data(frame$data)
  if (nrow(table) == length(frame$rows)) {
    return(rows_like(table, data[frame$rows, , drop = FALSE], name))
  }
  if (nrow(table) == nrow(data)) return(rows_like(table, data, name)[frame$rows])
  shown <- shown_rows(frame)
  if (nrow(table) != length(shown)) return(NULL)
  rows_like(table, data[frame$rows[shown], , drop = FALSE], name)[match(seq_along(frame$y), shown)]
}

# New values for the fit's own units. `rows` is the row of `newdata` for each of them. Those
# without an equation need none, and are then `unchanged`.
same_units <- function(frame, newdata, complete) {
  n <- length(frame$y)
  rows <- if (isTRUE(frame$id %in% names(newdata))) {
    match_ids(frame$weights$ids, id_column(newdata, frame$id, "`newdata`"))
  } else {
    own_rows(frame, newdata, "`newdata`")
  }
  unchanged <- which(is.na(rows))
  if (is.null(rows) || any(has_equation(frame)[unchanged])) {
    abort(
      "data", "Without `W`, `newdata` must have a row for each of the ", counted(n, "unit"),
      " of the fit, and it has ", counted(nrow(newdata), "row"), ". To predict for other units, ",
      "pass a `W` over the old and the new ones."
    )
  }
  check_complete_rows(newdata, setdiff(rows, c(complete, NA)))
  list(
    rows = replace(rows, unchanged, complete[1]), wanted = match(seq_len(nrow(newdata)), rows),
    unchanged = unchanged
  )
}

check_complete_rows <- function(newdata, incomplete) {
  if (length(incomplete) == 0) return(invisible())
  abort(
    "data", "`newdata` has missing values in rows ", listing(rownames(newdata)[incomplete]),
    ", and every unit affects the others. Fill them in."
  )
}

# The units under a new W: the complete rows of `newdata`, then the fit's other units (`old_rows`).
wider_units <- function(fit, newdata, complete, weights, error_weights, further) {
  frame <- fit$frame
  check_same_style(weights, frame$weights)
  placement <- place_units(frame, newdata, weights)
  new <- placement$new[complete]
  old_rows <- which(!is.na(placement$old) & !placement$old %in% new)
  units <- c(new, placement$old[old_rows])
  if (length(units) < length(weights$ids)) {
    lost <- counted(length(weights$ids) - length(units), "unit")
    inform("dropped", "Dropped ", lost, " without complete data from W.")
  }
  w <- select_units(weights, units)$matrix
  m <- if (is.null(frame$error_weights)) w
  for_units <- function(other, name) {
    other <- as_weights(other)
    select_units(other, same_units_in(other, weights, units, name))$matrix
  }
  if (!is.null(error_weights)) m <- for_units(error_weights, "`W_error`")
  list(
    w = w, m = m, further = map_further(further, for_units), rows = complete, old_rows = old_rows,
    observed = match(placement$old, units),
    wanted = match(seq_len(nrow(newdata)), complete)
  )
}

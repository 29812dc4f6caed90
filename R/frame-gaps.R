# Incomplete rows. Cutting one from W would make its neighbours' lags wrong, so it stays, without an
# equation of its own; section 17 of vignette("methods"). Typical values stand in for what it lacks,
# and no estimate depends on them. The frame's `y` alone keeps its NA. Its `gaps` are
#   response   the rows that lack y
#   own        those whose equation is unknown even given their y
#   lagged     those that lack a regressor with a Durbin term
#   idle       those with an effect that no equation shows
#   cells      for each variable, the rows that lack it
#   filled     y with its stand-ins
#   shows_all  whether results by row cover the rows without an equation
#   method, lag_names, columns   see frame-gap-columns.R

# Which incomplete rows the model keeps: "all", those that lack only their "responses", or "none".
gap_scope <- function(missing_response, resolved) {
  if (identical(missing_response, "drop")) return("none")
  if (resolved$family) return("responses")
  cannot <- c(
    resolved$absorbs, resolved$kind %in% c("differencing", "curve_ml", "corrected_ml"),
    resolved$dynamic && resolved$rho,
    resolved$random && (resolved$weights || resolved$period_weights)
  )
  if (any(cannot)) "none" else "all"
}

# The frame of a request. Where its gaps would leave too few equations, they are cut after all.
frame_with_gaps <- function(request, resolved) {
  scope <- gap_scope(request$missing_response, resolved)
  frame <- build_frame(c(request, keeps = scope), resolved)
  if (!is.null(frame)) return(frame)
  c(build_frame(c(request, keeps = "none"), resolved), has_too_many_gaps = TRUE)
}

# The variables that have a Durbin term.
lagged_variables <- function(formulas) {
  smooths <- Filter(function(smooth) smooth$lagged, formulas[["smooths"]])
  vapply(c(used_in(formulas[["durbin"]]), smooth_expressions(smooths)), deparse1, character(1))
}

# The `model` frame in which a factor has lost the levels that no complete row has, as it would in
# lm(). A level with a Durbin term, or of `effects`, still says something of other rows.
without_idle_levels <- function(model, formulas) {
  complete <- stats::complete.cases(model)
  if (!any(complete)) return(model)
  effects <- vapply(used_in(formulas[["effects"]]), deparse1, character(1))
  for (name in setdiff(names(model)[-1], c(lagged_variables(formulas), effects))) {
    values <- model[[name]]
    if (is.factor(values) || is.character(values)) {
      model[[name]][!values %in% values[complete]] <- NA
    }
  }
  model
}

is_missing_row <- function(values) {
  if (is.null(dim(values))) is.na(values) else rowSums(is.na(values)) > 0
}

# For each of the `unknown` rows, a row whose value can stand in: one of the same unit or period of
# a panel, if the variable is constant within those, and otherwise that with the median.
stand_in_rows <- function(values, unknown, panel = NULL) {
  keys <- if (is.null(dim(values))) values else values[, 1]
  known <- seq_along(keys)[-unknown]
  median <- known[order(keys[known], method = "radix")[ceiling(length(known) / 2)]]
  for (codes in panel[c("unit", "period")]) {
    first <- known[match(codes, codes[known])]
    if (any(keys[first[known]] != keys[known])) next
    return(replace(first[unknown], is.na(first[unknown]), median))
  }
  rep(median, length(unknown))
}

with_stand_ins <- function(model, cells, panel = NULL) {
  for (name in names(cells)) {
    rows <- seq_len(nrow(model))
    rows[cells[[name]]] <- stand_in_rows(model[[name]], cells[[name]], panel)
    model[[name]] <- model[rows, name]
  }
  model
}

# The rows that lack each variable but the response.
missing_cells <- function(model) {
  lapply(Filter(anyNA, as.list(model)[-1]), function(values) which(is_missing_row(values)))
}

# The frame with its `gaps`, if it has any. `entrants` are rows of a dynamic panel that have none
# before them.
with_gaps <- function(frame, cells, entrants, request, resolved) {
  response <- which(is.na(frame$y))
  if (length(c(cells, response, entrants)) == 0 && !anyNA(frame[["initial"]]$y)) return(frame)
  rows_of <- function(cells) sort(unique(as.integer(unlist(cells, use.names = FALSE))))
  gaps <- list(
    response = response, own = rows_of(list(cells, entrants)), cells = cells,
    lagged = rows_of(cells[names(cells) %in% lagged_variables(frame$design$formulas)]),
    filled = with_neighbours_means(frame$y, frame$weights$matrix),
    shows_all = identical(request$missing_response, "keep")
  )
  frame$gaps <- gaps
  if (resolved$feedback == "curve") {
    # No column can take up the error in f(W y) where a neighbour's y is unknown.
    unknown_lags <- which(lag_by(abs(frame$weights$matrix), as.double(is.na(frame$y))) > 0)
    frame$gaps$own <- rows_of(list(gaps$own, response, unknown_lags))
  }
  for (term in core_effects(frame)) {
    is_shown <- tabulate(term$codes[has_equation(frame)], max(term$codes)) > 0
    frame$gaps$idle <- union(frame$gaps[["idle"]], which(!is_shown[term$codes]))
    frame$gaps$own <- union(frame$gaps$own, frame$gaps$idle)
  }
  frame$na.action <- omitted_rows(frame, request$na.action)
  with_gap_method(frame, resolved)
}

with_neighbours_means <- function(y, w) {
  known <- !is.na(y)
  if (all(known)) return(y)
  sums <- lag_by(abs(w), cbind(replace(y, !known, 0), known))[!known, , drop = FALSE]
  replace(y, !known, ifelse(sums[, 2] > 0, sums[, 1] / sums[, 2], mean(y[known])))
}

# The response with its stand-ins.
filled_response <- function(frame) {
  if (!anyNA(frame$y)) return(frame$y)
  if (has_gaps(frame)) frame$gaps$filled else with_neighbours_means(frame$y, frame$weights$matrix)
}

has_gaps <- function(frame) !is.null(frame[["gaps"]])

has_equation <- function(frame) replace(!is.na(frame$y), frame[["gaps"]]$own, FALSE)

count_equations <- function(frame) {
  if (has_gaps(frame) || anyNA(frame$y)) sum(has_equation(frame)) else length(frame$y)
}

# The rows that results such as residuals() have.
shown_rows <- function(frame) {
  if (!has_gaps(frame)) return(seq_along(frame$y))
  which(if (frame$gaps$shows_all) !is.na(frame$rows) else has_equation(frame))
}

# The `na.action` of lm() for the chosen rows of the data that are not among those.
omitted_rows <- function(frame, action) {
  omitted <- which(!frame$chosen %in% frame$rows[shown_rows(frame)])
  if (length(omitted) == 0) return(NULL)
  structure(
    omitted, names = row.names(frame$data)[frame$chosen[omitted]],
    class = if (pads_rows(action)) "exclude" else "omit"
  )
}

# The rows in which some variable of the mean or of the effects only has a stand-in.
unknown_regressors <- function(frame) {
  cells <- frame[["gaps"]]$cells
  unique(as.integer(unlist(cells[names(cells) %in% names(frame$model)], use.names = FALSE)))
}

# The other rows, as far as read_variable() needs a frame.
known_part <- function(frame) {
  unknown <- unknown_regressors(frame)
  if (length(unknown) == 0) return(frame)
  frame$rows <- frame$rows[-unknown]
  replace(frame, "model", list(frame$model[-unknown, , drop = FALSE]))
}

# Columns by row, in which those rows have the mean of the others.
typical_where_unknown <- function(frame, columns) {
  unknown <- unknown_regressors(frame)
  if (length(unknown) == 0) return(columns)
  columns[unknown, ] <- rep(colMeans(columns[-unknown, , drop = FALSE]), each = length(unknown))
  columns
}

# For the variables `model` of `newdata`: the same as `new`, with the fit's stand-ins where its own
# rows are still `lacking` values, and the fit's variables as `old`. That needs the `same_map`. If
# it `moves` them, a change that all known rows share is made to the stand-ins too.
with_fitted_stand_ins <- function(frame, model, newdata, same_map, moves) {
  result <- list(new = model, old = frame$model)
  unknown <- unknown_regressors(frame)
  places <- if (length(unknown) > 0 && same_map) replaced_rows(frame, newdata)
  if (is.null(places)) return(result)
  rows <- match(places, frame$rows, incomparables = NA)
  if (moves) result$old <- with_shared_changes(frame$model, model, rows, unknown)
  for (name in names(model)) {
    lacking <- which(is_missing_row(model[[name]]) & rows %in% unknown)
    result$new[lacking, name] <- result$old[rows[lacking], name]
    result$lacking <- union(result$lacking, lacking)
  }
  result
}

# `rows` has the row of the `old` variables for each of the `new`.
with_shared_changes <- function(old, new, rows, unknown) {
  known <- which(!is.na(rows) & !rows %in% unknown & stats::complete.cases(new))
  unshared <- NULL
  for (name in names(new)) {
    before <- old[rows[known], name]
    if (is_same(unclass(new[known, name]), unclass(before))) next
    change <- if (is.numeric(before) && is.null(dim(before))) new[known, name] - before
    if (length(change) > 0 && diff(range(change)) <= 1e-8 * max(abs(change))) {
      old[unknown, name] <- old[unknown, name] + mean(change)
    } else {
      unshared <- c(unshared, name)
    }
  }
  if (length(unshared) > 0) {
    inform(
      "unknown", "The change in ", listing(unshared, "`"),
      " differs between rows. Where its value ",
      "is missing, it is taken not to change."
    )
  }
  old
}

# The row of the data for each of the frame's. Where a panel has none, it is one of the same "unit"
# or "period".
data_rows <- function(frame, same) {
  rows <- frame$rows
  lacking <- is.na(rows)
  if (!any(lacking)) return(rows)
  codes <- frame$panel[[same]]
  replace(rows, lacking, rows[!lacking][match(codes[lacking], codes[!lacking])])
}

describe_gaps <- function(frame) {
  count <- length(frame$y) - count_equations(frame)
  if (count == 0) return(NULL)
  unrecorded <- sum(is.na(frame$rows))
  reasons <- c(
    if (length(frame[["gaps"]]$cells) > 0 || anyNA(frame$y)) "values are missing",
    if (unrecorded > 0) paste("the panel lacks", with_commas(unrecorded)),
    if (anyNA(frame[["initial"]]$earlier)) "some have no period before them"
  )
  paste0(
    counted(count, "row"), if (count == 1) " stays" else " stay", " in W without an equation, as ",
    paste(reasons, collapse = " and ")
  )
}

# Where the rows of the fit (`old`) and of `newdata` (`new`) are among the units of other weights.
# Labels are matched. Positions are relied on only where the links among the fit's rows confirm
# them.
place_units <- function(frame, newdata, weights) {
  ids <- weights$ids
  old <- match_ids(frame$weights$ids, ids)
  if (isTRUE(frame$id %in% names(newdata))) return(place_by_id(frame, newdata, weights, old))
  readings <- named_readings(frame, newdata, ids, old)
  if (length(readings) > 0 && has_labels(weights) && is.character(attr(newdata, "row.names"))) {
    return(readings[[1 + anyNA(old)]])
  }
  whole <- nrow(newdata) == length(ids)
  others <- if (whole) {
    whole_readings(frame, newdata, old)
  } else {
    part_readings(frame, newdata, old, length(ids))
  }
  chosen <- confirmed_reading(c(readings, others), frame, newdata, weights)
  if (!is.null(chosen)) return(chosen)
  if (whole) return(other_weights(frame, newdata, weights))
  refuse_placing(
    "`W` has ", counted(length(ids), "unit"), ", and neither row names nor positions put the ",
    counted(length(old), "row"), " of the fit where they have their links and leave room for the ",
    nrow(newdata), " of `newdata`."
  )
}

place_by_id <- function(frame, newdata, weights, old) {
  new <- id_column(newdata, frame$id, "`newdata`")
  new <- locate_ids(new, weights$ids, "`newdata`", "Pass a `W` over the old and the new units.")
  same_count <- length(weights$ids) == length(old)
  if (!has_labels(weights) && !same_count && !all(is.na(old)) &&
        link_agreement(frame, weights, old) < 0.6) {
    refuse_placing("The ids of `W` only count its units, and do not agree with `", frame$id, "`.")
  }
  list(old = old, new = new)
}

# A reading is one way to place the rows. In these, the row names of `newdata` are ids.
named_readings <- function(frame, newdata, ids, old) {
  new <- if (.row_names_info(newdata) > 0) match_ids(rownames(newdata), ids)
  if (is.null(new) || anyNA(new) || anyDuplicated(new)) return(NULL)
  olds <- list(old, match_ids(rownames(frame$model), ids))
  stats::setNames(
    lapply(olds, function(old) list(old = old, new = new)), rep("by their row names", 2)
  )
}

refuse_placing <- function(...) {
  abort(
    "id", ..., " Fit with `id`, and give `W` the same ids with `ids =`, so that units are matched."
  )
}

# `newdata` has every unit, in the order of the weights.
whole_readings <- function(frame, newdata, old) {
  all <- seq_len(nrow(newdata))
  olds <- list(
    old, match(rownames(frame$model), rownames(newdata)), seq_along(old),
    match_rows(plain_data(frame$data)[frame$rows, , drop = FALSE], newdata)
  )
  stats::setNames(lapply(olds, function(old) list(old = old, new = all)), rep("by position", 4))
}

# `newdata` has other units: rows of the fit's data that it left out, or the rest in their order.
part_readings <- function(frame, newdata, old, n) {
  # The order of new units that lie among the fit's cannot be inferred, so the user has to give it.
  rest <- function(old, assumed = FALSE) {
    if (anyNA(old) || length(old) + nrow(newdata) != n) return(NULL)
    list(old = old, new = setdiff(seq_len(n), old), assumed = assumed)
  }
  stacked <- list(
    "as the last units" = rest(seq_along(old), nrow(frame$data) == n),
    "as the first units" = rest(nrow(newdata) + seq_along(old), nrow(frame$data) == n)
  )
  known <- if (is.null(frame$id) && nrow(frame$data) == n) {
    match_rows(newdata, plain_data(frame$data))
  }
  c(
    if (length(known) > 0 && !anyNA(known)) list("by their values" = list(old = old, new = known)),
    stacked, list("as the remaining units in order" = rest(old, TRUE))
  )
}

# The row of `table` that has the same values as each row of `rows`, where only one does.
match_rows <- function(rows, table) {
  row_keys <- rep(1, nrow(rows))
  codes <- rep(1, nrow(table))
  for (name in intersect(names(rows), names(table))) {
    if (!is.atomic(table[[name]]) || !is.null(dim(table[[name]]))) next
    known <- as.vector(plain_numbers(table[[name]]))
    matches <- match(as.vector(plain_numbers(rows[[name]])), known)
    # A column that was changed or blanked, as the response often is, says nothing.
    if (anyNA(matches)) next
    keys <- codes * (nrow(table) + 1) + match(known, known)
    row_keys <- match(row_keys * (nrow(table) + 1) + matches, keys)
    codes <- match(keys, keys)
  }
  replace(row_keys, row_keys %in% codes[duplicated(codes)], NA)
}

# The reading that the links confirm best, or NULL. If several do, they must agree.
confirmed_reading <- function(readings, frame, newdata, weights) {
  readings <- Filter(function(reading) !is.null(reading) && !anyNA(reading$old), readings)
  readings <- readings[!duplicated(lapply(readings, function(r) as.integer(c(r$old, r$new))))]
  scores <- vapply(readings, function(r) link_agreement(frame, weights, r$old), numeric(1))
  readings <- readings[scores >= max(scores, 0.9)]
  if (length(readings) == 0) return(NULL)
  if (!is.null(weights$coords) && length(readings) > 1) {
    placed <- vapply(readings, function(reading) {
      isTRUE(compare_places(newdata, weights$coords[reading$new, , drop = FALSE]))
    }, logical(1))
    if (any(placed)) return(readings[placed][[1]])
  }
  # A fit that chose its rows from data for all of these units leaves no doubt about their names.
  certain <- nrow(frame$data) == length(weights$ids) || has_labels(weights)
  if (!certain && length(unique(lapply(readings, function(r) as.integer(r$new)))) > 1) {
    refuse_placing(
      "The rows of `newdata` could be placed in `W` ",
      paste(unique(names(readings))[1:2], collapse = " or "), "."
    )
  }
  if (isTRUE(readings[[1]]$assumed) && nrow(newdata) > 1) {
    warn(
      "order", "The rows of `newdata` are taken to be units ",
      listing(weights$ids[readings[[1]]$new]),
      " of `W`, in that order. To have them matched, keep their row names, or fit with `id`."
    )
  }
  readings[[1]]
}

# Weights whose links are not the fit's: a changed network among its own rows, or another region.
other_weights <- function(frame, newdata, weights) {
  units <- units_of_rows(weights, newdata, nrow(newdata), NULL, table = "`newdata`")
  list(old = match_rows(plain_data(frame$data)[frame$rows, , drop = FALSE], newdata), new = units)
}

# The share of links among the fit's rows that both weights have, in the same proportions within a
# row, out of those of the sparser. More units take links from nearest neighbours but add none.
link_agreement <- function(frame, weights, old) {
  seen <- which(!is.na(old))
  before <- frame$weights$matrix[seen, seen, drop = FALSE]
  after <- weights$matrix[old[seen], old[seen], drop = FALSE]
  fewer <- min(length(before@x), length(after@x))
  if (fewer == 0) return(0)
  before@x <- 1 / before@x
  ratios <- links_of(Matrix::drop0(after * before))
  first <- ratios$value[match(ratios$from, ratios$from)]
  sum(0.5 + 0.5 * (abs(ratios$value / first - 1) < 1e-6)) / fewer
}

# Which row is which unit: the rule for fitting, prediction, diagnostics and spatial_lag().
#
# With `id`, rows are matched. Otherwise they go by position, and there is a warning if anything
# that identifies the units stands in the data in another order, and nothing stands there in theirs.

# `labels` are ids that the rows are known by already, from other weights.
units_of_rows <- function(weights, data, rows, id, name = "`W`", labels = NULL, table = "`data`") {
  n <- length(weights$ids)
  if (!is.null(id)) {
    return(locate_ids(
      id_column(data, id, table), weights$ids, paste0("The column `", id, "`"),
      "Give the weights the same ids with as_weights(W, ids = ).", name
    ))
  }
  if (rows != n) {
    abort(
      "weights", name, " has ", counted(n, "unit"), ", but the data have ", counted(rows, "row"),
      ". Pass all the rows and choose among them with `subset`, or match them with `id`.",
      if (rows > n && rows %% n == 0) paste0(" ", panel_remedy)
    )
  }
  if (nrow(data) == n) warn_reordered(data, weights, name, table, labels)
  seq_len(n)
}

panel_remedy <- "If this is a panel in long form, name its columns with `id` and `time`."

id_column <- function(data, id, table = "`data`") {
  remedy <- paste("Give every unit an id of its own.", panel_remedy)
  check_ids(
    index_column(data, id, "id", table), nrow(data), paste0("The column `", id, "`"), remedy
  )
}

warn_reordered <- function(data, weights, name, table, labels = NULL) {
  labelled <- has_labels(weights)
  rows <- attr(data, "row.names")
  # Automatic row names agree with automatic ids whatever the order, so they say nothing.
  by_names <- if (labelled || .row_names_info(data) > 0) compare_order(rows, weights$ids)
  by_column <- if (labelled) vapply(data, compare_order, logical(1), weights$ids)
  by_labels <- if (labelled && !is.null(labels)) compare_order(labels, weights$ids)
  by_place <- compare_places(data, weights$coords)
  if (any(by_column, by_labels, by_place, if (labelled) by_names, na.rm = TRUE)) return(invisible())
  problem <- if (!all(by_column, na.rm = TRUE)) {
    column <- names(which(!by_column))[1]
    paste0(
      "The column `", column, "` of ", table, " holds the ids of ", name, " in another order. To ",
      "match by it, use `id = \"", column, "\"`."
    )
  } else if (isFALSE(by_labels)) {
    paste0(name, " has the ids of the other weights in another order. Match both with `id`.")
  } else if (isFALSE(by_place)) {
    paste0(
      "The rows of ", table, " are not at the places of the units of ", name, ", as if they were ",
      "sorted after it was built. Build it again from these rows, or match them with `id`."
    )
  } else if (isFALSE(by_names)) {
    paste0(
      "The row names of ", table, " are the ids of ", name, " in another order. If it was built ",
      "from the rows as they are sorted now, nothing is needed. If the names are its ids, match ",
      "by them with `id`, which for a data frame names a column that holds them."
    )
  }
  if (!is.null(problem)) warn("order", "Rows are matched to units by position. ", problem)
}

# TRUE if the values are the known ones in their order, FALSE if in another, and NA if they are not
# those. A sample rules out most columns at no cost.
compare_order <- function(values, known) {
  if (!is.atomic(values) || length(values) != length(known) || is.logical(values)) return(NA)
  values <- exact_integers(values)
  at <- thinned(length(values), 200)
  if (anyNA(values[at]) || anyDuplicated(values[at])) return(NA)
  matches <- if (is.double(known)) {
    places_of_numbers(values, known)
  } else {
    places_of_ids(values, known, at)
  }
  if (anyNA(matches)) return(NA)
  if (identical(matches, seq_along(known))) return(TRUE)
  firsts <- match(known, known)
  if (identical(sort(matches), sort(firsts))) identical(matches, firsts) else NA
}

places_of_numbers <- function(values, known) {
  if (!is.numeric(values)) return(NA)
  values <- as.vector(plain_numbers(values))
  if (identical(values, known)) return(seq_along(known))
  if (any(known == values[1], na.rm = TRUE)) match(values, known) else NA
}

places_of_ids <- function(values, known, at) {
  if (is.double(values) && any(unclass(values[at]) %% 1 != 0, na.rm = TRUE)) return(NA)
  if (is.numeric(values) && identical(as_ids(values[at]), known[at])) {
    # Making text of a million numbers is slow, and reading them from text is not.
    in_order <- identical(as.double(values), suppressWarnings(as.double(known)))
    if (in_order) return(seq_along(known))
  }
  match_ids(as_ids(values), known)
}

# The same for the coordinates of the units, against the columns or the geometry of the data.
compare_places <- function(data, coords) {
  if (is.null(coords)) return(NA)
  geometry <- Find(function(column) inherits(column, "sfc"), data)
  if (!is.null(geometry) && ncol(coords) == 2 && requireNamespace("sf", quietly = TRUE)) {
    at <- thinned(nrow(coords), 50)
    centres <- centres_of(geometry[at], isTRUE(sf::st_is_longlat(geometry)))
    matches <- match(complex(real = centres[, 1], imaginary = centres[, 2]), coords %*% c(1, 1i))
    if (!anyNA(matches)) return(all(centres == coords[at, ]))
  }
  combined_order(vapply(data, compare_order, logical(1), coords[, 1]))
}

# One column in order outweighs any that are not, which a user may have permuted on purpose.
combined_order <- function(verdicts) if (all(is.na(verdicts))) NA else any(verdicts, na.rm = TRUE)

# The row of `table` for each row of the fit's own `data`, of which it is another version.
rows_like <- function(table, data, name, id = NULL) {
  if (isTRUE(id %in% names(table))) {
    return(locate_ids(as_ids(data[[id]]), id_column(table, id, name), "The fit", "Add them.", name))
  }
  if (.row_names_info(table) > 0) {
    matches <- match_ids(rownames(data), rownames(table))
    shared <- intersect(names(table), names(data))
    if (!anyNA(matches) && !isTRUE(compare_tables(table[shared], data[shared]))) return(matches)
  }
  if (isFALSE(compare_tables(table, data))) {
    warn(
      "order", "The rows of ", name, " are matched to those of the fit by position, but hold its ",
      "values in another order. Put them in the order of the fit's data, or fit with `id`."
    )
  }
  seq_len(nrow(data))
}

compare_tables <- function(table, data) {
  combined_order(vapply(intersect(names(table), names(data)), function(name) {
    known <- plain_numbers(data[[name]])
    if (!is.atomic(known) || !is.null(dim(known))) return(NA)
    compare_order(table[[name]], if (is.numeric(known)) as.double(known) else as_ids(known))
  }, logical(1)))
}

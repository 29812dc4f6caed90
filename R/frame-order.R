# Which row is which unit: the rule for fitting, prediction, diagnostics and spatial_lag().
#
# With `id`, rows are matched. So they are if a column or the row names hold just the ids that the
# weights were given. Otherwise they go by position, unless the data show that they are in another
# order.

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
  if (nrow(data) == n) inferred_units(data, weights, name, table, labels) else seq_len(n)
}

panel_remedy <- "If this is a panel in long form, name its columns with `id` and `time`."

id_column <- function(data, id, table = "`data`") {
  remedy <- paste("Give every unit an id of its own.", panel_remedy)
  check_ids(
    index_column(data, id, "id", table), nrow(data), paste0("The column `", id, "`"), remedy
  )
}

inferred_units <- function(data, weights, name, table, labels) {
  by_position <- seq_along(weights$ids)
  keys <- if (has_labels(weights)) key_orders(data, weights$ids, labels)
  by_place <- compare_places(data, weights$coords)
  if (isTRUE(by_place) || any(vapply(keys, identical, NA, by_position))) return(by_position)
  if (length(unique(keys)) == 1) {
    inform("order", "The rows of ", table, " are matched to ", name, " by ", names(keys)[1], ".")
    return(keys[[1]])
  }
  if (length(keys) > 0) {
    abort(
      "id", "The ids of ", name, " stand in ", table, " in more than one order: in ",
      listing(names(keys)), ". Say with `id` which column holds each row's own."
    )
  }
  if (isFALSE(by_place)) {
    abort(
      "id", "The rows of ", table, " are at the places of the units of ", name, " in another ",
      "order, as if they were sorted after it was built. Build it again from these rows, or give ",
      "it ids and match them with `id`."
    )
  }
  if (!has_labels(weights) && .row_names_info(data) > 0) {
    check_row_numbers(data, weights, name, table)
  }
  by_position
}

# The unit of each row by each thing that holds just the `ids`, under its name in a message. Where
# the ids only count the units, the ranks of another column are no such thing.
key_orders <- function(data, ids, labels) {
  keys <- c(
    stats::setNames(as.list(data), sprintf("the column `%s`", names(data))),
    list("their names" = given_row_names(data), "the ids of the other weights" = labels)
  )
  orders <- Filter(Negate(is.null), lapply(keys, order_among, ids))
  is_rank <- function(name) {
    key <- keys[[name]]
    sorts <- function(x) is.double(x) && !is_same(x, key) && is_monotone(x[order(key)])
    is.numeric(key) && is.unsorted(orders[[name]]) && all(range(key) == c(1, length(ids))) &&
      any(vapply(data, sorts, NA))
  }
  orders[!vapply(names(orders), is_rank, NA)]
}

is_monotone <- function(x) {
  x <- as.vector(x)
  isTRUE(x[1] != x[length(x)]) && (isFALSE(is.unsorted(x)) || isFALSE(is.unsorted(rev(x))))
}

# Row names that number the rows in another order show that they were sorted. Weights without ids
# may have been built before that or after it, and the order in which neighbours are alike tells
# which.
check_row_numbers <- function(data, weights, name, table) {
  units <- order_among(attr(data, "row.names"), weights$ids)
  if (is.null(units) || !is.unsorted(units)) return(invisible())
  likeness <- neighbour_likeness(data, weights$matrix, order(units))
  if (all(likeness$restored < 4) && any(likeness$now > 4)) return(invisible())
  was_built_before <- any(likeness$restored > pmax(likeness$now, 0) + 4)
  report <- if (was_built_before) abort else warn
  report(
    "order", "The row names of ", table, " show that it was sorted, and ", name, " has no ids to ",
    "match it by. If that was built before the sorting, put the rows back in their order, or give ",
    "it ids and use `id`. If it was built from the rows as they are now, remove the row names."
  )
}

# Moran's I in its standard deviations, for the ranks of up to 20 numeric columns: in the order that
# the rows have `now`, and with the `rows` of the earlier order `restored`.
neighbour_likeness <- function(data, w, rows) {
  is_measure <- function(x) {
    is.numeric(x) && is.null(dim(x)) && !is_monotone(x) && !is_monotone(x[rows]) && !anyNA(x)
  }
  columns <- utils::head(Filter(is_measure, as.list(data)), 20)
  z <- scale(vapply(columns, function(x) rank(as.vector(x)), numeric(nrow(data))))
  z <- z[, !is.na(colSums(z)), drop = FALSE]
  deviates <- function(z) colSums(z * lag_by(w, z)) / sqrt(2 * sum(w@x^2))
  list(now = deviates(z), restored = deviates(z[rows, , drop = FALSE]))
}

# The position of each value among the known ones if they are just those, and otherwise NULL. A
# sample rules out most columns at no cost.
order_among <- function(values, known) {
  if (!is.atomic(values) || length(values) != length(known) || is.logical(values)) return(NULL)
  values <- exact_integers(values)
  at <- thinned(length(values), 200)
  if (anyNA(values[at]) || anyDuplicated(values[at])) return(NULL)
  matches <- if (is.double(known)) {
    places_of_numbers(values, known)
  } else {
    places_of_ids(values, known, at)
  }
  if (anyNA(matches)) return(NULL)
  if (identical(matches, seq_along(known))) return(matches)
  firsts <- match(known, known)
  if (identical(matches, firsts)) return(seq_along(known))
  if (identical(sort(matches), sort(firsts))) matches
}

# TRUE if the values are the known ones in their order, FALSE if in another, and NA if they are not
# those.
compare_order <- function(values, known) {
  matches <- order_among(values, known)
  if (is.null(matches)) NA else identical(matches, seq_along(known))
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
  verdicts <- column_orders(table, data)
  if (!isFALSE(combined_order(verdicts))) return(seq_len(nrow(data)))
  # One number in another order may have been shuffled on purpose.
  moved <- names(which(!verdicts))
  matches <- match_rows(data[moved], table[moved])
  is_key <- length(moved) > 1 || !is.double(data[[moved]])
  if (is_key && !anyNA(matches)) return(matches)
  abort(
    "id", "The rows of ", name, " hold the fit's values of ", listing(moved, "`"), " in another ",
    "order, and nothing says which row is which unit. Put them in the order of the fit's data, or ",
    "fit with `id`."
  )
}

compare_tables <- function(table, data) combined_order(column_orders(table, data))

# compare_order() for each column that both have.
column_orders <- function(table, data) {
  vapply(intersect(names(table), names(data)), function(name) {
    known <- plain_numbers(data[[name]])
    if (!is.atomic(known) || !is.null(dim(known))) return(NA)
    compare_order(table[[name]], if (is.numeric(known)) as.double(known) else as_ids(known))
  }, logical(1))
}

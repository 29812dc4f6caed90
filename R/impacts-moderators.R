# The impact of a variable while others are held at given values.

# The names in `at` that are not among the `variables`, as a list with an element for each
# combination of their values.
held_values <- function(frame, at, variables) {
  if (!is.list(at)) return(list(NULL))
  known <- model_variables(frame)
  if (length(at) == 0 || anyDuplicated(names(at)) || !all(rlang::names2(at) %in% known)) {
    refuse_argument("at", paste("a list with names among", listing(known, "`", 20)), names(at))
  }
  others <- as.list(at)[!names(at) %in% variables]
  if (length(others) == 0) return(list(NULL))
  data <- variable_data(frame, names(others))[known_part(frame)$rows, , drop = FALSE]
  others <- Map(moderator_values, others, data[names(others)], names(others))
  grid <- expand.grid(others, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE)
  lapply(seq_len(nrow(grid)), function(row) as.list(grid[row, , drop = FALSE]))
}

moderator_values <- function(given, observed, name) {
  if (is.numeric(observed) && is.null(dim(observed))) {
    if (!is.numeric(given) || length(given) == 0 || !all(is.finite(given))) {
      refuse_argument(paste0("at$", name), "finite numbers", given)
    }
    warn_outside(list(name = name, values = observed), given, "impact")
    return(unique(as.double(given)))
  }
  matches <- match(as.character(given), as.character(observed))
  if (length(matches) == 0 || anyNA(matches)) {
    refuse_argument(paste0("at$", name), paste("among", listing(unique(observed), "\"")), given)
  }
  observed[unique(matches)]
}

# A table of impacts has a column `at.<name>` for each variable that was held, and `by.<name>` for
# the groups over which it averages. Those on an ordered outcome have a `class`.
held_columns <- function(table) grep("^(at|by)\\.|^class$", names(table), value = TRUE)

# Such as ", z = 1, g = a" for each row, or NULL.
held_labels <- function(table, columns = held_columns(table)) {
  if (length(columns) == 0) return(NULL)
  labels <- lapply(columns, function(column) {
    values <- table[[column]]
    name <- sub("^(at|by)\\.", "", column)
    paste0(", ", name, " = ", if (is.numeric(values)) distinct_labels(values) else values)
  })
  do.call(paste0, labels)
}

# The table for printing and drawing, with the held values in its terms. Without values of the
# variable itself, the first held variable that has several numbers takes the place of `at`.
with_held_in_terms <- function(table) {
  columns <- held_columns(table)
  is_axis <- function(column) is.numeric(table[[column]]) && length(unique(table[[column]])) > 1
  axis <- if (!"at" %in% names(table)) Find(is_axis, columns)
  table$term <- paste0(table$term, held_labels(table, setdiff(columns, axis)))
  if (!is.null(axis)) {
    table$term <- sprintf("%s (impact of %s)", substring(axis, 4), table$term)
    table$at <- table[[axis]]
  }
  table[columns] <- NULL
  table
}

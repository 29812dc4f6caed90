# Which unit of the weights each row of the data is.
units_of_rows <- function(weights, data, rows, id, name = "`W`") {
  n <- length(weights$ids)
  if (!is.null(id)) {
    return(locate_ids(
      id_column(data, id), weights$ids, paste0("The column `", id, "`"),
      "Give the weights the same ids with as_weights(W, ids = ).", name
    ))
  }
  if (rows != n) {
    abort(
      "weights", name, " has ", counted(n, "unit"), ", but the data have ", counted(rows, "row"),
      ". Pass all the rows and choose among them with `subset`, or match them with `id`."
    )
  }
  if (nrow(data) == n && is_shuffled(data, weights$ids)) {
    warn(
      "order", "The row names of `data` are the ids of ", name, " in another order, and rows are ",
      "matched to units by position. If the names are right, put them in a column and give its ",
      "name as `id`."
    )
  }
  seq_len(n)
}

id_column <- function(data, id, name = "data") {
  if (!is_string(id) || !id %in% names(data)) {
    refuse_argument("id", paste0("the name of a column of `", name, "`"), id)
  }
  check_ids(data[[id]], nrow(data), paste0("The column `", id, "`"))
}

# Turning a million row numbers into text is slow, so automatic names are compared at a sample.
is_shuffled <- function(data, ids) {
  names <- attr(data, "row.names")
  n <- length(ids)
  at <- if (n > 1e4 && .row_names_info(data) < 0) seq(1L, n, by = n %/% 1e4L) else seq_len(n)
  if (all(names[at] == ids[at])) return(FALSE)
  if (is.integer(names)) return(setequal(suppressWarnings(as.integer(ids)), names))
  setequal(ids, names)
}

# Applies `subset` and then `na.action`.
choose_rows <- function(variables, data, request) {
  rows <- chosen <- subset_rows(request, data, nrow(variables))
  dropped <- c(missing = 0, subset = nrow(variables) - length(rows))
  model <- if (dropped[["subset"]] > 0) variables[rows, , drop = FALSE] else variables
  omitted <- NULL
  if (anyNA(model, recursive = TRUE)) {
    omitted <- apply_na_action(model, request$na.action)
    model <- model[-omitted, , drop = FALSE]
    rows <- rows[-omitted]
    dropped[["missing"]] <- length(omitted)
  }
  if (length(rows) < 3) {
    abort(
      "data", "Only ", counted(length(rows), "row"), " of the data can be used: ",
      dropped[["subset"]], " are outside `subset` and ", dropped[["missing"]], " have missing ",
      "values", if (length(omitted) > 0) paste(" in", incomplete_variables(variables)),
      ". Keep more rows."
    )
  }
  list(model = model, rows = rows, chosen = chosen, dropped = dropped, na.action = omitted)
}

incomplete_variables <- function(model) listing(names(model)[vapply(model, anyNA, logical(1))], "`")

apply_na_action <- function(model, action) {
  if (!is.function(action) && !(is_string(action) && exists(action, mode = "function"))) {
    refuse_argument("na.action", "a function such as na.omit", action)
  }
  kept <- tryCatch(match.fun(action)(model), error = function(error) model)
  if (anyNA(kept, recursive = TRUE) || is.null(attr(kept, "na.action"))) {
    abort(
      "data", "There are missing values in ", incomplete_variables(model), ", and `na.action` ",
      "does not drop them. Use `na.action = na.omit`, or fill them in."
    )
  }
  attr(kept, "na.action")
}

# Names in `subset` are looked up in the data, and then where the model was called or else where
# the formula was written.
subset_rows <- function(request, data, n) {
  places <- list(request$caller, environment(request$formula))
  for (place in Filter(is.environment, places)) {
    chosen <- tryCatch(eval(request$subset, data, place), error = identity)
    if (!inherits(chosen, "error")) break
  }
  if (inherits(chosen, "error")) {
    abort("argument", "`subset` cannot be evaluated: ", conditionMessage(chosen), ".")
  }
  if (is.null(chosen)) return(seq_len(n))
  if (is.logical(chosen) && length(chosen) == n) return(unname(which(chosen)))
  if (is.character(chosen)) chosen <- match(chosen, rownames(data))
  if (!is_row_selection(chosen, n)) {
    refuse_argument(
      "subset", paste(n, "logical values, or row numbers or names without repeats"), chosen
    )
  }
  sort(seq_len(n)[chosen])
}

is_row_selection <- function(chosen, n) {
  is.numeric(chosen) && !anyDuplicated(chosen) &&
    (all(chosen %in% seq_len(n)) || all(-chosen %in% seq_len(n)))
}

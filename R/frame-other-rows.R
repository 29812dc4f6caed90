# Terms whose value in one row depends on other rows: a lag, ave(), cumsum(), rank(). New rows get
# theirs beside the fit's data, as the fit's own rows did.

# The labels of such variables among the `terms`, which have the fit's constants. A term is one if
# some of the fit's rows, in reverse, do not give their fitted values.
reading_other_rows <- function(frame, terms) {
  recipes <- attr(terms, "predvars")
  if (is.null(recipes)) recipes <- attr(terms, "variables")
  labels <- vapply(as.list(attr(terms, "variables"))[-1], deparse1, character(1))
  some <- rev(thinned(length(frame$rows), min(100, length(frame$rows) %/% 2)))
  reads <- function(recipe, label) {
    if (!is.call(recipe)) return(FALSE)
    if (uses_operators(frame, recipe)) return(TRUE)
    data <- variable_data(frame, all.vars(recipe))[frame$rows[some], , drop = FALSE]
    again <- tryCatch(
      suppressWarnings(eval(recipe, data, environment(frame$design$formulas$all))),
      error = function(error) NULL
    )
    fitted <- frame$model[some, label]
    comparable <- function(x) if (is.factor(fitted)) as.character(x) else as.double(unclass(x))
    !is_same(comparable(plain_numbers(again)), comparable(fitted))
  }
  labels[unlist(Map(reads, as.list(recipes)[-1], labels))]
}

# A term such as `d$x` would keep the fit's values, whatever `newdata` holds.
check_reads_newdata <- function(frame, terms) {
  is_column <- function(call) {
    !all.vars(call)[1] %in% names(frame$data) && isTRUE(
      NROW(get0(all.vars(call)[1], environment(frame$design$formulas$all))) == nrow(frame$data)
    ) && (rlang::is_call(call, c("$", "@")) || !any(all.vars(call) %in% names(frame$data)))
  }
  fixed <- Filter(is_column, calls_to(attr(terms, "variables"), c("$", "@", "[[", "[")))
  if (length(fixed) == 0) return(invisible())
  abort(
    "data", "`", deparse1(fixed[[1]]), "` is not read from `newdata`, so its values cannot ",
    "change. Fit again with `data`, and write the names of its columns alone in the formula."
  )
}

# The row of the fit's data that each row of `newdata` replaces, or NA for a new unit or period. It
# is NULL if nothing says which they are.
replaced_rows <- function(frame, newdata) {
  data <- plain_data(frame$data)
  index <- index_names(frame)
  if (!is.null(index)) Map(index_column, list(newdata), index, c("id", "time"), "`newdata`")
  keys <- if (is.null(index)) intersect(frame$id, names(newdata)) else index
  if (length(keys) > 0) {
    codes <- lapply(keys, function(name) {
      known <- unique(as_ids(data[[name]]))
      c(match(as_ids(data[[name]]), known), match_ids(as_ids(newdata[[name]]), known))
    })
    cells <- Reduce(function(left, right) left + as.double(nrow(data)) * (right - 1), codes)
    return(match(cells[-seq_len(nrow(data))], cells[seq_len(nrow(data))], incomparables = NA))
  }
  if (nrow(newdata) == nrow(data)) return(order(rows_like(newdata, data, "`newdata`")))
  named <- match_ids(as.character(given_row_names(newdata)), rownames(data))
  if (length(named) > 0 && !anyNA(named)) return(named)
  if (nrow(newdata) == length(frame$rows)) frame$rows[order(own_rows(frame, newdata, "`newdata`"))]
}

# The fit's data in their own order, with the rows of `newdata` in their places or else at the end.
# The attribute `new` has those places. `reading` names the terms that need this.
with_fitted_rows <- function(frame, newdata, terms, reading) {
  places <- replaced_rows(frame, newdata)
  if (is.null(places)) {
    abort(
      "data", listing(reading, "`"), " depends on other rows, and nothing says where those of ",
      "`newdata` stand among the fit's. Fit with `id`, or make that term a column of the data."
    )
  }
  old <- variable_data(frame, c(index_names(frame), all.vars(terms)))
  new <- plain_columns(newdata[intersect(names(old), names(newdata))])
  for (name in setdiff(names(old), names(new))) new[[name]] <- old[[name]][places]
  for (name in index_names(frame)) {
    are_numbers <- is.numeric(old[[name]]) && is.numeric(new[[name]])
    if (!are_numbers && !identical(class(old[[name]]), class(new[[name]]))) {
      old[[name]] <- as_ids(old[[name]])
      same <- match_ids(as_ids(new[[name]]), unique(old[[name]]))
      new[[name]] <- ifelse(is.na(same), as_ids(new[[name]]), unique(old[[name]])[same])
    }
  }
  places[is.na(places)] <- nrow(old) + seq_len(sum(is.na(places)))
  rows <- replace(seq_len(nrow(old)), places, nrow(old) + seq_len(nrow(new)))
  structure(rbind(old, new, make.row.names = FALSE)[rows, , drop = FALSE], new = places)
}

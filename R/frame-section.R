# The rows and the weights of a cross-section. Those of a panel are in frame-panel.R.

# The rows that are `chosen`, their `weights` and `error_weights`, their `position` in `W`, and how
# many units of `W` are `absent`.
cross_section_rows <- function(request, data, variables, error_weights) {
  weights <- request$W
  units <- units_of_rows(weights, data, nrow(variables), request$id, first_name(request))
  check_positional_lags(attr(variables, "terms"), units)
  chosen <- choose_rows(variables, data, request)
  rows <- list(
    chosen = chosen, weights = select_units(weights, units[chosen$rows]),
    position = units[chosen$rows], absent = length(weights$ids) - length(units)
  )
  if (length(rows$position) < length(weights$ids)) {
    rows$lost_links <- lost_share(weights$matrix, rows$position)
  }
  for_rows <- function(other, name) {
    other <- as_weights(other)
    there <- units_in_other(other, weights, units, data, request$id, name)
    select_units(other, there[chosen$rows])
  }
  rows$further <- map_further(request[["further"]], for_rows)
  if (!is.null(error_weights)) rows$error_weights <- for_rows(error_weights, "`W_error`")
  rows
}

# The unit of each row in `other` weights, where these are its `units` in the `first`. Weights
# without ids are in the order of the first, unless their coordinates are those of the rows.
units_in_other <- function(other, first, units, data, id, name) {
  if (!is.null(id)) return(units_of_rows(other, data, length(units), id, name))
  shares_ids <- has_labels(other) && has_labels(first) &&
    mean(is.na(match_ids(first$ids, other$ids))) < 0.5
  if (shares_ids) return(same_units_in(other, first, units, name))
  if (is.unsorted(units) && !has_labels(other) && !isTRUE(compare_places(data, other$coords))) {
    return(same_units_in(other, first, units, name))
  }
  own <- units_of_rows(other, data, length(units), NULL, name)
  if (is.unsorted(own) && !has_labels(first) && !isTRUE(compare_places(data, first$coords))) {
    abort(
      "id", "The data hold the ids of ", name, " in another order, and `W` has no ids to say ",
      "which order it is in. Give both the same ids with as_weights(W, ids = )."
    )
  }
  own
}

first_name <- function(request) {
  if (request$has_set) paste0("`", names(request$further$set)[1], "` of `W`") else "`W`"
}

# spatial_lag() sees only its own arguments, so without `id` it goes by position.
check_positional_lags <- function(terms, units) {
  if (!is.unsorted(units) || !"spatial_lag" %in% all.names(terms)) return(invisible())
  unqualified <- str2lang(gsub("semisar::", "", deparse1(terms[[3]]), fixed = TRUE))
  lags <- calls_to(unqualified, "spatial_lag")
  positional <- Filter(function(call) is.null(match.call(spatial_lag, call)$id), lags)
  if (length(positional) == 0) return(invisible())
  abort(
    "id", "`", deparse1(positional[[1]]), "` goes by position, but the rows are in another order ",
    "than `W`. Use `durbin`, or give spatial_lag() the column of ids, as in `id = code`."
  )
}

#' @rdname semisar_several
#' @export
weights_set <- function(...) {
  members <- list(...)
  if (length(members) == 1 && is.null(names(members)) && is_set_like(members[[1]])) {
    members <- unclass(members[[1]])
  }
  names <- rlang::names2(members)
  if (length(members) == 0 || !all(nzchar(names)) || anyDuplicated(names)) {
    abort(
      "argument",
      "Each matrix of a set needs a name of its own, as in weights_set(geography = W1, ",
      "trade = W2)."
    )
  }
  members <- Map(function(member, name) {
    # A table of links may have a column of periods, which only the model can name.
    if (is.data.frame(member) && !inherits(member, "sf")) return(member)
    about_weights(
      name, if (is_period_list(member)) lapply(member, as_weights) else as_weights(member)
    )
  }, members, names)
  structure(members, class = "sar_weights_set")
}

is_weights_set <- function(x) inherits(x, "sar_weights_set")

is_set_like <- function(x) is_weights_set(x) || (is_period_list(x) && !is.null(names(x)))

# The value, or its error, warnings or messages with the name of the matrix in front.
about_weights <- function(name, value) {
  named <- function(condition) {
    replace(condition, "message", paste0("In `", name, "`: ", conditionMessage(condition)))
  }
  withCallingHandlers(
    tryCatch(value, semisar_error = function(error) stop(named(error))),
    semisar_warning = function(condition) {
      warning(named(condition))
      invokeRestart("muffleWarning")
    },
    semisar_message = function(condition) {
      message(named(condition))
      invokeRestart("muffleMessage")
    }
  )
}

# The members of a set, or NULL for anything else. A plain named list is a set outside a panel.
set_members <- function(x, in_panel = FALSE) {
  if (is_weights_set(x)) unclass(x) else if (!in_panel && is_set_like(x)) unclass(weights_set(x))
}

# Where these `units` of the weights `first` are in `other`: by their ids if both have some, and
# otherwise by position.
same_units_in <- function(other, first, units, name) {
  if (has_labels(first) && has_labels(other)) {
    return(locate_ids(first$ids[units], other$ids, "`W`", "Give both the same ids.", name))
  }
  if (length(other$ids) == length(first$ids)) return(units)
  abort(
    "weights", name, " has ", counted(length(other$ids), "unit"), ", but `W` has ",
    with_commas(length(first$ids)), ". Build them for the same units, or give both ids."
  )
}

#' @export
print.sar_weights_set <- function(x, ...) {
  lines <- vapply(x, function(member) {
    if (is.data.frame(member)) return(paste("a table of", counted(nrow(member), "link")))
    if (is_period_list(member)) counted(length(member), "period") else describe_weights(member)
  }, character(1))
  print_lines("A set of spatial weights", paste0(names(x), ": ", lines))
  invisible(x)
}

#' @export
`[.sar_weights_set` <- function(x, i) weights_set(unclass(x)[i])

#' @rdname weights_areas
#' @export
weights_groups <- function(groups, style = "row", ids = NULL) {
  if (!is.atomic(groups) || !is.null(dim(groups)) || length(groups) < 2 || anyNA(groups)) {
    refuse_argument("groups", "a vector with a value for each unit, none of them missing", groups)
  }
  n <- length(groups)
  codes <- distinct_values(groups)$codes
  sizes <- as.double(tabulate(codes))
  check_entries(sum(sizes * (sizes - 1)), "`W`", "Use smaller groups.")
  members <- split_by_unit(seq_len(n), codes, length(sizes))
  to <- unlist(members[codes], use.names = FALSE)
  matrix <- link_matrix(sizes[codes] - 1, to[to != rep.int(seq_len(n), sizes[codes])])
  place <- list(given = !is.null(ids), longlat = FALSE)
  if (is.null(ids)) ids <- names(groups)
  if (!is.null(ids)) place$ids <- check_ids(ids, n)
  placed_weights(matrix, place, style)
}

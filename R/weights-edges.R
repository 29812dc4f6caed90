# Edge lists, from a data frame or a file.

edge_headings <- list(
  from = c("from", "origin", "source", "focal", "i", "id", "row", "in_fid"),
  to = c("to", "destination", "target", "neighbor", "neighbour", "j", "nid", "col", "near_fid"),
  weight = c("weight", "weights", "w", "x", "value"),
  distance = c("distance", "dist", "near_dist")
)

# The columns that the headings name as from, to and value, or NULL if the first two are not named.
edge_columns <- function(headings) {
  find <- function(names) which(tolower(headings) %in% names)[1]
  ends <- c(find(edge_headings$from), find(edge_headings$to))
  if (anyNA(ends)) return(NULL)
  value <- c(find(edge_headings$weight), find(edge_headings$distance))
  if (length(headings) == 3) value <- c(value, setdiff(1:3, ends))
  c(ends, utils::head(value[!is.na(value)], 1))
}

weights_from_edges <- function(edges, style, ids) {
  columns <- edge_columns(names(edges))
  if (is.null(columns) && ncol(edges) %in% 2:3) columns <- seq_along(edges)
  if (is.null(columns)) {
    abort(
      "weights", "A data frame given as `W` must be an edge list with the columns from, to and ",
      "optionally weight, but it has ", listing(names(edges), "`"), ". Keep only those columns."
    )
  }
  edges <- as.list(edges)[columns]
  weighted <- length(edges) == 3
  if (weighted && !is.numeric(edges[[3]])) {
    refuse_argument(names(edges)[3], "a numeric column of weights", edges[[3]])
  }
  if (weighted && is.null(style) && tolower(names(edges)[3]) %in% edge_headings$distance) {
    warn(
      "distance", "The column `", names(edges)[3], "` is used as weights, so far units count ",
      "most. Invert it first, or drop it."
    )
  }
  links <- list(
    from = as_ids(edges[[1]]), to = as_ids(edges[[2]]),
    value = if (weighted) edges[[3]] else rep(1, length(edges[[1]]))
  )
  refuse <- function(row, ...) abort("weights", "Row ", row, " of the edge list ", ...)
  incomplete <- which(is.na(links$from) | is.na(links$to))
  if (length(incomplete) > 0) refuse(incomplete[1], "has a missing id. Remove the row.")
  ids <- if (is.null(ids)) edge_ids(links) else check_ids(ids, length(ids))
  if (is.null(style) && !weighted) style <- "row"
  finish_weights(edge_matrix(links, ids, refuse), ids, style)
}

# Ids that number `n` units are positions. Others are taken in the order in which they appear.
edge_ids <- function(links, n = NULL) {
  seen <- unique(c(links$from, links$to))
  if (is.null(n)) n <- length(seen)
  for (first in 1:0) {
    numbered <- as.character(seq_len(n) + first - 1L)
    if (!all(seen %in% numbered)) next
    if (is.unsorted(as.integer(unique(links$from)))) {
      inform("order", "The ids number the units, so the units are put in the order of their ids.")
    }
    return(numbered)
  }
  warn_doubtful_ids(links, seen)
  seen
}

# Without a list of the units, a misspelt id or a wrong column silently makes new ones.
warn_doubtful_ids <- function(links, seen) {
  strays <- setdiff(seen, intersect(links$from, links$to))
  if (length(strays) == 0) return(invisible())
  simplified <- function(ids) tolower(gsub("^[[:punct:] ]+|[[:punct:] ]+$", "", ids))
  keys <- simplified(seen)
  alike <- seen[keys %in% intersect(simplified(strays), keys[duplicated(keys)])]
  problem <- if (length(alike) > 0) {
    paste("The ids", listing(alike, "\""), "look alike, and are taken as different units.")
  } else if (length(strays) == length(seen)) {
    "No id is both an origin and a neighbour, so one of the two columns may not hold ids."
  }
  if (!is.null(problem)) warn("ids", problem, " Correct the links, or list the units in `ids`.")
}

# `refuse(link, ...)` raises the error for a link, given its number.
edge_matrix <- function(links, ids, refuse) {
  from <- match_ids(links$from, ids)
  to <- match_ids(links$to, ids)
  unknown <- which(is.na(from) | is.na(to))[1]
  if (!is.na(unknown)) {
    id <- if (is.na(from[unknown])) links$from[unknown] else links$to[unknown]
    refuse(unknown, "names the unit ", listing(id, "\""), ", which is not among the ids. Add it.")
  }
  matrix <- pair_matrix(length(ids), from, to, links$value)
  if (length(matrix@x) < length(from)) {
    repeated <- anyDuplicated(from + length(ids) * (to - 1))
    refuse(
      repeated, "repeats the link from ", listing(links$from[repeated]), " to ",
      listing(links$to[repeated]), ". Keep one line for each link."
    )
  }
  matrix
}

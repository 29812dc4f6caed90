# The one reader of edge lists, from a data frame or a file.

# The matrix, the ids, and whether there were values. `numbers(column)` reads a column of values,
# `refuse(...)` raises an error about the table, and `refuse_link(link, ...)` about one of its rows.
read_edge_list <- function(columns, headings, values, ids, numbers, refuse, refuse_link) {
  used <- edge_columns(columns, headings, refuse)
  value <- value_column(used[-(1:2)], headings, values)
  if (is.null(value$column) && isTRUE(values != "ignore")) {
    refuse("has no column that could hold the ", values, "s. Give it the heading ", values, ".")
  }
  ends <- lapply(columns[used[1:2]], as_ids)
  blank <- which(is.na(ends[[1]]) | is.na(ends[[2]]) | !nzchar(ends[[1]]) | !nzchar(ends[[2]]))
  if (length(blank) > 0) refuse_link(blank[1], "has an empty id. Complete or remove it.")
  as_text <- is_marked(unlist(ends, use.names = FALSE))
  if (as_text) ends <- lapply(ends, substring, 2) else ends[[2]] <- respelt(ends[[2]], ends[[1]])
  links <- list(from = ends[[1]], to = ends[[2]], value = rep(1, length(ends[[1]])))
  if (!is.null(value$column)) {
    links$value <- numbers(value$column)
    links <- valued_links(links, values, value$default, headings[value$column], refuse_link)
  }
  if (is.null(ids)) ids <- if (as_text) unique(c(links$from, links$to)) else edge_ids(links)
  kept <- !is.null(value$column) && c(values, value$default)[1] %in% c("weight", "unnamed")
  list(matrix = edge_matrix(links, ids, refuse_link), ids = ids, style = if (!kept) "row")
}

edge_frame_parts <- function(edges, ids, values) {
  numbers <- function(column) {
    numbers <- plain_numbers(edges[[column]])
    if (!is.numeric(numbers)) refuse_argument(names(edges)[column], "a numeric column", numbers)
    numbers
  }
  headings <- names(edges)
  headings[vapply(edges, is_length, logical(1))] <- "distance"
  if (all(grepl("^V[0-9]+$", headings))) headings[] <- NA
  read_edge_list(
    lapply(edges, exact_integers), headings, values, ids, numbers,
    function(...) abort("weights", "The data frame given as `W` ", ...),
    function(row, ...) abort("weights", "Row ", row, " of the edge list ", ...)
  )
}

# Writes each of `ids` as `known` does. Spellings that either source keeps apart stay apart.
respelt <- function(ids, known) {
  own <- unique(ids)
  known <- unique(known)
  found <- match_ids(own, known)
  found[found %in% found[duplicated(found)]] <- NA
  ifelse(is.na(found), own, known[found])[match(ids, own)]
}

# Ids that number `n` units are positions. Others are taken in the order in which they appear.
edge_ids <- function(links, n = NULL) {
  seen <- unique(c(links$from, links$to))
  keys <- id_keys(seen)
  if (is.null(n)) n <- length(seen)
  for (first in 1:0) {
    numbered <- as.character(seq_len(n) + first - 1L)
    places <- match(keys, numbered)
    if (anyNA(places) || anyDuplicated(places)) next
    if (is.unsorted(places[seen %in% links$from])) {
      inform("order", "The ids number the units, so the units are put in the order of their ids.")
    }
    padded <- grepl("^0[0-9]+$", seen)
    return(replace(numbered, places[padded], seen[padded]))
  }
  warn_doubtful_ids(links, seen, keys)
  seen
}

# Without a list of the units, a misspelt id or a wrong column silently makes new ones.
warn_doubtful_ids <- function(links, seen, keys) {
  stray <- !(seen %in% links$from & seen %in% links$to)
  if (!any(stray)) return(invisible())
  keys[validUTF8(keys)] <- utf8::utf8_normalize(keys[validUTF8(keys)], map_compat = TRUE)
  keys <- tolower(gsub("^[[:punct:] ]+|[[:punct:] ]+$", "", keys))
  alike <- seen[keys %in% intersect(keys[stray], keys[duplicated(keys)])]
  problem <- if (length(alike) > 0) {
    paste("The ids", listing(alike, "\""), "look alike, and are taken as different units.")
  } else if (all(stray)) {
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

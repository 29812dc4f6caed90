# The one reader of edge lists, from a data frame or a file.

# Headings in lower case. Where a table has several of a kind, the earlier pattern wins.
edge_headings <- list(
  from = c("^(from|origin|source|focal|i|row|in_fid|input_?f?id|src_.*)$", "^from[_. ]", "^id$"),
  to = c("^(to|destination|target|neighbou?r|j|nid|col|near_fid|target_?id|nbr_.*)$", "^(to|neighbou?r)[_. ]"),
  weight = "^(weights?|w|wt|w_?ij|x|value|gewicht|poids|peso)$",
  distance = "dist|(^|[_. (])(km|m|miles|met(er|re)s|minutes|time|cost)($|[_. )])|^d$",
  counter = "^(|x|x\\.[0-9]+|\\.\\.\\.[0-9]+|unnamed.*|index|id|o?f?id_?|objectid|rowid|field1|(link|edge|row)[_. ]?(id|no|number)?)$"
)

heading_of <- function(kind, headings, among = seq_along(headings)) {
  found <- lapply(edge_headings[[kind]], grep, tolower(headings[among]))
  among[unlist(found)[1]]
}

names_edges <- function(headings) {
  !is.na(heading_of("to", headings)) &&
    (!is.na(heading_of("from", headings)) || "nid" %in% tolower(headings))
}

# Whether a column counts the rows, as write.csv() and ArcGIS do. Under a heading that says so, rows
# may since have been left out or sorted.
is_counter <- function(values, heading) {
  numbers <- if (is.numeric(values)) values else parse_numbers(as.character(values))
  if (anyNA(numbers) || any(numbers != round(numbers))) return(FALSE)
  if (identical(tolower(heading), "field1")) return(TRUE)
  if (anyDuplicated(numbers)) return(FALSE)
  named <- !is.na(heading) && heading != "x" && !is.na(heading_of("counter", heading))
  named || (length(numbers) > 3 && numbers[1] <= 1 && all(diff(numbers) == 1))
}

# The positions of the two columns of ids, and then of those that could hold values. `headings` are
# NA for a table without any.
edge_columns <- function(columns, headings, refuse) {
  ends <- c(heading_of("from", headings), heading_of("to", headings))
  # In an ArcGIS table, the column before NID has the name of the user's own id field.
  if (identical(tolower(headings[ends[2]]), "nid") && ends[2] > 1) ends[1] <- ends[2] - 1
  free <- setdiff(seq_along(columns), if (!anyNA(ends)) ends)
  counters <- free[vapply(free, function(j) is_counter(columns[[j]], headings[j]), logical(1))]
  if (anyNA(ends)) ends <- unnamed_ends(columns, headings, counters, refuse)
  c(ends, setdiff(free, c(ends, counters)))
}

# The first two columns, after any row numbers. With one link for each unit, the origins count the
# rows too, and then it has to be clear from the others which they are.
unnamed_ends <- function(columns, headings, counters, refuse) {
  used <- seq_along(columns)
  if (length(used) > 2 && 1 %in% counters) {
    ids <- lapply(columns[1:3], function(column) id_keys(unique(as_ids(column))))
    as_numbers <- length(ids[[3]]) > 1 && mean(ids[[3]] %in% ids[[2]]) > 0.5
    named <- !is.na(heading_of("counter", headings[1])) && tolower(headings[1]) != "id"
    if (!named && as_numbers && length(used) == 3 && all(ids[[2]] %in% ids[[1]]) && !all(ids[[3]] %in% ids[[2]] & ids[[2]] %in% ids[[3]])) {
      refuse(
        "starts with a column that could hold row numbers, or the origins of links whose values ",
        "are in the third. Give the columns the headings from, to and weight."
      )
    }
    if (named || as_numbers || length(used) > 3) used <- used[-1]
  }
  if (!length(used) %in% 2:3) {
    refuse(
      "has ", counted(length(columns), "column"), if (!anyNA(headings)) paste0(" (", listing(headings, "`"), ")"),
      ", and is neither a square matrix nor an edge list. An edge list needs the columns from, ",
      "to and optionally weight."
    )
  }
  used[1:2]
}

# The column that holds the values, and what they are unless the caller says.
value_column <- function(candidates, headings) {
  for (kind in c("weight", "distance")) {
    found <- heading_of(kind, headings, candidates)
    if (!is.na(found)) return(list(column = found, default = if (kind == "weight") kind else "ignore"))
  }
  list(column = if (length(candidates) == 1) candidates, default = "unnamed")
}

# The matrix, the ids, and whether there were values. `numbers(column)` reads a column of values,
# `refuse(...)` raises an error about the table, and `refuse_link(link, ...)` about one of its rows.
read_edge_list <- function(columns, headings, values, ids, numbers, refuse, refuse_link) {
  used <- edge_columns(columns, headings, refuse)
  value <- value_column(used[-(1:2)], headings)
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

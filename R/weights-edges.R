# The one reader of edge lists, from a data frame or a file.

# The matrix, the ids, the `style` for links without weights, and whether the table `is_ours`, as
# write_weights() leaves it. `numbers(column)` reads a column of values,
# `refuse(...)` raises an error about the table, and `refuse_link(link, ...)` about one of its rows.
read_edge_list <- function(columns, headings, values, ids, numbers, refuse, refuse_link) {
  used <- edge_columns(columns, headings, refuse)
  value <- value_column(used[-(1:2)], headings, values)
  if (is.null(value$column) && isTRUE(values != "ignore")) {
    refuse("has no column that could hold the ", values, "s. Give it the heading ", values, ".")
  }
  ends <- lapply(columns[used[1:2]], coded_ids)
  blank <- unlist(lapply(ends, function(end) {
    empty <- which(is.na(end$words) | !nzchar(end$words))
    if (length(empty) > 0) match(empty, end$codes)
  }))
  if (length(blank) > 0) refuse_link(min(blank), "has an empty id. Complete or remove it.")
  as_text <- is_marked(ends[[1]]$words) && is_marked(ends[[2]]$words)
  if (!as_text) ends[[2]]$words <- respelt(ends[[2]]$words, ends[[1]]$words)
  links <- labelled_links(ends[[1]], ends[[2]], rep(1, length(ends[[1]]$codes)))
  if (as_text) links$labels <- substring(links$labels, 2)
  kind <- "ignore"
  if (!is.null(value$column)) {
    links$value <- numbers(value$column)
    heading <- headings[value$column]
    kind <- if (is.null(values)) kind_of_values(links, value$default, heading) else values
    links <- valued_links(links, kind, refuse_link)
  }
  if (is.null(ids)) ids <- if (as_text) links$labels else edge_ids(links)
  list(
    matrix = edge_matrix(links, ids, refuse_link), ids = ids, style = if (kind != "weight") "row",
    is_ours = as_text && identical(headings, c("from", "to", "weight")), is_edge_list = TRUE
  )
}

# The `parts` of weights, with each link in both directions if they are `symmetric`. An edge list in
# which no link has its reverse may mean either.
with_directions <- function(parts, symmetric) {
  w <- parts$matrix
  if (is.null(symmetric)) {
    if (isTRUE(parts[["is_edge_list"]]) && !parts$is_ours && is_one_way(w)) {
      abort(
        "weights", "No link of the edge list has its reverse. If it lists each pair of neighbours ",
        "once, use `symmetric = TRUE` in as_weights() or read_weights(). If the links are ",
        "one-way, use `symmetric = FALSE`."
      )
    }
  } else if (check_flag(symmetric)) {
    back <- Matrix::t(w)
    parts$matrix <- Matrix::drop0(w + (back - back * (w != 0)))
  }
  parts
}

# A sample of the units settles it for most weights. Fewer than ten links show nothing.
is_one_way <- function(w) {
  has_pair <- function(units) {
    both <- w[, units, drop = FALSE] * Matrix::t(w[units, , drop = FALSE])
    sum(both != 0) > sum(Matrix::diag(w)[units] != 0)
  }
  length(w@x) >= 10 && !has_pair(thinned(nrow(w), 100)) && !has_pair(seq_len(nrow(w)))
}

coded_ids <- function(column) if (is_coded(column)) column else coded(as_ids(column))

# Links whose `from` and `to` are places among their `labels`, from the two coded columns.
labelled_links <- function(from, to, value) {
  positions <- match(to$words, from$words)
  further <- which(is.na(positions))
  positions[further] <- length(from$words) + seq_along(further)
  list(
    labels = c(from$words, to$words[further]), from = from$codes, to = positions[to$codes],
    value = value
  )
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

# A list of weights. What the periods all have to say about the columns is said once.
edges_by_period <- function(edges, time, style, ids, values, symmetric = NULL) {
  if (!is.data.frame(edges)) {
    refuse_argument("x", "a data frame of links, as `time` is given", edges)
  }
  edges <- plain_data(edges)
  times <- index_column(edges, time, "time", "the edge list")
  if (anyNA(times)) {
    abort("weights", "The edge list has links without a period. Complete `", time, "`.")
  }
  edges[[time]] <- NULL
  if (is.null(ids)) {
    refuse <- function(...) abort("weights", "The edge list ", ...)
    ends <- edges[edge_columns(edges, names(edges), refuse)[1:2]]
    ids <- suppressMessages(
      edge_frame_parts(stats::setNames(unique(ends), c("from", "to")), NULL, NULL)
    )$ids
  }
  periods <- read_periods(times)
  said <- NULL
  once <- function(condition) {
    if (conditionMessage(condition) %in% said) rlang::cnd_muffle(condition)
    said <<- c(said, conditionMessage(condition))
  }
  parts <- stats::setNames(split(edges, periods$period), periods$periods)
  withCallingHandlers(
    lapply(parts, as_weights, style, ids, values, symmetric = symmetric),
    message = once, warning = once
  )
}

# Writes each of the distinct `ids` as the distinct `known` do. Spellings that either source keeps
# apart stay apart.
respelt <- function(ids, known) {
  matches <- match_ids(ids, known)
  alone <- which(tabulate(matches, length(known))[matches] == 1)
  replace(ids, alone, known[matches[alone]])
}

# Ids that number `n` units are positions. Others are taken in the order in which they appear.
edge_ids <- function(links, n = NULL) {
  seen <- links$labels
  keys <- id_keys(seen)
  if (is.null(n)) n <- length(seen)
  for (first in 1:0) {
    numbered <- as.character(seq_len(n) + first - 1L)
    positions <- match(keys, numbered)
    if (anyNA(positions) || anyDuplicated(positions)) next
    if (is.unsorted(positions[tabulate(links$from, length(seen)) > 0])) {
      inform("order", "The ids number the units, so the units are put in the order of their ids.")
    }
    padded <- grepl("^0[0-9]+$", seen, perl = TRUE, useBytes = TRUE)
    return(replace(numbered, positions[padded], seen[padded]))
  }
  warn_doubtful_ids(links, seen, keys)
  seen
}

# Without a list of the units, a misspelt id or a wrong column silently makes new ones.
warn_doubtful_ids <- function(links, seen, keys) {
  stray <- tabulate(links$from, length(seen)) == 0 | tabulate(links$to, length(seen)) == 0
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
  units <- if (identical(links$labels, ids)) seq_along(ids) else match_ids(links$labels, ids)
  from <- units[links$from]
  to <- units[links$to]
  label <- function(end, link, ...) listing(links$labels[links[[end]][link]], ...)
  if (anyNA(from) || anyNA(to)) {
    unknown <- which(is.na(from) | is.na(to))[1]
    id <- label(if (is.na(from[unknown])) "from" else "to", unknown, "\"")
    refuse(unknown, "names the unit ", id, ", which is not among the ids. Add it.")
  }
  matrix <- pair_matrix(length(ids), from, to, links$value)
  if (length(matrix@x) < length(from)) {
    repeated <- anyDuplicated(from + length(ids) * (to - 1))
    refuse(
      repeated, "repeats the link from ", label("from", repeated), " to ", label("to", repeated),
      ". Keep one line for each link. If the links are by period, split them with ",
      "as_weights(x, time = ), or give that column the name of the panel's `time`."
    )
  }
  matrix
}

# Which column of an edge list is what.

# Headings in lower case. Where a table has several of a kind, the earlier pattern wins.
any_of <- function(...) paste0("^(", paste(..., sep = "|"), ")$")
edge_headings <- list(
  from = c(
    any_of("from|origin|source|focal|i|row|in_fid|input_?f?id|src_.*"), "^from[_. ]", "^id$"
  ),
  to = c(
    any_of("to|destination|target|neighbou?r|j|nid|col|near_fid|target_?id|nbr_.*"),
    "^(to|neighbou?r)[_. ]"
  ),
  weight = any_of("weights?|w|wt|w_?ij|x|value|gewicht|poids|peso"),
  distance = "dist|(^|[_. (])(km|m|miles|met(er|re)s|minutes|time|cost)($|[_. )])|^d$",
  counter = any_of(
    "|x|x\\.[0-9]+|\\.\\.\\.[0-9]+|unnamed.*|index|o?f?id_?|objectid|field1",
    "(link|edge|row)[_. ]?(id|no|number)?"
  )
)

heading_of <- function(kind, headings, among = seq_along(headings)) {
  matches <- lapply(edge_headings[[kind]], grep, tolower(headings[among]))
  among[unlist(matches)[1]]
}

names_edges <- function(headings) {
  !is.na(heading_of("to", headings)) &&
    (!is.na(heading_of("from", headings)) || "nid" %in% tolower(headings))
}

# Whether a column counts the rows, as write.csv() and ArcGIS do. Under a heading that says so, rows
# may since have been left out or sorted.
is_counter <- function(values, heading) {
  distinct <- if (is_coded(values)) values$words else values
  numbers <- if (is.numeric(distinct)) distinct else parse_numbers(as.character(distinct))
  if (anyNA(numbers) || any(numbers != round(numbers))) return(FALSE)
  if (is_coded(values)) numbers <- numbers[values$codes]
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

# With one link for each unit, the origins count the rows too. The other columns then have to show
# which they are.
starts_with_counter <- function(columns, headings, refuse) {
  named <- !is.na(heading_of("counter", headings[1])) && tolower(headings[1]) != "id"
  if (named || length(columns) > 3) return(TRUE)
  ids <- lapply(columns, function(column) id_keys(coded_ids(column)$words))
  if (length(ids[[3]]) == 1 || mean(ids[[3]] %in% ids[[2]]) <= 0.5) return(FALSE)
  if (all(ids[[2]] %in% ids[[1]]) && !setequal(ids[[2]], ids[[3]])) {
    refuse(
      "starts with a column that could hold row numbers, or the origins of links whose values ",
      "are in the third. Give the columns the headings from, to and weight."
    )
  }
  TRUE
}

# The first two columns, after any row numbers.
unnamed_ends <- function(columns, headings, counters, refuse) {
  used <- seq_along(columns)
  if (length(used) > 2 && 1 %in% counters && starts_with_counter(columns, headings, refuse)) {
    used <- used[-1]
  }
  if (!length(used) %in% 2:3) {
    refuse(
      "has ", counted(length(columns), "column"),
      if (!anyNA(headings)) paste0(" (", listing(headings, "`"), ")"),
      ", and is neither a square matrix nor an edge list. An edge list needs the columns from, ",
      "to and optionally weight."
    )
  }
  used[1:2]
}

# The column that holds the values, and what they are unless the caller says.
value_column <- function(candidates, headings, values) {
  for (kind in union(intersect(values, "distance"), c("weight", "distance"))) {
    headed <- heading_of(kind, headings, candidates)
    if (!is.na(headed)) {
      return(list(column = headed, default = if (kind == "weight") kind else "ignore"))
    }
  }
  list(column = if (length(candidates) == 1) candidates, default = "unnamed")
}

# Neighbour lists and graphs of other packages, as a `matrix`, `ids` and any default `style`.

listw_parts <- function(x) {
  parts <- neighbour_list_parts(x$neighbours, if (is.list(x$weights)) x$weights else list())
  if (is.null(parts$ids)) parts$ids <- region_ids(x, nrow(parts$matrix))
  list(matrix = parts$matrix, ids = parts$ids, hint = x$style)
}

region_ids <- function(x, n) {
  ids <- attr(x, "region.id")
  if (length(ids) == n) as_ids(ids)
}

neighbour_list_parts <- function(neighbours, weights = NULL) {
  matrix <- core(cpp_list_matrix(neighbours, weights))
  if (is.null(matrix)) matrix <- irregular_list_matrix(neighbours, weights)
  if (isTRUE(attr(neighbours, "sym"))) check_still_symmetric(matrix)
  list(matrix = matrix, ids = region_ids(neighbours, nrow(matrix)), style = "row")
}

# The neighbours are positions, so sorting the list, as a column of a table, leaves them pointing at
# other units. Then hardly any link has its reverse, which a few edits by hand would not explain.
check_still_symmetric <- function(w) {
  links <- thinned(length(w@i), 100)
  rows <- w@i[links] + 1L
  columns <- findInterval(links - 1L, w@p)
  counts <- w@p[rows + 1L] - w@p[rows]
  is_reverse <- w@i[sequence(counts, w@p[rows] + 1L)] + 1L == rep(columns, counts)
  if (sum(is_reverse) >= length(links) / 2) return(invisible())
  abort(
    "weights", "`W` is marked as symmetric, but most of its links have no reverse. Its rows were ",
    "probably sorted after it was built. Build it again from the rows as they are now."
  )
}

# Lists of other numeric types, or with a fault to name. A single 0 marks a unit without neighbours.
irregular_list_matrix <- function(neighbours, weights) {
  counts <- lengths(unclass(neighbours), use.names = FALSE)
  targets <- unlist(neighbours, use.names = FALSE)
  if (!is.list(neighbours) || !is.numeric(targets) || length(targets) != sum(counts)) {
    refuse_argument("W", "a neighbour list that holds vectors of whole numbers", neighbours)
  }
  single <- which(counts == 1L)
  islands <- single[targets[cumsum(counts)[single]] %in% 0]
  if (length(islands) > 0) {
    targets <- targets[-cumsum(counts)[islands]]
    counts[islands] <- 0L
  }
  check_neighbour_numbers(targets, counts)
  values <- if (is.null(weights)) rep(1, length(targets)) else listw_values(weights, counts)
  link_matrix(counts, targets, values)
}

check_neighbour_numbers <- function(targets, counts) {
  n <- length(counts)
  wrong <- which(!targets %in% seq_len(n))
  if (length(wrong) == 0) return(invisible())
  abort(
    "weights", "Neighbours in `W` must be numbered from 1 to ", n, ", but units ",
    listing(unique(rep.int(seq_len(n), counts)[wrong])), " have ", listing(targets[wrong]),
    ". To drop units, use `subset` in the model, not `[` on the list."
  )
}

listw_values <- function(weights, counts) {
  if (length(weights) == length(counts)) {
    if (any(counts == 0)) weights[counts == 0] <- list(NULL)
    values <- if (sum(counts) > 0) unlist(weights, use.names = FALSE) else numeric()
    matching <- identical(lengths(weights, use.names = FALSE), counts)
    if (matching && is.numeric(values) && length(values) == sum(counts)) return(values)
  }
  abort(
    "weights", "`W` is a listw without one weight for each neighbour. Build it again with ",
    "spdep::nb2listw()."
  )
}

# A list of positions or of names, such as sf's predicates give. Those count a unit as near itself.
plain_list_parts <- function(x) {
  if (inherits(x, "sgbp")) {
    if (!identical(as.integer(attr(x, "ncol")), length(x))) {
      abort("weights", "`W` relates two different sets of shapes. Give sf's predicate just one.")
    }
    ids <- attr(x, "region.id")
    return(neighbour_list_parts(structure(Map(setdiff, unclass(x), seq_along(x)), region.id = ids)))
  }
  if (!all(vapply(x, is.atomic, logical(1)) | lengths(x) == 0)) {
    refuse_argument("W", "a list with a vector of neighbours for each unit", x)
  }
  ids <- if (!is.null(names(x))) check_ids(names(x), length(x), "The names of `W`")
  targets <- unlist(lapply(x, as_ids), use.names = FALSE)
  by_name <- match_ids(targets, as.character(ids))
  by_position <- match(targets, c(0, seq_along(x))) - 1
  positional <- all(vapply(x, is.numeric, logical(1)) | lengths(x) == 0) && !anyNA(by_position)
  if (!anyNA(by_name) && positional && any(by_name != by_position)) {
    abort(
      "weights",
      "The neighbours in `W` could be positions in the list or its names. Write them as ",
      "text if they are names, and remove the names if they are positions."
    )
  }
  if (!is.null(ids) && !positional) {
    if (anyNA(by_name)) locate_ids(unique(targets), ids, "`W`", "Add them.", "its names")
    x <- split_by_unit(by_name, rep.int(seq_along(x), lengths(x)), length(x))
  }
  parts <- neighbour_list_parts(structure(unname(x), region.id = ids))
  replace(parts, "matrix", list(normalise(parts$matrix, "binary")))
}

# The table of spdep::listw2sn(), which numbers the units and keeps their count.
link_table_parts <- function(x) {
  n <- attr(x, "n")
  check_neighbour_numbers(c(x[[1]], x[[2]]), c(2 * nrow(x), integer(n - 1)))
  list(matrix = pair_matrix(n, x[[1]], x[[2]], x[[3]]), ids = region_ids(x, n))
}

graph_parts <- function(graph) {
  need_package("igraph", "to read a graph")
  ends <- igraph::as_edgelist(graph, names = FALSE)
  values <- igraph::edge_attr(graph, "weight")
  weights <- if (is.null(values)) rep(1, nrow(ends)) else values
  back <- if (!igraph::is_directed(graph)) which(ends[, 1] != ends[, 2])
  n <- igraph::vcount(graph)
  matrix <- pair_matrix(
    n, c(ends[, 1], ends[back, 2]), c(ends[, 2], ends[back, 1]), c(weights, weights[back])
  )
  names <- igraph::vertex_attr(graph, "name")
  list(
    matrix = if (is.null(values)) normalise(matrix, "binary") else matrix,
    ids = if (!is.null(names)) check_ids(names, n, "The names of the vertices"),
    style = if (is.null(values)) "row"
  )
}

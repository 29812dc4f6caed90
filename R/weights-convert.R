#' Make spatial weights from another object
#'
#' Every model calls this on its `W`, so you need it only to set the style or the ids, or to convert
#' once.
#'
#' Row \eqn{i} of \eqn{W} holds the weights that unit \eqn{i} gives to its neighbours. They may be
#' negative, and a unit without any has a lag of zero. The style is found from the numbers if you
#' give none, and is applied again when a model drops units.
#'
#' @section Edge lists:
#' Links are directed. The ids are in the columns headed `from` and `to` or the like, and otherwise
#' in the first two. A further column holds weights, unless it could hold distances, which would
#' make far units count most. `values` settles that, also for a matrix.
#'
#' Units are in the order in which they first appear in `from`, unless they are numbered from 0 or
#' 1. List a unit without neighbours as a link to itself with weight 0, or give `ids`. Spellings of
#' an id such as `2`, `02` and `2.0` match each other.
#'
#' @param x A square matrix, dense or sparse; an spdep `nb` or `listw`; a list of each unit's
#'   neighbours, such as sf's predicates give; an igraph graph; a data frame of links, or of ids and
#'   a matrix; polygons, which get queen contiguity; or weights.
#' @param style A string: `"row"` (rows sum to one), `"binary"`, `"spectral"` (the largest
#'   eigenvalue has modulus one) or `"none"`. With `NULL`, weights keep their values, and links
#'   without weights and inverse distances are row-standardised.
#' @param ids A vector with a unique id for each unit, in the order of the units. By default the
#'   row names or region ids of `x`, or else 1 to n.
#' @param values A string that says what the numbers in `x` are: `"weight"`, `"distance"` (the
#'   weight is the reciprocal) or `"ignore"`. `NULL` goes by what `x` shows.
#' @param time A string: the column of an edge list with each link's period. The result is then a
#'   list of weights by period.
#' @param symmetric `TRUE` adds the reverse of each link, for a table that lists each pair once.
#'   `FALSE` keeps one-way links, as does `NULL` unless all are so.
#' @return An object of class `sar_weights`: a list with the sparse `matrix` (a `dgCMatrix`), the
#'   character vector `ids`, the `style`, the `coords` if they are known, and a format `version`.
#' @examples
#' links <- data.frame(from = c("a", "b", "b", "c"), to = c("b", "a", "c", "b"))
#' W <- as_weights(links)
#' W
#' as.matrix(as_weights(W, style = "binary"))
#' @export
as_weights <- function(x, style = NULL, ids = NULL, values = NULL, time = NULL, symmetric = NULL) {
  if (is_weights_set(x)) {
    abort(
      "argument", "This takes one matrix, and not a set. Choose a member, as in `W$", names(x)[1],
      "`."
    )
  }
  if (!is.null(time)) return(edges_by_period(x, time, style, ids, values, symmetric))
  values <- check_values(values)
  if (inherits(x, "sar_weights") && is.null(c(values, symmetric))) {
    return(restyle_weights(x, style, ids))
  }
  if (inherits(x, c("sf", "sfc", "Spatial"))) {
    return(weights_contiguity(x, style = if (is.null(style)) "row" else style, ids = ids))
  }
  if (is.data.frame(x)) x <- with_ids_as_names(x)
  if (is_edge_frame(x)) {
    parts <- edge_frame_parts(x, if (!is.null(ids)) check_ids(ids, length(ids)), values)
  } else {
    parts <- object_parts(x)
    if (is.null(values) && inherits(x, c("listw", "sar_weights"))) values <- "weight"
    parts$matrix <- valued_matrix(parts$matrix, values, inherits(x, "dist") || is_length(x))
    if (isTRUE(values != "weight")) parts$style <- "row"
    if (!is.null(ids)) parts$ids <- check_ids(ids, nrow(parts$matrix))
  }
  parts <- with_directions(parts, symmetric)
  if (is.null(style)) style <- parts$style
  with_given_ids(finish_weights(parts$matrix, parts$ids, style, parts$hint), !is.null(ids))
}

object_parts <- function(x) {
  if (inherits(x, "sar_weights")) return(restyle_weights(x, NULL, NULL)[c("matrix", "ids")])
  if (inherits(x, "listw")) return(listw_parts(x))
  if (inherits(x, "nb")) return(neighbour_list_parts(x))
  if (inherits(x, "igraph")) return(graph_parts(x))
  if (is_link_table(x)) return(link_table_parts(x))
  if (inherits(x, "sgbp") || (is.list(x) && !is.object(x) && length(x) > 1)) {
    return(plain_list_parts(x))
  }
  matrix_parts(if (inherits(x, "dist")) as.matrix(x) else plain_numbers(x))
}

is_link_table <- function(x) {
  inherits(x, "spatial.neighbour") && is_number(attr(x, "n", exact = TRUE))
}

# A data frame of ids and a square matrix, as Stata keeps weights, becomes that matrix.
with_ids_as_names <- function(x) {
  if (!(ncol(x) - nrow(x)) %in% 1:5 || ncol(x) < 4 || names_edges(names(x))) return(x)
  columns <- plain_data(x)
  numbers <- vapply(plain_columns(columns), function(column) {
    if (is.numeric(column)) as.double(unclass(column)) else rep(NA_real_, nrow(x))
  }, numeric(nrow(x)))
  id_column <- matrix_id_column(numbers)
  notes <- if (is.null(id_column)) describe_notes(numbers, names(x))
  if (!is.null(notes)) abort("weights", "The data frame ", notes)
  if (is.null(id_column)) return(x)
  ids <- check_ids(
    columns[[id_column$id]], nrow(x), paste0("The column `", names(x)[id_column$id], "`")
  )
  structure(numbers[, id_column$matrix], dimnames = list(ids, names(x)[id_column$matrix]))
}

# In a table of numbers with one or two more columns than rows, and NA for text: the column of the
# `id` and those of the `matrix`, or NULL. Ids come first or last, perhaps after row numbers, and a
# zero diagonal shows which. Without one, only a table too wide for an edge list is a matrix.
matrix_id_column <- function(numbers) {
  n <- nrow(numbers)
  used <- seq_len(ncol(numbers))
  if (ncol(numbers) == n + 2 && isTRUE(all(diff(numbers[, 1]) == 1))) used <- used[-1]
  if (length(used) != n + 1) return(NULL)
  readings <- lapply(c(1, n + 1), function(j) list(id = used[j], matrix = used[-j]))
  readings <- Filter(function(reading) {
    !anyNA(numbers[, reading$matrix]) && !anyDuplicated(stats::na.omit(numbers[, reading$id]))
  }, readings)
  hollow <- Filter(function(reading) all(diag(numbers[, reading$matrix]) == 0), readings)
  if (length(hollow) > 0) hollow[[1]] else if (n > 3 && length(readings) == 1) readings[[1]]
}

# Such a table may hold a matrix with a zero diagonal, and more beside it than its ids. Returns the
# message that names the columns of text, or NULL.
describe_notes <- function(numbers, headings) {
  n <- nrow(numbers)
  has_text <- colSums(is.na(numbers)) > 0
  rest <- numbers[, !has_text, drop = FALSE]
  if (n < 4 || !any(has_text) || !(ncol(rest) - n) %in% 0:2) return(NULL)
  if (any(diag(rest[, ncol(rest) - n + seq_len(n)]) != 0)) return(NULL)
  paste0(
    "has text beside a square matrix, in the columns ", listing(headings[has_text], "\""),
    ". Keep one column of ids, and remove any notes."
  )
}

is_edge_frame <- function(x) {
  if (!is.data.frame(x) || is_link_table(x)) return(FALSE)
  square <- ncol(x) > 3 && nrow(x) == ncol(x) && all(vapply(x, is.numeric, logical(1)))
  !square || (names_edges(names(x)) && !setequal(names(x), rownames(x)))
}

restyle_weights <- function(weights, style, ids) {
  check_format(weights, "weights")
  matrix <- weights$matrix
  if (!inherits(matrix, "dgCMatrix") || !is_sound(matrix) ||
        any(dim(matrix) != length(weights$ids))) {
    abort("weights", "`W` has been altered and is no longer valid. Build it with as_weights().")
  }
  if (!is.null(ids)) weights$ids <- check_ids(ids, nrow(matrix))
  weights$matrix <- check_weight_values(matrix, weights$ids)
  weights <- with_given_ids(weights, !is.null(ids))
  if (is.null(style)) return(weights)
  weights[c("matrix", "style")] <- finish_weights(matrix, weights$ids, style)[c("matrix", "style")]
  weights
}

is_sound <- function(matrix) isTRUE(methods::validObject(matrix, test = TRUE))

matrix_parts <- function(x) {
  if (is.data.frame(x)) x <- as.matrix(plain_columns(x))
  if (is.matrix(x) && (is.numeric(x) || is.logical(x))) {
    x <- matrix(as.double(x), nrow(x), ncol(x), dimnames = dimnames(x))
  } else if (!methods::is(x, "Matrix") || !is_sound(x)) {
    refuse_argument(
      "W", "a numeric matrix, a valid Matrix, a neighbour list, an edge list, a graph or polygons",
      x
    )
  }
  if (nrow(x) != ncol(x)) {
    abort(
      "weights", "`W` must be square, but is ", nrow(x), " x ", ncol(x), ". For coordinates, ",
      "use weights_knn() or weights_distance(); for a list of links, pass a data frame."
    )
  }
  labels <- dimnames(x)
  for (class in c("generalMatrix", "CsparseMatrix", "dMatrix")) x <- methods::as(x, class)
  x@Dimnames <- list(NULL, NULL)
  x@factors <- list()
  labelled_parts(x, labels[[1]], labels[[2]])
}

# Columns that carry the labels of the rows in another order are put in the order of the rows.
labelled_parts <- function(matrix, rows, columns) {
  ids <- if (is.null(rows)) columns else rows
  if (identical(ids, paste0("V", seq_len(nrow(matrix))))) ids <- NULL
  if (is.null(ids)) return(list(matrix = matrix))
  ids <- check_ids(ids, nrow(matrix), "The names of the rows of `W`")
  # read.csv() makes names of the headings.
  for (spelling in list(ids, make.names(ids))) {
    matches <- match_ids(spelling, as.character(columns))
    if (!anyNA(matches) && !anyDuplicated(matches)) {
      moved <- matrix[, matches, drop = FALSE]
      # Headings that only count the columns may be the ids by chance, in another order.
      counting <- identical(
        as.character(columns), as.character(seq_along(ids) - ("0" %in% columns))
      )
      by_chance <- counting && any(Matrix::diag(moved) != 0) && all(Matrix::diag(matrix) == 0)
      return(list(matrix = if (by_chance) matrix else moved, ids = ids))
    }
  }
  list(matrix = matrix, ids = ids)
}

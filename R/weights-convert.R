#' Make spatial weights from another object
#'
#' Turns a matrix, a neighbour list, an edge list or polygons into spatial weights. Every model
#' calls it on its `W`, so you need it only to set the style or the ids, or to convert once.
#'
#' Row \eqn{i} of \eqn{W} holds the weights that unit \eqn{i} gives to its neighbours. Units
#' without neighbours are allowed and have a spatial lag of zero. Weights may be negative. A
#' non-zero diagonal gives a warning.
#'
#' The style is applied again when a model drops units. If you give none, it is found from the
#' numbers: a matrix whose rows sum to one counts as row-standardised. The spdep styles `"C"`,
#' `"U"`, `"S"` and `"minmax"` are recognised in a `listw`.
#'
#' In an edge list, the first two columns (or those named `from` and `to`) hold ids and an
#' optional third holds weights. Links are directed. Without `ids`, the whole numbers 1 to n, or 0
#' to n - 1, are taken as positions, and other ids are put in the order in which they first appear
#' in `from`. List a unit without neighbours as a link to itself with weight 0, or give `ids`.
#'
#' @param x A square base matrix or `Matrix`; an spdep `nb` or `listw`; a data frame of links; sf
#'   or sp polygons, which get queen contiguity; or a `sar_weights` object.
#' @param style A string: `"row"` (rows sum to one), `"binary"`, `"spectral"` (the largest
#'   eigenvalue has modulus one) or `"none"`. With `NULL`, an `nb`, polygons and an edge list
#'   without weights are row-standardised, and anything else keeps its values.
#' @param ids A vector with a unique id for each unit, in the order of the units. By default the
#'   row names or region ids of `x`, or else 1 to n.
#' @return An object of class `sar_weights`: a list with the sparse `matrix` (a `dgCMatrix`), the
#'   character vector `ids`, the `style`, the `coords` if they are known, and a format `version`.
#' @family weights
#' @examples
#' links <- data.frame(from = c("a", "b", "b", "c"), to = c("b", "a", "c", "b"))
#' W <- as_weights(links)
#' W
#' as.matrix(as_weights(W, style = "binary"))
#' @export
as_weights <- function(x, style = NULL, ids = NULL) {
  if (inherits(x, "sar_weights")) return(restyle_weights(x, style, ids))
  if (inherits(x, c("sf", "sfc", "Spatial"))) {
    return(weights_contiguity(x, style = if (is.null(style)) "row" else style, ids = ids))
  }
  if (is.data.frame(x) && !is_square_table(x)) return(weights_from_edges(x, style, ids))
  parts <- if (inherits(x, "listw")) {
    listw_parts(x)
  } else if (inherits(x, "nb")) {
    neighbour_list_parts(x)
  } else {
    matrix_parts(x)
  }
  if (is.null(style)) style <- parts$style
  if (!is.null(ids)) parts$ids <- check_ids(ids, nrow(parts$matrix))
  finish_weights(parts$matrix, parts$ids, style, parts$hint)
}

restyle_weights <- function(weights, style, ids) {
  check_format(weights)
  matrix <- weights$matrix
  if (!inherits(matrix, "dgCMatrix") || !is_sound(matrix) ||
        any(dim(matrix) != length(weights$ids))) {
    abort("weights", "`W` has been altered and is no longer valid. Build it with as_weights().")
  }
  if (!is.null(ids)) weights$ids <- check_ids(ids, nrow(matrix))
  weights$matrix <- check_weight_values(matrix, weights$ids)
  if (is.null(style)) return(weights)
  finish_weights(matrix, weights$ids, style, coords = weights$coords, longlat = weights$longlat)
}

is_sound <- function(matrix) isTRUE(methods::validObject(matrix, test = TRUE))

is_square_table <- function(x) {
  ncol(x) > 3 && nrow(x) == ncol(x) && all(vapply(x, is.numeric, logical(1)))
}

matrix_parts <- function(x) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.matrix(x) && (is.numeric(x) || is.logical(x))) {
    x <- matrix(as.double(x), nrow(x), ncol(x), dimnames = dimnames(x))
  } else if (!methods::is(x, "Matrix") || !is_sound(x)) {
    refuse_argument(
      "W", "a numeric matrix, a valid Matrix, an nb or listw, an edge list or polygons", x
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
  if (setequal(ids, columns)) matrix <- matrix[, match(ids, columns), drop = FALSE]
  list(matrix = matrix, ids = ids)
}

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
  list(matrix = matrix, ids = region_ids(neighbours, nrow(matrix)), style = "row")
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

#' Subsets of weights, and arithmetic
#'
#' `subset()` keeps some units, and normalises again. `W[i, j]` is a block of the matrix as it is.
#' `t()` reverses every link.
#'
#' Sums, differences, products and multiples of weights are weights, matched by id and not
#' normalised again; use `as_weights(W1 + W2, "row")` for that. Other operations, such as `W > 0`,
#' give a matrix. `pmax()`, and before R 4.3 `W %*% x`, need [as_sparse()].
#'
#' @param x,e1,e2 A `sar_weights` object. One operand may be a number or a matrix.
#' @param subset The units to keep: a logical vector, ids as text, or positions.
#' @param i,j,value,drop As for a matrix whose names are the ids.
#' @param ... Not used.
#' @return `subset()` and `t()` return weights, and `W[i, j]` a sparse matrix.
#' @examples
#' rook <- weights_lattice(4, 4, style = "binary")
#' queen <- weights_lattice(4, 4, type = "queen", style = "binary")
#' as_weights(queen - rook, "row")
#' subset(rook, 1:8)
#' rook[1:3, 1:5]
#' @export
subset.sar_weights <- function(x, subset, ...) {
  check_no_dots(...)
  units <- chosen_units(subset, x$ids, "subset")
  if (anyDuplicated(units)) refuse_argument("subset", "a choice without repeats", subset)
  select_units(as_weights(x), units)
}

#' @rdname subset.sar_weights
#' @export
`[.sar_weights` <- function(x, i, j, drop = TRUE) {
  # With one short index, the weights are the list of their fields.
  if (nargs() == 2 && is_field_index(i, x)) return(unclass(x)[i])
  matrix <- as_sparse(x)
  if (nargs() == 2) {
    cells <- cell_index(i, x)
    return(matrix[cells])
  }
  matrix[if (missing(i)) TRUE else i, if (missing(j)) TRUE else j, drop = drop]
}

#' @rdname subset.sar_weights
#' @export
`[<-.sar_weights` <- function(x, i, j, value) {
  if (nargs() == 3 && is_field_index(i, x)) return(NextMethod())
  matrix <- as_sparse(x)
  if (nargs() == 3) {
    cells <- cell_index(i, x)
    matrix[cells] <- value
  } else {
    matrix[if (missing(i)) TRUE else i, if (missing(j)) TRUE else j] <- value
  }
  with_values(x, matrix_parts(matrix)$matrix)
}

is_field_index <- function(i, weights) is.null(dim(i)) && length(i) <= 3 * length(unclass(weights))

# pmax() and pmin() index by a vector over all pairs, in which ids cannot be matched.
cell_index <- function(i, weights) {
  if (is.null(dim(i))) refuse_parallel_maximum()
  if (identical(dim(i), dim(weights))) aligned_operand(i, weights) else i
}

refuse_parallel_maximum <- function() {
  abort(
    "argument", "Weights are indexed by rows and columns, or by a matrix. For pmax() or pmin(), ",
    "use as_sparse(W), and then as_weights() of the result."
  )
}

# pmax() asks this first, and then makes a dense vector.
#' @rdname subset.sar_weights
#' @export
is.na.sar_weights <- function(x) {
  if (prod(dim(x)) > 1e6) refuse_parallel_maximum()
  array(FALSE, dim(x))
}

#' @rdname subset.sar_weights
#' @export
t.sar_weights <- function(x) with_values(x, Matrix::t(x$matrix))

with_values <- function(weights, matrix) {
  ids <- if (has_labels(weights)) weights$ids
  result <- suppressWarnings(
    finish_weights(matrix, ids, NULL, coords = weights$coords, longlat = weights$longlat),
    classes = "semisar_warning"
  )
  with_given_ids(result, !is.null(ids))
}

#' @rdname subset.sar_weights
#' @export
Ops.sar_weights <- function(e1, e2) {
  operator <- .Generic # nolint: object_usage_linter. R supplies it.
  operate(operator, if (missing(e2)) list(e1) else list(e1, e2))
}

#' @importClassesFrom Matrix Matrix
#' @importMethodsFrom Matrix Arith Compare Logic
NULL

# R would otherwise give a Matrix's own methods the weights. These are set at loading, because the
# installed package would else hold a copy of all those methods.
register_operators <- function() {
  where <- new.env(parent = asNamespace("semisar"))
  where$.packageName <- "semisar"
  methods::setOldClass("sar_weights", where = where)
  method <- function(e1, e2) operate(.Generic, list(e1, e2)) # nolint: object_usage_linter.
  for (group in c("Arith", "Compare", "Logic")) {
    for (classes in list(c("Matrix", "sar_weights"), c("sar_weights", "Matrix"))) {
      methods::setMethod(group, classes, method, where = where)
    }
  }
}

operate <- function(operator, operands) {
  is_weights <- vapply(operands, inherits, logical(1), "sar_weights")
  first <- operands[[which(is_weights)[1]]]
  are_numbers <- vapply(operands, function(x) is_number(x) || rlang::is_bool(x), logical(1))
  at_zero <- do.call(operator, replace(operands, !are_numbers, 0))
  is_alone <- all(is_weights | are_numbers)
  keeps_links <- is_alone && operator %in% c("+", "-", "*", if (any(are_numbers)) c("/", "^")) &&
    (!any(are_numbers) || operator == "*" || (is_weights[1] && operator %in% c("/", "^")))
  if (!isTRUE(at_zero == 0)) {
    remedy <- "Change the links of as_sparse(W) alone."
    if (keeps_links) abort("argument", "That would link every pair of units. ", remedy)
    check_entries(prod(dim(first)), "A value for every pair of units", remedy)
  }
  result <- do.call(operator, lapply(operands, aligned_operand, first))
  if (keeps_links) return(with_values(first, result))
  if (has_labels(first)) dimnames(result) <- list(first$ids, first$ids)
  result
}

# An operand as a number, or as a matrix without names whose units are those of the `weights`.
aligned_operand <- function(x, weights) {
  n <- length(weights$ids)
  if (is.null(dim(x)) && length(x) %in% c(1, n, n^2)) return(x)
  if (!identical(dim(x), dim(weights))) {
    size <- paste(if (is.null(dim(x))) length(x) else dim(x), collapse = " x ")
    abort(
      "weights", "One operand is weights for ", counted(n, "unit"), ", and the other has the size ",
      size, ". Choose the same units of both with subset()."
    )
  }
  if (inherits(x, "sar_weights")) {
    return(select_units(x, same_units_in(x, weights, seq_len(n), "The second `W`"))$matrix)
  }
  places <- lapply(1:2, function(side) {
    names <- dimnames(x)[[side]]
    are_ids <- has_labels(weights) && any(weights$ids %in% names)
    if (!are_ids) return(NULL)
    locate_ids(weights$ids, names, "`W`", "Give both the same ids.", "the names of the matrix")
  })
  places <- c(Filter(length, places), Filter(length, places), list(seq_len(n), seq_len(n)))
  if (is.unsorted(places[[1]]) || is.unsorted(places[[2]])) x <- x[places[[1]], places[[2]]]
  if (!is.null(unlist(dimnames(x)))) dimnames(x) <- list(NULL, NULL)
  x
}

#' @rawNamespace if (getRversion() >= "4.3.0") S3method("%*%", sar_weights, weights_product)
weights_product <- function(x, y) {
  operands <- list(x, y)
  weights <- Find(function(z) inherits(z, "sar_weights"), operands)
  operands <- lapply(operands, function(z) {
    if (identical(dim(z), dim(weights))) aligned_operand(z, weights) else z
  })
  product <- operands[[1]] %*% operands[[2]]
  is_square <- identical(dim(product), dim(weights))
  if (is_square && has_labels(weights)) dimnames(product) <- list(weights$ids, weights$ids)
  product
}

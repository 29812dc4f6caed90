#' Subsets of weights, and arithmetic
#'
#' `subset()` keeps some units, and normalises their weights again as a model would. `W[i, j]` is a
#' block of the matrix with its values as they are. `t()` reverses every link.
#'
#' Sums, differences and elementwise products of two weights are weights, as is a multiple or a
#' power of one. Their units are matched by id where both have ids. They are not normalised again,
#' so use `as_weights(W1 + W2, "row")` for that. Any other operation, such as `W > 0` or `diag(n) -
#' W`, acts on the sparse matrix.
#'
#' From R 4.3, `W %*% x` multiplies by the sparse matrix. Earlier versions of R let no package
#' define that; use [spatial_lag()] or [as_sparse()] there.
#'
#' @param x,e1,e2 A `sar_weights` object. One operand may be a number or a matrix.
#' @param subset The units to keep: a logical vector, ids as text, or positions.
#' @param i,j Rows and columns, as for a matrix whose names are the ids.
#' @param drop A flag, as for a matrix.
#' @param ... Not used.
#' @return `subset()` and `t()` return weights, and `W[i, j]` a sparse matrix.
#' @family weights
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
  # With one index, the weights are the list of their fields.
  if (nargs() == 2) return(unclass(x)[i])
  matrix <- as_sparse(x)
  matrix[if (missing(i)) TRUE else i, if (missing(j)) TRUE else j, drop = drop]
}

#' @rdname subset.sar_weights
#' @export
t.sar_weights <- function(x) with_values(x, Matrix::t(x$matrix))

with_values <- function(weights, matrix) {
  ids <- if (has_labels(weights)) weights$ids
  suppressWarnings(
    finish_weights(matrix, ids, NULL, coords = weights$coords, longlat = weights$longlat),
    classes = "semisar_warning"
  )
}

#' @rdname subset.sar_weights
#' @export
Ops.sar_weights <- function(e1, e2) {
  operator <- .Generic # nolint: object_usage_linter. R supplies it.
  operands <- if (missing(e2)) list(e1) else list(e1, e2)
  is_weights <- vapply(operands, inherits, logical(1), "sar_weights")
  first <- operands[[which(is_weights)[1]]]
  if (sum(is_weights) == 2) {
    operands[[2]] <- select_units(e2, same_units_in(e2, e1, seq_along(e1$ids), "The second `W`"))
  }
  operands[is_weights] <- lapply(operands[is_weights], `[[`, "matrix")
  result <- do.call(operator, operands)
  keeps_zeros <- if (all(is_weights)) {
    operator %in% c("+", "-", "*")
  } else {
    is_number(operands[[which(!is_weights)]]) &&
      operator %in% c("*", if (is_weights[1]) c("/", "^"))
  }
  if (!keeps_zeros) return(result)
  if (!methods::is(result, "dgCMatrix")) {
    abort(
      "argument", "That would link every pair of units. Change the links of as_sparse(W) alone."
    )
  }
  with_values(first, result)
}

#' @rawNamespace if (getRversion() >= "4.3.0") S3method("%*%", sar_weights, weights_product)
weights_product <- function(x, y) {
  operands <- lapply(list(x, y), function(z) if (inherits(z, "sar_weights")) as_sparse(z) else z)
  operands[[1]] %*% operands[[2]]
}

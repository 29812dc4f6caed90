#' Inspect spatial weights
#'
#' `summary()` gives the numbers of neighbours, the symmetry, the connected components and the
#' admissible interval of the spatial parameter. For large or directed weights it may show only a
#' part of that interval. `plot()` draws up to 200,000 links on a map, or else the pattern of the
#' matrix.
#'
#' @param x,object A `sar_weights` object.
#' @param coords Coordinates as in [weights_knn()], if the weights have none. Polygons are drawn
#'   beneath the links.
#' @param add A flag: draw over the current plot, such as a map?
#' @param ... For `plot()`, graphical parameters. `col`, `lwd` and `lty` are those of the links.
#' @return `summary()` returns a list with `units`, `links`, `style`, `neighbours` (a summary of the
#'   counts), `row_sums` (their range), `islands` (ids), `symmetric`, `symmetrisable`, `components`
#'   and `interval`. `dim()` returns two integers. The others return `x`, invisibly.
#' @examples
#' W <- weights_lattice(5, 5, type = "queen")
#' summary(W)
#' plot(W)
#' @name sar_weights
NULL

describe_weights <- function(weights) {
  paste0(
    counted(length(weights$ids), "unit"), ", ", counted(length(weights$matrix@x), "link"), ", ",
    describe_style(weights)
  )
}

describe_islands <- function(ids) {
  if (length(ids) > 0) paste0(counted(length(ids), "unit"), " without neighbours: ", listing(ids))
}

# Where the whole interval is costly, only a part that holds `near`. For a mere `note` on a fit, it
# may cost no more than the fit.
admissible_interval <- function(matrix, near = 0, note = FALSE) {
  limits <- if (note) c(3e4, 3e6) else c(2e5, 5e8)
  is_small <- nrow(matrix) <= 600 && length(matrix@x) <= 2e5
  is_cheap <- is_small || core(cpp_interval_is_cheap(matrix, limits[1], limits[2]))
  partial <- takes_path("partial_interval", !is_cheap)
  structure(core(cpp_admissible(matrix, if (partial) near)), partial = if (partial) TRUE)
}

describe_interval <- function(interval) {
  ends <- paste(signif(interval, 4), collapse = ", ")
  paste0(if (isTRUE(attr(interval, "partial"))) "at least ", "(", ends, ")")
}

#' @rdname sar_weights
#' @export
dim.sar_weights <- function(x) dim(x$matrix)

#' @rdname sar_weights
#' @export
print.sar_weights <- function(x, ...) {
  print_lines(paste("Spatial weights:", describe_weights(x)), describe_islands(island_ids(x)))
  invisible(x)
}

#' @rdname sar_weights
#' @export
summary.sar_weights <- function(object, ...) {
  matrix <- as_weights(object)$matrix
  parts <- list(
    units = nrow(matrix), links = length(matrix@x), style = object$style,
    description = describe_weights(object), neighbours = summary(neighbour_counts(matrix)),
    row_sums = range(Matrix::rowSums(matrix)), islands = island_ids(object),
    interval = admissible_interval(matrix)
  )
  structure(c(parts, core(cpp_weights_facts(matrix))), class = "summary.sar_weights")
}

#' @export
print.summary.sar_weights <- function(x, ...) {
  symmetry <- c("asymmetric", "similar to a symmetric matrix", "symmetric")
  print_lines(
    paste("Spatial weights:", x$description),
    sprintf(
      "Neighbours per unit: %d to %d, mean %.3g", x$neighbours[["Min."]], x$neighbours[["Max."]],
      x$neighbours[["Mean"]]
    ),
    describe_islands(x$islands),
    paste("Row sums:", paste(unique(signif(x$row_sums, 4)), collapse = " to ")),
    paste0(
      "Structure: ", symmetry[1 + x$symmetrisable + x$symmetric], ", ",
      counted(x$components, "connected component")
    ),
    paste("Admissible interval for rho:", describe_interval(x$interval))
  )
  invisible(x)
}

#' Spatial weights from polygons, a grid or groups
#'
#' `weights_contiguity()` links polygons whose boundaries touch, cross or come within `snap`. It
#' needs the sf package. `weights_lattice()` links the cells of a grid, numbered along each row in
#' turn. `weights_groups()` links every unit to the others of its group, such as its class.
#'
#' @param polygons An sf, sfc or sp object of polygons.
#' @param type A string: `"queen"` links areas that share a point, and `"rook"` those that share an
#'   edge.
#' @param snap A number: the widest gap that is closed, in the units of the coordinates. `NULL`
#'   means a centimetre, or without a coordinate system, rounding error.
#' @param order A whole number. With 2, the neighbours of neighbours are linked too, and so on.
#' @param exact A flag. `TRUE` links only the units that are exactly `order` steps apart.
#' @param nrow,ncol Whole numbers: the size of the grid.
#' @param groups A vector or a factor with a value for each unit.
#' @param style A string, as in [as_weights()].
#' @param ids A vector of unique ids. By default any names of the input, or else 1 to n.
#' @return Weights of class `sar_weights`; see [as_weights()].
#' @examples
#' plot(weights_lattice(4, 6, type = "queen"))
#' @examplesIf requireNamespace("sf", quietly = TRUE)
#' counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' weights_contiguity(counties, ids = counties$FIPS)
#' @name weights_areas
NULL

#' @rdname weights_areas
#' @export
weights_contiguity <- function(polygons, type = "queen", style = "row", ids = NULL,
                               snap = NULL, order = 1, exact = FALSE) {
  order <- check_count(order, highest = 1000)
  type <- check_choice(type, c("queen", "rook"))
  if (is.object(snap)) refuse_argument("snap", "one plain number", snap)
  if (!is.null(snap)) snap <- check_number(snap, lowest = 0)
  refuse_terra(polygons)
  geometry <- if (inherits(polygons, c("sf", "sfc", "Spatial"))) as_geometry(polygons)
  if (is.null(geometry) || !all(sf::st_is(geometry, c("POLYGON", "MULTIPOLYGON")))) {
    abort(
      "weights", "Contiguity needs sf or sp polygons, not ", described(polygons), " that holds ",
      "something else. For points, use weights_knn(), weights_distance() or weights_delaunay()."
    )
  }
  empty <- which(sf::st_is_empty(geometry))
  if (length(empty) > 0) {
    abort("weights", "The polygons in rows ", listing(empty), " are empty. Drop those units first.")
  }
  matrix <- up_to_order(contiguity_matrix(geometry, type, snap), order, check_flag(exact))
  placed_weights(matrix, read_coordinates(polygons, NULL, ids), style)
}

# Links between the units that at most `order` steps join, or with `exact`, no fewer.
up_to_order <- function(links, order, exact) {
  if (order == 1) return(links)
  step <- reach <- links + diagonal_matrix(nrow(links))
  for (more in seq_len(order - 1)) {
    check_entries(sum(as.double(diff(reach@p)) * diff(step@p)), "`W`", "Use a lower `order`.")
    nearer <- reach
    reach <- normalise(reach %*% step, "binary")
  }
  Matrix::drop0(reach - if (exact) nearer else diagonal_matrix(nrow(links)))
}

#' @rdname weights_areas
#' @export
weights_lattice <- function(nrow, ncol = nrow, type = "rook", style = "row", ids = NULL) {
  rows <- check_count(nrow)
  columns <- check_count(ncol)
  type <- check_choice(type, c("rook", "queen"))
  check_entries(rows * (columns * if (type == "rook") 4 else 8), "`W`", "Use a smaller grid.")
  x <- rep.int(seq_len(columns), rows)
  y <- rep(seq_len(rows), each = columns)
  steps <- expand.grid(x = -1:1, y = -1:1)
  steps <- steps[(abs(steps$x) + abs(steps$y)) %in% c(1, if (type == "queen") 2), ]
  from <- Map(
    function(dx, dy) which(x + dx >= 1L & x + dx <= columns & y + dy >= 1L & y + dy <= rows),
    steps$x, steps$y
  )
  to <- Map(`+`, from, steps$x + columns * steps$y)
  place <- list(coords = cbind(x, rows + 1 - y, deparse.level = 0), longlat = FALSE)
  place$given <- !is.null(ids)
  if (place$given) place$ids <- check_ids(ids, length(x))
  placed_weights(pair_matrix(length(x), unlist(from), unlist(to)), place, style)
}

#' Spatial weights from polygons or a grid
#'
#' `weights_contiguity()` links polygons that touch; it needs the sf and spdep packages.
#' `weights_lattice()` links the cells of a regular grid, numbered along each row in turn.
#'
#' @param polygons An sf, sfc or sp object of polygons.
#' @param type A string: `"queen"` links areas that share a point, and `"rook"` those that share
#'   more than one.
#' @param nrow,ncol Whole numbers: the size of the grid.
#' @param style A string: `"row"`, `"binary"`, `"spectral"` or `"none"`. See [as_weights()].
#' @param ids A vector of unique ids. By default the row names of `polygons`, or else 1 to n.
#' @inherit as_weights return
#' @family weights
#' @examples
#' plot(weights_lattice(4, 6, type = "queen"))
#' @examplesIf requireNamespace("sf", quietly = TRUE) && requireNamespace("spdep", quietly = TRUE)
#' counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' weights_contiguity(counties, ids = counties$FIPS)
#' @name weights_areas
NULL

#' @rdname weights_areas
#' @export
weights_contiguity <- function(polygons, type = "queen", style = "row", ids = NULL) {
  type <- check_choice(type, c("queen", "rook"))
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
  need_package("spdep", "to find the polygons that touch")
  place <- read_coordinates(polygons, NULL, ids)
  # Shared vertices do not depend on the projection, and without one no polygon is rejected as
  # invalid on the sphere. spdep's warnings are of islands, which we report ourselves.
  planar <- sf::st_cast(sf::st_set_crs(geometry, NA), "MULTIPOLYGON")
  neighbours <- suppressWarnings(spdep::poly2nb(planar, queen = type == "queen"))
  placed_weights(neighbour_list_parts(neighbours)$matrix, place, style)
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
  if (!is.null(ids)) place$ids <- check_ids(ids, length(x))
  placed_weights(pair_matrix(length(x), unlist(from), unlist(to)), place, style)
}

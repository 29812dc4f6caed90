# Which polygons touch. GEOS's index gives the pairs whose boxes meet, and the core measures the
# distance between their boundaries, so no polygon has to be valid.
contiguity_matrix <- function(geometry, type, snap) {
  n <- length(geometry)
  longlat <- isTRUE(sf::st_is_longlat(geometry))
  borders <- ring_vertices(geometry)
  if (is.null(snap)) snap <- default_snap(geometry, borders$points)
  if (longlat) borders <- around_the_globe(borders, n, snap)
  boxes <- core(cpp_border_boxes(borders))
  wider <- sweep(boxes, 2, snap * c(-1, -1, 1, 1), `+`)
  frames <- sf::st_sfc(lapply(seq_len(nrow(boxes)), function(i) {
    corners <- wider[i, c(1, 3, 3, 1, 1, 2, 2, 4, 4, 2)]
    structure(list(matrix(corners, 5)), class = c("XY", "POLYGON", "sfg"))
  }))
  near <- sf::st_intersects(frames)
  from <- rep.int(seq_along(near), lengths(near))
  to <- unlist(near)
  pairs <- cbind(from, to)[from < to, , drop = FALSE]
  extents <- core(cpp_contact_extents(borders, pairs + 0, snap))
  touching <- extents >= 0 & (type == "queen" | extents > 1.5 * snap)
  pairs <- matrix(borders$unit[pairs[touching, ]], ncol = 2)
  if (longlat && type == "queen") pairs <- rbind(pairs, pole_pairs(borders, boxes, snap))
  pairs <- pairs[pairs[, 1] != pairs[, 2], , drop = FALSE]
  normalise(pair_matrix(n, c(pairs), c(pairs[, 2:1])), "binary")
}

# The `points` of all rings, the number of points in each ring and of rings in each shape, and the
# `unit` that each shape is.
ring_vertices <- function(geometry) {
  rings <- lapply(geometry, function(shape) {
    if (inherits(shape, "MULTIPOLYGON")) unlist(shape, recursive = FALSE) else unclass(shape)
  })
  all <- unlist(rings, recursive = FALSE, use.names = FALSE)
  points <- do.call(rbind, all)[, 1:2] + 0
  if (!all(is.finite(points))) {
    abort("weights", "The polygons have coordinates that are not finite. Transform them again.")
  }
  list(
    points = points, ring_sizes = vapply(all, nrow, numeric(1)), shape_sizes = lengths(rings) + 0,
    unit = seq_along(geometry)
  )
}

# A centimetre, if the coordinate system says what that is, and otherwise rounding error.
default_snap <- function(geometry, points) {
  if (isTRUE(sf::st_is_longlat(geometry))) return(0.01 / (earth_radius * 1000) * 180 / pi)
  unit <- sf::st_crs(geometry)$units
  metres <- c(m = 1, km = 1000, ft = 0.3048, "us-ft" = 0.3048, yd = 0.9144, mi = 1609.344)[unit]
  if (length(metres) == 1 && !is.na(metres)) return(0.01 / metres[[1]])
  max(min(sqrt(.Machine$double.eps), 1e-6 * diff(range(points[, 1]))), 1e-14 * max(abs(points)))
}

# An edge takes the short way across longitude 180, unless it circles the globe. Shapes that could
# meet others across that line get a copy one turn to the east.
around_the_globe <- function(borders, n, snap) {
  x <- borders$points[, 1]
  ring <- rep.int(seq_along(borders$ring_sizes), borders$ring_sizes)
  step <- c(0, diff(x))
  turns <- cumsum(-sign(step) * (abs(step) > 180 & abs(step) < 360))
  borders$points[, 1] <- x <- x + 360 * (turns - turns[match(ring, ring)])
  shape <- rep.int(seq_len(n), borders$shape_sizes)
  copied <- seq_len(n) %in% shape[ring[x + 360 <= max(x) + snap]]
  copies <- borders$points[copied[shape[ring]], , drop = FALSE]
  list(
    points = rbind(borders$points, cbind(copies[, 1] + 360, copies[, 2])),
    ring_sizes = c(borders$ring_sizes, borders$ring_sizes[copied[shape]]),
    shape_sizes = c(borders$shape_sizes, borders$shape_sizes[copied]),
    unit = c(seq_len(n), which(copied))
  )
}

# A pole is one point, whatever its longitude.
pole_pairs <- function(borders, boxes, snap) {
  do.call(rbind, lapply(list(boxes[, 4] >= 90 - snap, boxes[, 2] <= snap - 90), function(reaches) {
    units <- unique(borders$unit[reaches])
    cbind(rep(units, length(units)), rep(units, each = length(units)))
  }))
}

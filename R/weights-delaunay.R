# The Delaunay triangulation. Boost's Voronoi builder is exact for whole numbers, so points are put
# on a grid with 2^30 steps across them.

on_grid <- function(points) {
  points <- sweep(points, 2, apply(points, 2, min))
  round(points * 2^(30 - ceiling(log2(max(points, 1e-290)))))
}

# The links among the units of a `place`. Units at one site are linked, and share its neighbours.
delaunay_matrix <- function(place) {
  globe <- if (place$longlat) facing_centre(search_points(place) / earth_radius)
  grid <- on_grid(if (place$longlat) globe[, 1:2] / (1 + globe[, 3]) else place$coords)
  sorted <- sort_locations(grid)
  check_entries(sum(as.double(tabulate(sorted$location))^2), "`W`", "Use weights_knn().")
  first <- sorted$units[!duplicated(sorted$location)]
  sites <- grid[first, , drop = FALSE]
  mesh <- core(cpp_triangulate(sites))
  merged <- !place$longlat && length(first) < nrow(grid)
  warn_crowded(sites, mesh$edges, if (merged) max(sort_locations(place$coords)$location))
  edges <- if (place$longlat) {
    spherical_edges(mesh, sites, globe[first, , drop = FALSE])
  } else {
    without_slivers(mesh$edges, mesh$triangles, sites, turns(sites, mesh$triangles), 2)
  }
  if (length(first) == nrow(grid)) {
    edges <- matrix(first[edges], ncol = 2)
    return(normalise(pair_matrix(nrow(grid), c(edges), c(edges[, 2:1])), "binary"))
  }
  distinct <- seq_along(first)
  touching <- normalise(
    pair_matrix(length(distinct), c(edges, distinct), c(edges[, 2:1], distinct)), "binary"
  )
  at <- Matrix::sparseMatrix(sorted$units, sorted$location, x = 1)
  at %*% touching %*% Matrix::t(at) - Matrix::Diagonal(nrow(grid))
}

warn_crowded <- function(sites, edges, distinct) {
  short <- pair_distances(sites, edges[, 1], edges[, 2]) < 100
  if (max(mean(short), 1 - nrow(sites) / distinct, 0, na.rm = TRUE) <= 0.05) return(invisible())
  warn(
    "coincident", "Many points are closer than a ten-millionth of the map's width, so their ",
    "neighbours depend on rounding. Look for a point with wrong coordinates."
  )
}

# Twice the signed area of each triangle in the plane.
turns <- function(points, triangles) {
  side <- function(corner, axis) points[triangles[, corner], axis] - points[triangles[, 1], axis]
  side(2, 1) * side(3, 2) - side(2, 2) * side(3, 1)
}

sides_of <- function(triangles) cbind(c(triangles), c(triangles[, c(2, 3, 1)]))

side_lengths <- function(triangles, points) {
  ends <- sides_of(triangles)
  matrix(pair_distances(points, ends[, 1], ends[, 2]), ncol = 3)
}

# A sliver is no higher than `flat`, and far lower than its shortest side.
is_sliver <- function(triangles, points, areas, flat) {
  sides <- asplit(side_lengths(triangles, points), 2)
  c(areas / do.call(pmax, sides) <= pmin(flat, 1e-3 * do.call(pmin, sides)))
}

# Rounding makes slivers of points along a straight border, whose long sides pass over other points.
without_slivers <- function(edges, triangles, points, areas, flat) {
  small <- which(areas <= flat * ncol(points) * diff(range(points)))
  triangles <- triangles[small, , drop = FALSE]
  slivers <- triangles[is_sliver(triangles, points, areas[small], flat), , drop = FALSE]
  if (nrow(slivers) == 0) return(edges)
  side <- max.col(side_lengths(slivers, points), "first")
  longest <- seq_along(side) + length(side) * (side - 1)
  key <- function(ends) pmin(ends[, 1], ends[, 2]) * (nrow(points) + 1) + pmax(ends[, 1], ends[, 2])
  edges[!key(edges) %in% key(sides_of(slivers)[longest, , drop = FALSE]), , drop = FALSE]
}

# The same on the sphere, times the height of the triangle's plane above the centre.
volumes <- function(globe, triangles) {
  opposite <- vapply(
    list(2:3, c(3, 1), 1:2), function(axes) turns(globe[, axes], triangles),
    numeric(nrow(triangles))
  )
  rowSums(globe[triangles[, 1], , drop = FALSE] * opposite)
}

# Turns unit vectors so that the third axis is their centre, and no point is near its antipode.
facing_centre <- function(globe) {
  centre <- colMeans(globe) / sqrt(sum(colMeans(globe)^2))
  if (!isTRUE(min(globe %*% centre) > -0.9)) {
    spiral <- cbind((1:64 * 137.508) %% 360 - 180, asin((1:64 - 32.5) / 32) * 180 / pi)
    centres <- search_points(list(coords = spiral, longlat = TRUE)) / earth_radius
    centre <- centres[which.max(apply(centres, 1, function(axis) min(globe %*% axis))), ]
  }
  globe %*% cbind(qr.Q(qr(centre), complete = TRUE)[, 2:3], centre)
}

# A stereographic map keeps circles, so it has every triangle of the sphere but those whose circle
# holds the antipode. They lie beyond its hull, and a map from the other side has them. Triangles
# whose circle takes in half the sphere or more are outside the points.
spherical_edges <- function(mesh, sites, globe) {
  if (nrow(mesh$triangles) == 0) return(mesh$edges)
  hull <- unique(c(mesh$hull))
  hull <- hull[globe[hull, 3] < 1 - 1e-9 * max(1 - globe[hull, 3], 0)]
  far <- on_grid(globe[hull, 1:2, drop = FALSE] / (1 - globe[hull, 3]))
  hull <- hull[!duplicated(far)]
  beyond <- core(cpp_triangulate(unique(far)))$triangles
  beyond <- matrix(hull[beyond[, 3:1]], ncol = 3)
  flat <- 4e-9 * max(abs(globe[, 1:2]))
  outside <- turns(sites, beyond) < 0 & !is_sliver(beyond, globe, volumes(globe, beyond), flat)
  beyond <- beyond[outside, , drop = FALSE]
  triangles <- rbind(mesh$triangles, beyond)
  edges <- rbind(mesh$edges, sides_of(beyond))
  without_slivers(edges, triangles, globe, volumes(globe, triangles), flat)
}

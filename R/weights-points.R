#' Spatial weights from points
#'
#' * `weights_knn()` links each unit to its `k` nearest others. A tie goes to the earlier row.
#' * `weights_distance()` gives the weight \eqn{1 / d^{power}}, or \eqn{\exp(-decay \times d)},
#'   where `min_dist` < d <= `max_dist`.
#' * `weights_kernel()` gives weights that fall to zero at a `bandwidth`, or just beyond each unit's
#'   `k` nearest neighbours.
#' * `weights_delaunay()` links the units that share an edge of the Delaunay triangulation.
#' * `join_islands()` links each unit without neighbours to its `k` nearest, both ways, and
#'   normalises again.
#'
#' Weights with more than 100 million links are refused. `vignette("methods")` has the kernels, and
#' the rules for ties and repeated points.
#'
#' @param coords A numeric matrix or data frame with a row for each unit, or an sf or sp object.
#'   Polygons count by their centroids.
#' @param W Weights, whose own coordinates are the default.
#' @param k A whole number: how many neighbours.
#' @param symmetric A flag: link two units if either is among the other's nearest?
#' @param max_dist,min_dist,bandwidth Numbers in the units of `coords`, or in kilometres for
#'   degrees.
#' @param kernel A string: `"triangular"`, `"epanechnikov"`, `"biweight"`, `"gaussian"` or
#'   `"uniform"`.
#' @param power A number of at least 0. With 0, all units in the band have the same weight.
#' @param groups A vector with a value for each unit, or `NULL`. Only units with the same value
#'   are linked.
#' @param longlat A flag: are the columns longitude and latitude in degrees? `NULL` asks an sf
#'   object, or goes by names such as `long` and `lat`.
#' @param style A string, as in [as_weights()].
#' @param ids A vector of unique ids. By default the row names of `coords`, or else 1 to n.
#' @param decay A positive number, or `NULL`. `power` is then 0 unless it is given.
#' @return Weights of class `sar_weights`; see [as_weights()].
#' @examples
#' points <- cbind(runif(60), runif(60))
#' weights_knn(points, k = 4)
#' weights_distance(points, max_dist = 0.3, power = 2)
#' weights_kernel(points, k = 6)
#' join_islands(weights_distance(points, 0.1))
#' plot(weights_delaunay(points))
#' @name weights_points
NULL

#' @rdname weights_points
#' @export
weights_knn <- function(coords, k, symmetric = FALSE, longlat = NULL, style = "row", ids = NULL) {
  place <- read_coordinates(coords, longlat, ids)
  n <- nrow(place$coords)
  k <- check_count(k, highest = n - 1)
  symmetric <- check_flag(symmetric)
  check_entries(as.double(n) * k, "`W`", "Use a smaller `k`.")
  links <- nearest_links(search_points(place), k)
  matrix <- link_matrix(links$counts, links$to)
  if (symmetric) matrix <- normalise(matrix + Matrix::t(matrix), "binary")
  placed_weights(matrix, place, style)
}

#' @rdname weights_points
#' @export
weights_distance <- function(coords, max_dist = Inf, power = 1, groups = NULL, longlat = NULL,
                             style = "row", ids = NULL, min_dist = 0, decay = NULL) {
  place <- read_coordinates(coords, longlat, ids)
  n <- nrow(place$coords)
  if (!is.null(decay) && missing(power)) power <- 0
  max_dist <- check_distance(max_dist, place, "max_dist")
  power <- check_number(power, lowest = 0)
  if (is.null(groups)) groups <- integer(n)
  if (!is.atomic(groups) || length(groups) != n || anyNA(groups)) {
    refuse_argument("groups", paste("a vector of", n, "values, none of them missing"), groups)
  }
  if (is.object(min_dist) || check_number(min_dist, lowest = 0) >= max_dist) {
    refuse_argument("min_dist", "one plain number below `max_dist`", min_dist)
  }
  links <- links_beyond(links_within(place, max_dist, match(groups, unique(groups))), min_dist)
  values <- inverse_distances(links$distance, power, link_origins(links))
  if (!is.null(decay)) values <- values * decayed(links, decay, identical(tolower(style), "row"))
  placed_weights(link_matrix(links$counts, links$to, values), place, style)
}

check_distance <- function(distance, place, name) {
  if (!is_number(distance) || as.double(distance) <= 0 || is.object(distance)) {
    refuse_argument(name, "one plain positive number", distance)
  }
  if (place$longlat && is.finite(distance) && distance > pi * earth_radius) {
    warn(
      "distance", "`", name, "` is in kilometres for degrees, and ", with_commas(distance),
      " reaches around the globe. If it is in metres, divide it by 1,000."
    )
  }
  distance
}

# The links within a distance, along the sphere for degrees. `what` names the argument that gave it.
links_within <- function(place, distance, group = rep(1L, nrow(place$coords)), what = "max_dist") {
  radius <- if (place$longlat) arc_to_chord(distance) else distance
  on_the_ground(band_links(search_points(place), radius, group, what), place)
}

links_beyond <- function(links, distance) {
  if (distance == 0) return(links)
  kept <- links$distance > distance * (1 + 1e-9)
  list(
    counts = tabulate(link_origins(links)[kept], length(links$counts)), to = links$to[kept],
    distance = links$distance[kept]
  )
}

# Rows that will be standardised start from their nearest neighbour, so that none underflows whole.
decayed <- function(links, decay, by_row) {
  if (!is_number(decay) || is.object(decay) || !is.finite(decay) || decay <= 0) {
    refuse_argument("decay", "NULL or one plain positive number", decay)
  }
  origins <- link_origins(links)
  nearest <- numeric(length(links$counts))
  farthest_first <- if (by_row) order(links$distance, decreasing = TRUE)
  nearest[origins[farthest_first]] <- links$distance[farthest_first]
  exp(-decay * (links$distance - nearest[origins]))
}

on_the_ground <- function(links, place) {
  if (place$longlat) links$distance <- chord_to_arc(links$distance)
  links
}

inverse_distances <- function(distance, power, units) {
  together <- distance == 0
  if (power > 0 && any(together)) {
    distance[together] <- if (all(together)) 1 else min(distance[!together])
    warn(
      "coincident", "Units ", listing(unique(units[together])), " are at distance zero from ",
      "another. They are given the smallest other distance, ", signif(min(distance), 4), "."
    )
  }
  if (power == 1) 1 / distance else distance^-power
}

#' @rdname weights_points
#' @export
weights_delaunay <- function(coords, style = "row", ids = NULL, longlat = NULL) {
  place <- read_coordinates(coords, longlat, ids)
  if (ncol(place$coords) != 2) refuse_argument("coords", "two columns", coords)
  placed_weights(delaunay_matrix(place), place, style)
}

placed_weights <- function(matrix, place, style) {
  weights <- finish_weights(
    matrix, place$ids, style, coords = place$coords, longlat = place$longlat
  )
  with_given_ids(weights, place$given)
}

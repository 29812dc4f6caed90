#' @rdname weights_points
#' @export
weights_kernel <- function(coords, bandwidth = NULL, k = NULL, kernel = "triangular",
                           longlat = NULL, style = "row", ids = NULL) {
  place <- read_coordinates(coords, longlat, ids)
  n <- nrow(place$coords)
  kernel <- distance_kernels[[check_choice(kernel, names(distance_kernels))]]
  if (is.null(bandwidth) == is.null(k)) {
    abort("argument", "Give either `bandwidth`, for a fixed one, or `k`, for an adaptive one.")
  }
  links <- if (is.null(k)) {
    found <- links_within(place, check_distance(bandwidth, place, "bandwidth"), what = "bandwidth")
    c(found, list(share = pmin(found$distance / bandwidth, 1)))
  } else {
    adaptive_links(place, check_count(k, highest = n - 2))
  }
  placed_weights(link_matrix(links$counts, links$to, kernel(links$share)), place, style)
}

distance_kernels <- list(
  triangular = function(z) 1 - z, epanechnikov = function(z) 1 - z^2,
  biweight = function(z) (1 - z^2)^2, gaussian = function(z) exp(-z^2 / 2),
  uniform = function(z) 1 + 0 * z
)

# Neighbours that tie with the next, as on a grid, keep a weight just above zero.
adaptive_links <- function(place, k) {
  check_entries(as.double(nrow(place$coords)) * k, "`W`", "Use a smaller `k`.")
  links <- on_the_ground(nearest_links(search_points(place), k + 1), place)
  last <- cumsum(links$counts)
  longest <- rep(links$distance[last], each = k)
  share <- ifelse(longest > 0, links$distance[-last] / longest, 0)
  list(counts = links$counts - 1L, to = links$to[-last], share = pmin(share, 1 - 1e-7))
}

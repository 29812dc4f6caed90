#' Kernel weights
#'
#' Weights that fall smoothly with distance, to zero at a bandwidth. That is the same for all units,
#' or adapts to reach each unit's `k` nearest neighbours.
#'
#' With \eqn{z} the distance over the bandwidth, the kernels are \eqn{1 - z} (`"triangular"`),
#' \eqn{1 - z^2} (`"epanechnikov"`), \eqn{(1 - z^2)^2} (`"biweight"`) and 1 (`"uniform"`).
#' `"gaussian"` is \eqn{\exp(-z^2 / 2)}, cut at \eqn{z = 1} as GeoDa does. An adaptive bandwidth is
#' the distance to the next unit after the `k` nearest, so that all of those have weight. No unit is
#' its own neighbour.
#'
#' @inheritParams weights_points
#' @param bandwidth A positive number, in the units of `coords`, or in kilometres for degrees.
#' @param k A whole number: how many neighbours. Give this or `bandwidth`.
#' @param kernel A string: `"triangular"`, `"epanechnikov"`, `"biweight"`, `"gaussian"` or
#'   `"uniform"`.
#' @inherit as_weights return
#' @family weights
#' @examples
#' points <- cbind(runif(60), runif(60))
#' weights_kernel(points, bandwidth = 0.4)
#' weights_kernel(points, k = 6, kernel = "biweight")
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

#' Join islands to their nearest units
#'
#' Links each unit that has no neighbours to its `k` nearest others, both ways, and normalises the
#' weights again in their own style.
#'
#' A new link has the smallest weight that its unit has already, so among equal weights it is one
#' more. An island's own have the smallest weight in `W`, before any standardising of rows.
#'
#' @param W Spatial weights, or anything that [as_weights()] takes.
#' @param k A whole number: how many neighbours each island gets.
#' @param coords Coordinates as in [weights_knn()], a row for each unit. By default those of `W`.
#' @inheritParams weights_points
#' @inherit as_weights return
#' @family weights
#' @examples
#' W <- weights_distance(cbind(c(1:5, 9), 0), max_dist = 1.5)
#' as.matrix(join_islands(W))
#' @export
join_islands <- function(W, k = 1, coords = NULL, longlat = NULL) {
  W <- as_weights(W)
  n <- length(W$ids)
  k <- check_count(k, highest = n - 1)
  place <- if (is.null(coords)) W else read_coordinates(coords, longlat, NULL)
  if (NROW(place$coords) != n) {
    refuse_argument("coords", paste("coordinates for the", n, "units of `W`"), coords)
  }
  islands <- island_rows(W$matrix)
  if (length(islands) == 0) return(W)
  nearest <- matrix(nearest_links(search_points(place), k)$to, k)
  near <- list(from = rep(islands, each = k), to = c(nearest[, islands]))
  added <- links_of(pair_matrix(n, c(near$from, near$to), c(near$to, near$from)))
  old <- links_of(W$matrix)
  least <- rep(min(abs(old$value)), n)
  descending <- order(-abs(old$value))
  least[old$from[descending]] <- abs(old$value[descending])
  new <- W$matrix[cbind(added$from, added$to)] == 0
  joined <- W$matrix + pair_matrix(n, added$from[new], added$to[new], least[added$from[new]])
  replace(W, c("matrix", "coords", "longlat"), list(
    normalise(joined, W$style, W$ids), place$coords, place$longlat
  ))
}

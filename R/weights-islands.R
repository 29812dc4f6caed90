#' @rdname weights_points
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

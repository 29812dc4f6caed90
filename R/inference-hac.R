# The weights of the products of two units' scores: a sparse matrix, or the points and the number of
# neighbours from which the core finds them. It is TRUE if only their own count, and NULL for a
# covariance that has no such weights.
hac_kernel <- function(se, frame, coords, hac_neighbours, hac_cutoff) {
  n <- length(frame$y)
  if (se != "hac") return(if (se == "hc") TRUE)
  place <- if (is.null(coords)) frame$weights else frame_coordinates(frame, coords)
  if (!is.null(hac_cutoff)) return(cutoff_kernel(place, hac_cutoff))
  if (is.null(hac_neighbours)) hac_neighbours <- min(n - 1, ceiling(2 * n^0.25))
  k <- check_count(hac_neighbours, highest = n - 1)
  if (!is.null(place$coords)) return(list(points = search_points(place) + 0, neighbours = k))
  check_entries(as.double(n) * k, "The HAC kernel", "Use a smaller `hac_neighbours`.")
  core(cpp_step_kernel(frame$weights$matrix, k))
}

cutoff_kernel <- function(place, cutoff) {
  if (is.null(place$coords)) {
    abort("argument", "`hac_cutoff` is a distance, and `W` has no coordinates. Pass `coords`.")
  }
  n <- nrow(place$coords)
  links <- links_within(place, check_distance(cutoff, place, "hac_cutoff"), what = "hac_cutoff")
  if (length(links$to) == 0 || length(links$to) > 0.5 * n * (n - 1)) {
    warn(
      "distance", if (length(links$to) == 0) "No two units" else "Most pairs of units",
      " lie within `hac_cutoff`, so these standard errors are not to be trusted. It is in ",
      if (place$longlat) "kilometres." else "the units of the coordinates."
    )
  }
  link_matrix(links$counts, links$to, pmax(1 - links$distance / cutoff, 0)) + diagonal_matrix(n)
}

frame_coordinates <- function(frame, coords) {
  place <- read_coordinates(coords, NULL, NULL)
  if (nrow(place$coords) != nrow(frame$data)) {
    refuse_argument("coords", paste("a table with", nrow(frame$data), "rows, like `data`"), coords)
  }
  place$coords <- place$coords[frame$rows, , drop = FALSE]
  place
}

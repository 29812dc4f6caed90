# The weights of the products of two units' scores, or NULL for a covariance that has none.
robust_kernel <- function(se, frame, coords, hac_neighbours) {
  n <- length(frame$y)
  if (se != "hac" && !(is.null(coords) && is.null(hac_neighbours))) {
    abort("argument", "`coords` and `hac_neighbours` are used only with `se = \"hac\"`. Add it.")
  }
  if (se %in% c("classical", "robust", "cluster")) return(NULL)
  if (se == "hc") return(diagonal_matrix(n))
  if (is.null(hac_neighbours)) hac_neighbours <- min(n - 1, ceiling(2 * n^0.25))
  k <- check_count(hac_neighbours, highest = n - 1)
  check_entries(as.double(n) * k, "The HAC kernel", "Use a smaller `hac_neighbours`.")
  place <- if (is.null(coords)) frame$weights else frame_coordinates(frame, coords)
  if (is.null(place$coords)) return(core(cpp_step_kernel(frame$weights$matrix, k)))
  links <- nearest_links(search_points(place), k)
  by_unit <- order(links$from, links$distance)
  width <- links$distance[by_unit][links$from * k]
  shares <- ifelse(width > 0, links$distance / width, 0)
  pair_matrix(n, links$from, links$to, 1 - shares) + diagonal_matrix(n)
}

frame_coordinates <- function(frame, coords) {
  place <- read_coordinates(coords, NULL, NULL)
  if (nrow(place$coords) != nrow(frame$data)) {
    refuse_argument("coords", paste("a table with", nrow(frame$data), "rows, like `data`"), coords)
  }
  place$coords <- place$coords[frame$rows, , drop = FALSE]
  place
}

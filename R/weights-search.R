# Neighbour searches. Each returns the links of one unit after another, as `counts`, `to` and
# `distance`.

# The k nearest others of each unit, nearest first.
nearest_links <- function(points, k) core(cpp_nearest_links(points, k))

link_origins <- function(links) rep.int(seq_along(links$counts), links$counts)

pair_distances <- function(points, from, to) {
  squares <- 0
  for (j in seq_len(ncol(points))) squares <- squares + (points[from, j] - points[to, j])^2
  sqrt(squares)
}

# All pairs of units of one group within `radius`.
band_links <- function(points, radius, group, what) {
  expected <- sum(as.double(tabulate(group))^2)
  if (is.finite(radius) && expected > max_entries) expected <- expected_links(points, radius, group)
  others <- if (what == "max_dist") ", `groups`, or weights_knn()"
  check_entries(expected, "`W`", paste0("Use a smaller `", what, "`", others, "."))
  radius <- min(radius, ncol(points) * diff(range(points)) + 1)
  # A further coordinate puts the groups out of each other's reach.
  if (max(group) > 1) points <- cbind(2 * radius * group, points)
  core(cpp_band_links(points, radius, max_entries))
}

# Estimates the links from a million evenly spread pairs, so that no random number is used.
expected_links <- function(points, radius, group) {
  n <- nrow(points)
  stride <- function(step) floor(n * ((seq_len(1e6) * step) %% 1)) + 1
  from <- stride(0.7548776662466927)
  to <- stride(0.5698402909980532)
  n^2 * mean(group[from] == group[to] & pair_distances(points, from, to) <= radius)
}

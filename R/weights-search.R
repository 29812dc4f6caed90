# Neighbour searches with a kd-tree. Each returns the vectors `from`, `to` and `distance`.

tie_tolerance <- 1e-9 # distances this close, relatively, are equal

bind_links <- function(pieces) {
  fields <- c(from = "from", to = "to", distance = "distance")
  lapply(fields, function(field) unlist(lapply(pieces, `[[`, field), use.names = FALSE))
}

# Calls take(units, found) on batches of units with their `width` nearest candidates. It returns
# the links of the units that are `done`; the others are searched again at twice the width.
widening_search <- function(points, candidates, pending, width, take, ...) {
  tree <- points[candidates, , drop = FALSE]
  pieces <- list()
  links <- 0
  while (length(pending) > 0) {
    width <- min(width, length(candidates))
    units <- utils::head(pending, max(1, 1e7 %/% width))
    found <- RANN::nn2(tree, points[units, , drop = FALSE], k = width, ...)
    found$nn.idx[] <- c(NA, candidates)[found$nn.idx + 1L]
    piece <- take(units, found, width == length(candidates))
    links <- links + length(piece$from)
    check_entries(links, "`W`", "Use a smaller `max_dist`, or weights_knn().")
    pieces[[length(pieces) + 1]] <- piece
    pending <- c(pending[-seq_along(units)], units[!piece$done])
    if (!all(piece$done)) width <- 2 * width
  }
  bind_links(pieces)
}

# The k nearest others of each unit. Among equally distant ones, the earliest rows are taken.
nearest_links <- function(points, k) {
  sorted <- sort_locations(points)
  # Only the first k + 1 units at a location can be chosen, and more would choke the tree.
  candidates <- sorted$units[sequence(tabulate(sorted$location)) <= k + 1]
  widening_search(points, candidates, sorted$units, k + 2, function(units, found, complete) {
    distances <- found$nn.dists
    cutoff <- distances[, k + 1]
    limit <- cutoff * (1 + tie_tolerance)
    done <- complete | distances[, ncol(distances)] > limit
    hits <- which(distances <= limit & done & found$nn.idx != units)
    row <- (hits - 1L) %% length(units) + 1L
    if (length(hits) > k * sum(done)) {
      certain <- distances[hits] < cutoff[row] * (1 - tie_tolerance)
      chosen <- order(row, !certain, found$nn.idx[hits])[sequence(tabulate(row)) <= k]
      hits <- hits[chosen]
      row <- row[chosen]
    }
    list(from = units[row], to = found$nn.idx[hits], distance = distances[hits], done = done)
  })
}

pair_distances <- function(points, from, to) {
  squares <- 0
  for (j in seq_len(ncol(points))) squares <- squares + (points[from, j] - points[to, j])^2
  sqrt(squares)
}

# All pairs of units of one group within `radius`.
band_links <- function(points, radius, group, what) {
  radius <- radius * (1 + tie_tolerance)
  pairs <- sum(as.double(tabulate(group))^2)
  expected <- pairs
  if (is.finite(radius) && pairs > 1e6) expected <- expected_links(points, radius, group)
  others <- if (what == "max_dist") ", `groups`, or weights_knn()"
  check_entries(expected, "`W`", paste0("Use a smaller `", what, "`", others, "."))
  if (pairs <= 20 * expected) return(scanned_links(points, radius, group))
  # A further coordinate puts the groups out of each other's reach.
  if (max(group) > 1) points <- cbind(points, 2 * radius * group)
  units <- sort_locations(points)$units
  take <- function(units, found, complete) {
    done <- complete | is.na(found$nn.idx[, ncol(found$nn.idx)])
    hits <- which(done & found$nn.idx != units)
    list(
      from = units[(hits - 1L) %% length(units) + 1L], to = found$nn.idx[hits],
      distance = found$nn.dists[hits], done = done
    )
  }
  width <- ceiling(16 + 2 * expected / nrow(points))
  widening_search(points, units, units, width, take, searchtype = "radius", radius = radius)
}

# From a million pairs that two irrational strides spread evenly, so that no random number is used.
expected_links <- function(points, radius, group) {
  n <- nrow(points)
  stride <- function(step) floor(n * ((seq_len(1e6) * step) %% 1)) + 1
  from <- stride(0.7548776662466927)
  to <- stride(0.5698402909980532)
  n^2 * mean(group[from] == group[to] & pair_distances(points, from, to) <= radius)
}

# When a good share of all pairs are links, going through the pairs is faster than the tree.
scanned_links <- function(points, radius, group) {
  members <- order(group)
  sizes <- tabulate(group)
  starts <- cumsum(sizes) - sizes + 1L
  batches <- split(seq_along(group), cumsum(as.double(sizes[group])) %/% 2e6)
  bind_links(lapply(batches, function(units) {
    from <- rep.int(units, sizes[group[units]])
    to <- members[sequence(sizes[group[units]], starts[group[units]])]
    distance <- pair_distances(points, from, to)
    near <- distance <= radius & from != to
    list(from = from[near], to = to[near], distance = distance[near])
  }))
}

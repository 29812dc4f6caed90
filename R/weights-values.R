# Whether the numbers that come with links are weights or distances.

check_values <- function(values) {
  if (!is.null(values)) check_choice(values, c("weight", "distance", "ignore"))
}

values_remedy <- "Say what it is with `values = \"weight\"`, \"distance\" or \"ignore\"."

# What the values of some links are, where the caller has not said. The `default` is one of the
# choices, or "unnamed" for a column that nothing describes, or "gwt" for a GWT file. That often
# holds distances, which GeoDa ignores.
kind_of_values <- function(links, default, heading) {
  if (default == "weight") return(default)
  real <- links$from != links$to | !links$value %in% 0
  is_constant <- length(unique(links$value[real])) < 2
  if (is_constant) return(if (default == "unnamed") "weight" else "ignore")
  column <- if (is.na(heading)) "The third column" else paste0("The column `", heading, "`")
  are_distances <- default == "ignore" || may_be_distances(
    pair_matrix(length(links$labels), links$from[real], links$to[real], links$value[real])
  )
  if (!are_distances) {
    inform("values", column, " cannot hold distances, so it is used as the weights.")
    return("weight")
  }
  if (default == "unnamed") {
    abort(
      "weights", column, " is not named as weights, and its values could be distances, which ",
      "would make far units count most. ", values_remedy
    )
  }
  inform(
    "values", column, " may hold distances, so every link gets the same weight. ", values_remedy
  )
  "ignore"
}

# Turns the `value` of each link into its weight, for values of this `kind`. A link from a unit to
# itself with the value 0 only declares the unit.
valued_links <- function(links, kind, refuse) {
  if (kind == "weight") return(links)
  real <- which(links$from != links$to | !links$value %in% 0)
  numbers <- links$value[real]
  if (kind == "distance" && any(numbers < 0, na.rm = TRUE)) {
    refuse(
      real[which(numbers < 0)[1]], "has a negative distance. If it is a weight, say so in `values`."
    )
  }
  if (kind == "distance" && anyNA(numbers)) {
    refuse(real[is.na(numbers)][1], "has no distance. Add it.")
  }
  links$value[real] <-
    if (kind == "ignore") 1 else inverse_distances(numbers, 1, links$labels[links$from[real]])
  links
}

# Numbers in metres or the like, but not their inverse or their square.
is_length <- function(x) {
  unit <- attr(x, "units")
  inherits(x, "units") && length(unit$denominator) == 0 && length(unit$numerator) == 1
}

# A sparse matrix of values as weights. With `is_distance`, its class says what they are.
valued_matrix <- function(matrix, values, is_distance = FALSE) {
  if (is.null(values) && is_distance) {
    abort(
      "weights", "`W` holds distances, so far units would count most. Use weights_distance(), or ",
      "as_weights(W, values = \"distance\") for their inverse."
    )
  }
  if (is.null(values) && may_be_distances(matrix, needs_evidence = TRUE)) {
    abort(
      "weights", "`W` is symmetric and obeys the triangle inequality, as distances do, and those ",
      "would make far units count most. Say what it holds with as_weights(W, values = ",
      "\"weight\"), \"distance\" or \"ignore\"; read_weights() takes the same."
    )
  }
  if (is.null(values) || values == "weight") return(matrix)
  matrix <- Matrix::drop0(matrix)
  if (values == "ignore") return(normalise(matrix, "binary"))
  if (any(matrix@x < 0, na.rm = TRUE)) {
    abort("weights", "`W` has a negative distance. If it is a weight, say so in `values`.")
  }
  # In a full table of distances, a zero is a repeated location and not a missing link.
  if (is_distance) {
    pairs <- which(diag(nrow(matrix)) == 0, arr.ind = TRUE)
    inverse <- inverse_distances(as.matrix(matrix)[pairs], 1, pairs[, 1])
    return(pair_matrix(nrow(matrix), pairs[, 1], pairs[, 2], inverse))
  }
  matrix@x <- 1 / matrix@x
  matrix
}

# Whether the values are positive, the same both ways, and such that no side of a triangle of links
# is longer than the other two together. That is judged among the neighbours of 60 units, with room
# for rounding. Any values within a factor of two of each other pass, as do those of links that form
# no triangle, and mostly D^-1/2 A D^-1/2. With `needs_evidence`, these do not count.
may_be_distances <- function(matrix, needs_evidence = FALSE) {
  ends <- if (length(matrix@x) > 0) c(min(matrix@x), max(matrix@x)) else NA
  if (isTRUE(ends[1] == 0)) return(may_be_distances(Matrix::drop0(matrix), needs_evidence))
  if (anyNA(ends) || ends[1] < 0) return(FALSE)
  if (needs_evidence && are_alike(matrix@x, ends)) return(FALSE)
  centres <- thinned(nrow(matrix), 60)
  near <- lapply(centres, function(unit) {
    neighbours <- matrix@i[matrix@p[unit] + seq_len(matrix@p[unit + 1] - matrix@p[unit])] + 1L
    c(unit, neighbours[thinned(length(neighbours), min(length(neighbours), 12))])
  })
  units <- unique(unlist(near))
  d <- as.matrix(matrix[units, units])
  if (any(diag(d) != 0) || any(abs(d - t(d)) > 1e-3 * d & d > 0 & t(d) > 0)) return(FALSE)
  d <- pmax(d, t(d))
  slack <- if (all(d == round(d)) && max(d) > 10) 1 else 0
  broken <- unlist(lapply(near, function(one) is_broken_triangle(d, match(one, units), slack)))
  if (sum(broken) > 0.01 * length(broken)) return(FALSE)
  !needs_evidence || (length(broken) >= 6 && !has_style(matrix, "spectral"))
}

# Values within a factor of three of each other, or mostly the least, as counts of rare events are.
are_alike <- function(values, ends) {
  ends[2] <= 3 * ends[1] || mean(values[thinned(length(values), 1000)] == ends[1]) > 0.5
}

# For each triangle of links with a corner at the first of these units.
is_broken_triangle <- function(d, units, slack) {
  pairs <- which(upper.tri(diag(length(units) - 1)), arr.ind = TRUE)
  ends <- matrix(units[-1][pairs], ncol = 2)
  sides <- cbind(d[units[1], ends[, 1]], d[units[1], ends[, 2]], d[ends])
  sides <- sides[rowSums(sides > 0) == 3, , drop = FALSE]
  longest <- pmax(sides[, 1], sides[, 2], sides[, 3])
  longest > 1.02 * (rowSums(sides) - longest) + slack
}

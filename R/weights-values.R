# Whether the numbers that come with links are weights or distances.

check_values <- function(values) {
  if (!is.null(values)) check_choice(values, c("weight", "distance", "ignore"))
}

values_remedy <- "Say what it is with `values = \"weight\"`, \"distance\" or \"ignore\"."

# Turns the `value` of each link into its weight. `default` applies if the caller did not say: one
# of the choices, or "unnamed" for a column that nothing describes. A link from a unit to itself
# with the value 0 only declares the unit.
valued_links <- function(links, values, default, heading, refuse) {
  kind <- c(values, default)[1]
  if (kind == "weight") return(links)
  real <- which(links$from != links$to | !links$value %in% 0)
  numbers <- links$value[real]
  if (is.null(values) && length(unique(numbers)) > 1) {
    column <- if (is.na(heading)) "The third column" else paste0("The column `", heading, "`")
    if (default == "ignore") {
      inform(
        "values", column, " may hold distances, so every link gets the same weight. ", values_remedy
      )
    } else if (default == "unnamed") {
      tell <- if (!is.na(heading) || is_mutual(links)) warn else inform
      tell(
        "values", column, " is not named as weights, and is used as them. If it holds distances ",
        "or ids, that is wrong. ", values_remedy
      )
    }
  }
  if (kind == "distance" && any(numbers < 0, na.rm = TRUE)) {
    refuse(
      real[which(numbers < 0)[1]], "has a negative distance. If it is a weight, say so in `values`."
    )
  }
  if (kind == "distance" && anyNA(numbers)) {
    refuse(real[is.na(numbers)][1], "has no distance. Add it.")
  }
  links$value[real] <- switch(kind,
    ignore = 1, distance = inverse_distances(numbers, 1, links$labels[links$from[real]]),
    numbers
  )
  links
}

# Whether links that go both ways have the same value in each, as distances do.
is_mutual <- function(links) {
  size <- length(links$labels) + 1
  back <- match(links$to * size + links$from, links$from * size + links$to)
  all(links$value == links$value[back], na.rm = TRUE)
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
  if (is.null(values) && is_metric(matrix)) {
    warn("values", "`W` looks like a matrix of distances, so far units count most. ", values_remedy)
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

# Full, symmetric, of very different sizes, and with the triangle inequality, at a sample of units.
is_metric <- function(matrix) {
  n <- nrow(matrix)
  if (n < 5 || length(matrix@x) < 0.99 * n * (n - 1)) return(FALSE)
  at <- thinned(n, 25)
  d <- as.matrix(matrix[at, at])
  through <- function(k) all(d <= (1 + 1e-3) * outer(d[, k], d[k, ], "+"))
  shaped <- all(d == t(d), diag(d) == 0, max(d) > 3 * min(d[d > 0], Inf))
  isTRUE(shaped && all(vapply(seq_along(at), through, logical(1))))
}

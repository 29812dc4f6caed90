# The last four are the styles of spdep, which a listw may arrive in.
style_labels <- c(
  row = "row-standardised",
  binary = "binary",
  spectral = "scaled to a spectral radius of 1",
  none = "not normalised",
  C = "scaled to a mean row sum of 1",
  U = "scaled to a total of 1",
  S = "variance-stabilised",
  minmax = "scaled by the largest row or column sum"
)

normalise <- function(matrix, style, ids) {
  by_row <- function(divisors) matrix@x / divisors[matrix@i + 1L]
  to_mean_one <- function(values) values * sum(neighbour_counts(matrix) > 0) / sum(values)
  matrix@x <- switch(style,
    none = matrix@x,
    binary = rep(1, length(matrix@x)),
    row = by_row(divisible_row_sums(matrix, ids)),
    spectral = matrix@x / divisible_radius(matrix),
    C = to_mean_one(matrix@x),
    U = matrix@x / sum(matrix@x),
    S = to_mean_one(by_row(sqrt(Matrix::rowSums(matrix^2)))),
    minmax = matrix@x / min(max(Matrix::rowSums(matrix)), max(Matrix::colSums(matrix)))
  )
  matrix
}

divisible_row_sums <- function(matrix, ids) {
  sums <- Matrix::rowSums(matrix)
  sizes <- if (min(matrix@x) < 0) Matrix::rowSums(abs(matrix)) else sums
  cancelled <- which(sizes > 0 & !(is.finite(sums) & abs(sums) > 1e-12 * sizes))
  if (length(cancelled) > 0) {
    abort(
      "weights", "The weights of units ", listing(ids[cancelled]), " sum to zero or overflow, so ",
      "their rows cannot be standardised. Use `style = \"spectral\"` or \"none\"."
    )
  }
  sums
}

# The largest sum of the sizes in a row, which bounds every eigenvalue.
row_norm <- function(w) max(Matrix::rowSums(if (min(w@x, 0) < 0) abs(w) else w))

divisible_radius <- function(matrix) {
  radius <- core(cpp_spectral_radius(matrix))
  if (!(radius > 0)) {
    abort(
      "weights", "Every eigenvalue of `W` is zero, so it cannot be scaled by the largest. ",
      "Use `style = \"row\"` or \"none\"."
    )
  }
  radius
}

# Whether normalising would leave the numbers as they are.
has_style <- function(matrix, style) {
  normalised <-
    tryCatch(normalise(matrix, style, NULL), semisar_error_weights = function(error) NULL)
  !is.null(normalised) && isTRUE(all.equal(normalised@x, matrix@x, tolerance = 1e-6))
}

# The styles that find_style() looks for only after a hint, as weights may have them by chance.
scaled_styles <- c("spectral", "C", "U", "S", "minmax")

# The normalisation that the numbers have. `hints` only say which ones to try first.
find_style <- function(matrix, hints = NULL) {
  for (hint in intersect(hints, scaled_styles)) if (has_style(matrix, hint)) return(hint)
  sums <- Matrix::rowSums(matrix)
  sums[island_rows(matrix, sums)] <- 1
  if (max(sums) < 1 + 1e-6 && min(sums) > 1 - 1e-6) return("row")
  if (all(matrix@x == 1)) "binary" else "none"
}

describe_style <- function(weights) {
  style <- if (weights$style == "none") find_style(weights$matrix) else weights$style
  style_labels[[style]]
}

# The coefficients of a fit are on the scale of its weights, and mean nothing on another.
check_same_style <- function(weights, fitted) {
  # Plain numbers may be in a style without saying so.
  matches <- function(plain, other) {
    plain$style == "none" && other$style != "none" && has_style(plain$matrix, other$style)
  }
  is_alike <- describe_style(weights) == describe_style(fitted) || matches(weights, fitted) ||
    matches(one_period(fitted), weights)
  if (is_alike) return(invisible())
  abort(
    "weights", "`W` is ", describe_style(weights), ", but the fit's weights are ",
    describe_style(fitted), ", and its coefficients are on their scale. Give `W` the same style",
    if (fitted$style %in% c("row", "binary", "spectral")) {
      paste0(", with as_weights(W, style = \"", fitted$style, "\")")
    }, "."
  )
}

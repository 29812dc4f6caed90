new_weights <- function(matrix, ids, style, coords = NULL, longlat = FALSE) {
  structure(
    list(
      matrix = matrix, ids = ids, style = style, coords = coords, longlat = longlat,
      version = format_versions[["weights"]]
    ),
    class = "sar_weights"
  )
}

# Checks a sparse matrix and normalises it. Without a `style` it keeps its values, and `hint`
# names a normalisation that they may already have.
finish_weights <- function(matrix, ids, style, hint = NULL, coords = NULL, longlat = FALSE) {
  unnamed <- is.null(ids)
  if (unnamed) ids <- as.character(seq_len(nrow(matrix)))
  matrix <- check_weight_values(matrix, ids)
  loops <- which(Matrix::diag(matrix) != 0)
  if (length(loops) > 0) {
    warn(
      "diagonal", "`W` makes ", counted(length(loops), "unit"), " their own neighbour (",
      listing(ids[loops]), "). The formulas allow for it, but it is seldom meant: set the ",
      "diagonal to zero unless it is."
    )
  }
  if (is.null(style)) {
    style <- find_style(matrix, hint)
  } else {
    of_spdep <- c(W = "row", B = "binary")
    if (is_string(style) && style %in% names(of_spdep)) style <- of_spdep[[style]]
    style <- check_choice(style, c("row", "binary", "spectral", "none"))
    matrix <- normalise(matrix, style, ids)
  }
  weights <- new_weights(matrix, ids, style, coords, longlat)
  if (unnamed) weights else with_labels_checked(weights)
}

check_weight_values <- function(matrix, ids) {
  ends <- c(min(matrix@x, 1), max(matrix@x, 1))
  if (!all(is.finite(ends))) {
    units <- ids[sort(unique(matrix@i[!is.finite(matrix@x)])) + 1]
    abort(
      "weights", "`W` must be finite, but has NA, NaN or Inf in the rows of units ",
      listing(units), ". Use 0 for no link; weights_distance() handles zero distances."
    )
  }
  if (ends[1] <= 0) matrix <- Matrix::drop0(matrix)
  if (length(matrix@x) == 0) {
    abort("weights", "`W` has no links: every weight is zero. Use a wider rule for neighbours.")
  }
  matrix
}

# The sparse matrix in which unit i has the next counts[i] of the neighbours.
link_matrix <- function(counts, neighbours, values = rep(1, length(neighbours))) {
  core(cpp_link_matrix(as.integer(counts), as.integer(neighbours), as.double(values)))
}

pair_matrix <- function(n, from, to, values = rep(1, length(to))) {
  if (!is.unsorted(from)) return(link_matrix(tabulate(from, n), to, values))
  by_unit <- order(from)
  link_matrix(tabulate(from, n), to[by_unit], values[by_unit])
}

diagonal_matrix <- function(n) link_matrix(rep(1L, n), seq_len(n))

# The links of a sparse matrix, ordered by the unit they leave.
links_of <- function(matrix) {
  rows <- Matrix::t(matrix)
  list(from = rep.int(seq_len(nrow(matrix)), diff(rows@p)), to = rows@i + 1L, value = rows@x)
}

split_by_unit <- function(values, units, n) {
  unname(split(values, structure(units, levels = as.character(seq_len(n)), class = "factor")))
}

neighbour_counts <- function(matrix) tabulate(matrix@i + 1L, nrow(matrix))

# Row sums are much cheaper than counts, and rule out most units.
island_rows <- function(matrix, sums = Matrix::rowSums(matrix)) {
  if (all(sums != 0)) integer() else which(neighbour_counts(matrix) == 0)
}

island_ids <- function(weights) {
  weights <- one_period(weights)
  unique(weights$ids[island_rows(weights$matrix)])
}

# The weights among the chosen units, in that order, normalised as before if any are left out.
select_units <- function(weights, units) {
  n <- length(weights$ids)
  if (length(units) == n && !is.unsorted(units)) return(weights)
  matrix <- weights$matrix[units, units, drop = FALSE]
  ids <- weights$ids[units]
  if (length(matrix@x) == 0) refuse_no_links(length(units))
  if (length(units) < n) matrix <- normalise(matrix, weights$style, ids)
  new_weights(matrix, ids, weights$style, weights$coords[units, , drop = FALSE], weights$longlat)
}

refuse_no_links <- function(units) {
  abort(
    "weights", "None of the ", counted(units, "unit"), " in use has a neighbour among them. Keep ",
    "more rows, or build `W` for these units."
  )
}

#' Use or export spatial weights
#'
#' `spatial_lag()` computes \eqn{Wx}. The others give the weights in another package's form.
#' `as.matrix()` is limited to 10,000 units.
#'
#' @param W Spatial weights, or anything that [as_weights()] takes.
#' @param x For `spatial_lag()`, a numeric vector, matrix or data frame with one row for each
#'   unit. For `as.matrix()`, a `sar_weights` object.
#' @param id For a data frame, the name of its column of ids; otherwise a vector with the id of each
#'   row. With `NULL`, rows go by position, as in [sar()].
#' @param time For a long table with a row for each unit and period, the periods, given as `id` is.
#'   Each period is then lagged by itself, and `W` may differ by period, as in [semisar_panels].
#' @param ... Not used.
#' @return `spatial_lag()` returns numbers in the shape of `x`, with 0 for a unit without
#'   neighbours. `as.matrix()` returns an n x n base matrix and `as_sparse()` a `dgCMatrix`, both
#'   with the ids as row and column names. `as_listw()` returns an spdep `listw`.
#' @examples
#' W <- weights_lattice(2, 3)
#' spatial_lag(W, 1:6)
#' spatial_lag(W, 1:12, id = rep(1:6, 2), time = rep(2001:2002, each = 6))
#' as_sparse(W)
#' as.matrix(W)
#' str(as_listw(W)$neighbours)
#' @export
spatial_lag <- function(W, x, id = NULL, time = NULL) {
  values <- if (!is.data.frame(x)) plain_numbers(x)
  if (is.data.frame(x)) {
    table <- plain_data(x)
    lagged <- !names(table) %in% c(id, time) & !vapply(table, inherits, logical(1), "sfc")
    values <- as.matrix(plain_columns(table[lagged]))
  }
  if (!(is.numeric(values) || is.logical(values))) {
    refuse_argument("x", "numeric, with a row for each unit", x)
  }
  w <- if (is.null(time)) {
    weights_of_rows(W, x, id)$matrix
  } else {
    weights_of_long_table(W, x, id, time)
  }
  lagged <- lag_by(w, values + 0)
  if (is.data.frame(x)) as.data.frame(lagged) else lagged
}

weights_of_rows <- function(W, x, id) {
  weights <- as_weights(W)
  if (NROW(x) > length(weights$ids)) {
    abort(
      "argument", "`x` must have a row for each of the ", length(weights$ids), " units, and has ",
      with_commas(NROW(x)), ". For a panel, give `id` and `time`."
    )
  }
  if (NROW(x) < length(weights$ids)) {
    refuse_argument(
      "x", paste("numeric, with a row for each of the", length(weights$ids), "units"), x
    )
  }
  key <- if (!is.null(id) && !is.data.frame(x)) "id" else id
  select_units(
    weights, units_of_rows(weights, lag_table(x, id), NROW(x), key, table = "`x`")
  )
}

weights_of_long_table <- function(W, x, id, time) {
  names <- c("id", "time")
  columns <- list(id, time)
  if (is.data.frame(x)) {
    columns <- Map(index_column, list(plain_data(x)), columns, names, "`x`")
    names <- c(id, time)
  }
  for (j in which(lengths(columns) != NROW(x))) {
    refuse_argument(names[j], "a vector with a value for each row of `x`", columns[[j]])
  }
  stacked <- panel_weights(W, panel_index(columns[[1]], columns[[2]], names), names)
  warn_gaps(stacked)
  stacked$matrix
}

# What identifies the rows of `x`, as a data frame.
lag_table <- function(x, id) {
  if (is.data.frame(x)) return(plain_data(x))
  names <- if (is.null(dim(x))) names(x) else rownames(x)
  if (anyNA(names) || anyDuplicated(names)) names <- NULL
  table <- structure(
    list(), names = character(), class = "data.frame",
    row.names = if (is.null(names)) .set_row_names(NROW(x)) else names
  )
  if (!is.null(id)) table$id <- check_ids(id, NROW(x), "`id`")
  table
}

#' @rdname spatial_lag
#' @export
as_sparse <- function(W) {
  weights <- as_weights(W)
  dimnames(weights$matrix) <- list(weights$ids, weights$ids)
  weights$matrix
}

#' @rdname spatial_lag
#' @export
as.matrix.sar_weights <- function(x, ...) {
  check_entries(length(x$ids)^2, "The dense matrix", "Use as_sparse().")
  methods::as(as_sparse(x), "matrix")
}

#' @rdname spatial_lag
#' @export
as_listw <- function(W) {
  weights <- as_weights(W)
  links <- links_of(weights$matrix)
  neighbours <- split_by_unit(links$to, links$from, length(weights$ids))
  values <- split_by_unit(links$value, links$from, length(weights$ids))
  islands <- lengths(neighbours) == 0
  neighbours[islands] <- list(0L)
  values[islands] <- list(NULL)
  w <- weights$matrix
  mutual <- identical(links$to, w@i + 1L) && identical(neighbour_counts(w), diff(w@p))
  neighbours <- structure(neighbours, class = "nb", region.id = weights$ids, sym = mutual)
  style <- switch(weights$style, row = "W", binary = "B", spectral = , none = "M", weights$style)
  # spatialreg would look for the parts of spdep's own calculation of this style.
  if (style == "S") style <- "M"
  # spatialreg reads these to find the symmetric form of row-standardised weights.
  equal <- style %in% c("W", "B") && follows_from_pattern(w)
  attr(values, "mode") <- if (equal) "binary" else "general"
  attr(values, style) <- TRUE
  sums <- if (style == "W" && !equal && mutual) core(cpp_symmetric_scale(w))^2
  attr(values, "glistsym") <- if (!equal) {
    length(sums) > 0 || (mutual && sum(abs(links$value - w@x)) <= 1e-14 * sum(abs(w@x)))
  }
  if (length(sums) == 0) sums <- if (equal) neighbour_counts(w) else rep(1, length(islands))
  attr(values, "comp") <- if (style == "W") list(d = sums)
  structure(
    list(style = style, neighbours = neighbours, weights = values),
    class = c("listw", "nb"), region.id = weights$ids, zero.policy = any(islands)
  )
}

# Whether the weights are the binary or the row-standardised form of their own links.
follows_from_pattern <- function(matrix) {
  all(matrix@x == 1) || all(abs(matrix@x * neighbour_counts(matrix)[matrix@i + 1L] - 1) < 1e-12)
}

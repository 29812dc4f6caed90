# The basis and the penalties of one smooth, before any `by` or lag. A spline has
#   variables      the names of its columns in the model frame
#   isotropic      whether they share one scale
#   roots          for each penalty, a matrix whose cross-product it is
#   unpenalised    how many of its first columns no penalty touches
#   object, rotation   mgcv's smooth, and the matrix that takes its columns to ours
#   axes, table    or, for many rows, our columns on a grid, between whose points they are linear

# Thin plate splines cost mgcv 2,000 kernel evaluations a row.
most_exact_rows <- 20000

# Returns the `spline` and its `values` at the `points`, which are a matrix.
new_spline <- function(specification, points, centred) {
  tabled <- nrow(points) > most_exact_rows && ncol(points) <= 2
  sample <- if (tabled) spread_sample(points, specification) else points
  check_distinct(specification, sample)
  specification$by <- "NA"
  specification[c("expressions", "lagged")] <- NULL
  object <- in_mgcv(
    mgcv::smoothCon(specification, mgcv_data(specification, sample), absorb.cons = centred)[[1]],
    specification$label, "data"
  )
  spline <- c(
    list(variables = colnames(points), isotropic = is.null(object[["margin"]])),
    rotated_penalties(object$S, ncol(object$X))
  )
  values <- object$X %*% spline$rotation
  object$X <- object$S <- NULL
  spline$object <- object
  if (!tabled) return(list(spline = spline, values = values))
  spline <- as_table(spline, sample)
  found <- core(
    cpp_interpolate(spline$axes, spline$table, points, isTRUE(attr(object, "nCons") > 0))
  )
  spline$table <- sweep(spline$table, 2, found$means)
  list(spline = spline, values = found$values)
}

mgcv_data <- function(smooth, points) stats::setNames(as.data.frame(points), smooth$term)

check_distinct <- function(specification, points) {
  margins <- specification[["margin"]]
  for (margin in if (is.null(margins)) list(specification) else margins) {
    own <- points[, match(margin$term, specification$term), drop = FALSE]
    distinct <- length(distinct_rows(own))
    size <- if (margin$bs.dim > 0) margin$bs.dim else c(10, 30, 0)[min(ncol(own), 3)]
    if (distinct >= size) next
    abort(
      "data", "`", specification$label, "` needs ", size, " distinct values of ",
      listing(margin$term, "`"), ", and the rows used have ", distinct, ". ",
      if (distinct > 3 * ncol(own)) paste0("Use `k = ", distinct, "` or less") else "Use factor()",
      ", or a linear term."
    )
  }
}

# One row for each distinct point, in sorted order.
distinct_rows <- function(points) {
  sorted <- do.call(order, unname(as.data.frame(points)))
  changes <- lapply(seq_len(ncol(points)), function(j) diff(points[sorted, j]) != 0)
  sorted[c(TRUE, Reduce(`|`, changes))]
}

# The points from which mgcv builds a basis that is to be tabled. They include the extremes. A
# tensor product needs only each variable's own distribution.
spread_sample <- function(points, specification) {
  if (length(specification[["margin"]]) == 2) {
    return(apply(points, 2, function(values) rep_len(spread_sample(cbind(values), NULL), 500)))
  }
  rows <- distinct_rows(points)
  last <- points[rows, ncol(points)]
  chosen <- c(thinned(length(rows), 500 * ncol(points)), which.min(last), which.max(last))
  points[rows[unique(chosen)], , drop = FALSE]
}

rotated_penalties <- function(penalties, size) {
  if (length(penalties) == 0) {
    return(list(rotation = diag(size), roots = list(), unpenalised = size))
  }
  rank_of <- function(values) sum(values > values[1] * .Machine$double.eps^0.66)
  penalties <- lapply(penalties, function(penalty) penalty / norm(penalty, "F"))
  total <- eigen(Reduce(`+`, penalties), symmetric = TRUE)
  rotation <- total$vectors[, rev(seq_len(size)), drop = FALSE]
  unpenalised <- size - rank_of(total$values)
  roots <- lapply(penalties, function(penalty) {
    own <- eigen(penalty, symmetric = TRUE)
    kept <- seq_len(rank_of(own$values))
    root <- sqrt(own$values[kept]) * crossprod(own$vectors[, kept, drop = FALSE], rotation)
    root[, seq_len(unpenalised)] <- 0
    root
  })
  list(rotation = rotation, roots = roots, unpenalised = unpenalised)
}

# Half of an axis follows the data, and half is even.
as_table <- function(spline, points) {
  count <- c(1000, 64)[ncol(points)]
  axes <- lapply(seq_len(ncol(points)), function(j) {
    sorted <- sort(points[, j])
    even <- seq(sorted[1], sorted[length(sorted)], length.out = count)
    axis <- sort(c(even, sorted[thinned(length(sorted), count)]))
    axis[c(TRUE, diff(axis) > 1e-9 * diff(range(axis)))]
  })
  table <- spline_values(spline, as.matrix(expand.grid(axes)))
  spline$object <- spline$rotation <- NULL
  c(spline, list(axes = axes, table = table))
}

spline_values <- function(spline, points) {
  if (!is.null(spline[["table"]])) {
    return(core(cpp_interpolate(spline$axes, spline$table, points, FALSE))$values)
  }
  exact <- function(at) {
    mgcv::PredictMat(spline$object, mgcv_data(spline$object, at)) %*% spline$rotation
  }
  if (ncol(points) > 1) return(exact(points))
  distinct <- distinct_values(points[, 1])
  exact(distinct$values)[distinct$codes, , drop = FALSE]
}

spline_points <- function(variables, model) {
  do.call(cbind, lapply(model[variables], as.double))
}

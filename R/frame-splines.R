# The basis and the penalties of one smooth, before any `by` or lag. A spline has
#   variables      the names of its columns in the model frame
#   isotropic      whether they share one scale
#   roots          for each penalty, a matrix whose cross-product it is
#   unpenalised    how many of its first columns no penalty touches
#   object, rotation   mgcv's smooth, and the matrix that takes its columns to ours
#   axes, table, means   for many rows, our columns on a grid, between whose points they are linear,
#                  and what was taken from mgcv's to centre them
#   reach          for each axis, the range within which that grid is used
#   has_level      whether a constant column comes before the others
#   breaks         for plain B-splines, in place of `object` and the penalties
#   grows          whether the user has left its size to us
#   cycles          for each variable, whether the basis repeats beyond its ends

# Thin plate splines cost mgcv 2,000 kernel evaluations a row.
most_exact_rows <- 20000

# Returns the `spline` and its `values` at the `points`, which are a matrix.
new_spline <- function(specification, points, centred) {
  tabled <- ncol(points) <= 2 && takes_path("tabled_splines", nrow(points) > most_exact_rows)
  sample <- if (tabled) spread_sample(points, specification) else points
  check_distinct(specification, sample)
  knots <- if (length(specification[["given_knots"]]) > 0) specification$given_knots
  fixed_at <- unlist(specification[["point.con"]])
  specification$by <- "NA"
  specification[c("call", "expressions", "lagged", "given_knots")] <- NULL
  object <- in_mgcv(
    mgcv::smoothCon(
      specification, mgcv_data(specification, sample), knots,
      absorb.cons = centred || !is.null(fixed_at)
    )[[1]],
    specification$label, "data"
  )
  spline <- c(
    list(variables = colnames(points), isotropic = is.null(object[["margin"]])),
    rotated_penalties(object$S, ncol(object$X)), list(cycles = cycles_of(object))
  )
  values <- object$X %*% spline$rotation
  object$X <- object$S <- NULL
  spline$object <- object
  if (!tabled) return(list(spline = spline, values = values))
  check_memory(as.double(nrow(points)) * ncol(values), 3, "The smooth terms", "Lower `k`.")
  spline <- as_table(spline, sample, fixed_at)
  # mgcv has centred the columns over the sample, unless they are to be zero at a point.
  recentred <- isTRUE(attr(object, "nCons") > 0) && is.null(fixed_at)
  interpolated <- core(cpp_interpolate(spline$axes, spline$table, points, recentred))
  spline$means <- interpolated$means
  spline$table <- sweep(spline$table, 2, interpolated$means)
  list(spline = spline, values = interpolated$values)
}

# The specification with a basis of this size. In place of a plain thin plate spline in one
# variable, which bends evenly over the range, it has cubic pieces with the same penalty. Half of
# their knots follow the data and half are even, and each lies on one of the points.
grown_specification <- function(specification, points, size) {
  specification$bs.dim <- size
  is_plain <- inherits(specification, "tp.smooth.spec") && anyNA(specification$p.order)
  if (ncol(points) > 1 || !is_plain) return(specification)
  runs <- rle(sort(points[, 1]))
  values <- runs$values
  shares <- cumsum(runs$lengths) / nrow(points) + (values - values[1]) / diff(range(values))
  places <- round(stats::approx(shares, seq_along(values), n = size)$y)
  specification$given_knots <- stats::setNames(list(values[unique(places)]), specification$term)
  specification$bs.dim <- length(unique(places))
  structure(specification, class = "cr.smooth.spec")
}

margins_of <- function(smooth) if (is.null(smooth[["margin"]])) list(smooth) else smooth$margin

cycles_of <- function(object) {
  unlist(lapply(margins_of(object), function(margin) {
    rep(inherits(margin, c("cyclic.smooth", "cpspline.smooth")), length(margin$term))
  }))
}

mgcv_data <- function(smooth, points) stats::setNames(as.data.frame(points), smooth$term)

is_cyclic <- function(spline) seq_along(spline$variables) %in% which(as.logical(spline[["cycles"]]))

check_distinct <- function(specification, points) {
  for (margin in margins_of(specification)) {
    used <- points[, match(margin$term, specification$term), drop = FALSE]
    distinct <- length(distinct_rows(used))
    size <- if (margin$bs.dim > 0) margin$bs.dim else c(10, 30, 0)[min(ncol(used), 3)]
    if (distinct >= size) next
    abort(
      "data", "`", specification$label, "` needs ", size, " distinct values of ",
      listing(margin$term, "`"), ", and the rows used have ", distinct, ". ",
      if (distinct > 3 * ncol(used)) paste0("Use `k = ", distinct, "` or less") else "Use factor()",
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
  count <- max(500, 2 * vapply(margins_of(specification), `[[`, numeric(1), "bs.dim"))
  spread <- function(points) {
    rows <- distinct_rows(points)
    last <- points[rows, ncol(points)]
    chosen <- c(thinned(length(rows), count * ncol(points)), which.min(last), which.max(last))
    points[rows[unique(chosen)], , drop = FALSE]
  }
  if (length(specification[["margin"]]) != 2) return(spread(points))
  apply(points, 2, function(values) rep_len(spread(cbind(values)), count))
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
    decomposition <- eigen(penalty, symmetric = TRUE)
    kept <- seq_len(rank_of(decomposition$values))
    root <- sqrt(decomposition$values[kept]) * crossprod(
      decomposition$vectors[, kept, drop = FALSE], rotation
    )
    root[, seq_len(unpenalised)] <- 0
    root
  })
  list(rotation = rotation, roots = roots, unpenalised = unpenalised)
}

# Half of an axis follows the data, and half is even. A point at which the spline is `fixed_at` zero
# lies on the grid.
as_table <- function(spline, points, fixed_at) {
  size <- ncol(spline$rotation)
  count <- if (ncol(points) == 1) max(1000, 10 * size) else max(64, round(6 * sqrt(size)))
  axes <- lapply(seq_len(ncol(points)), function(j) {
    sorted <- sort(points[, j])
    even <- seq(sorted[1], sorted[length(sorted)], length.out = count)
    axis <- sort(c(even, sorted[thinned(length(sorted), count)], unname(fixed_at[j])))
    axis[c(TRUE, diff(axis) > 1e-9 * diff(range(axis)))]
  })
  table <- spline_values(spline, as.matrix(expand.grid(axes)))
  c(spline, list(axes = axes, table = table, reach = lapply(axes, range)))
}

# A smooth increasing map that takes some quantiles of the values to those of the normal. It is
# interpolated after asinh(), on which scale a long tail is nearly straight.
normal_scale <- function(values) {
  edge <- 0.5 / length(values)
  shares <- c(edge, pmax(edge, c(0.02, 0.15)), 0.5, pmin(1 - edge, c(0.85, 0.98)), 1 - edge)
  at <- stats::quantile(values, shares, names = FALSE, type = 5)
  gaps <- abs(values - at[4])
  spread <- stats::median(gaps[gaps > 0])
  list(
    centre = at[4], spread = spread, at = asinh((unique(at) - at[4]) / spread),
    scores = as.vector(tapply(stats::qnorm(shares), match(at, at), mean))
  )
}

on_scale <- function(points, scale) {
  if (is.null(scale)) return(points)
  to_scores <- stats::splinefun(scale$at, scale$scores, "monoH.FC")
  points[] <- to_scores(asinh((c(points) - scale$centre) / scale$spread))
  points
}

spline_values <- function(spline, points) {
  points <- on_scale(points, spline[["scale"]])
  values <- if (is.null(spline[["breaks"]])) {
    mgcv_values(spline, points)
  } else {
    rows <- as.matrix(Matrix::t(curve_basis(spline$breaks, points[, 1])))[, -1, drop = FALSE]
    rows - rep(spline$means, each = nrow(rows))
  }
  if (has_level(spline)) cbind(1, values) else values
}

# Beyond its `reach`, a tabled spline is mgcv's, which may be a line, or start its cycle again.
mgcv_values <- function(spline, points) {
  if (is.null(spline[["table"]])) return(exact_values(spline, points))
  values <- core(cpp_interpolate(spline$axes, spline$table, points, FALSE))$values
  beyond <- Reduce(`|`, lapply(seq_along(spline$axes), function(j) {
    points[, j] < spline$reach[[j]][1] | points[, j] > spline$reach[[j]][2]
  }))
  if (any(beyond)) {
    values[beyond, ] <- sweep(exact_values(spline, points[beyond, , drop = FALSE]), 2, spline$means)
  }
  values
}

exact_values <- function(spline, points) {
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

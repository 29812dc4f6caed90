# Whether one model is a special case of another. It is decided from the spaces that their columns
# span, so it does not matter how the formulas are written.

# What nesting depends on, for one of our fits or one by lm():
#   y, offset, weights, keys   by row, where each result of keys() may identify the rows
#   columns, positions            the regressors, and the positions of their parameters
#   free, index                columns whose coefficients are not among those, and what they vary by
#   spatial, estimated, w, m   the spatial parameters, which of them are free, and their matrices
#   lags, lag_shift            the lags of y whose rho are free, and what fixed rho add
#   curve                      what fixes the basis of f, in the nonlinear model
model_span <- function(fit) {
  if (inherits(fit, "lm")) {
    model <- stats::model.frame(fit)
    return(list(
      y = response_of(model), offset = drop(offset_of(model)), weights = unname(fit$weights),
      lag_shift = numeric(nrow(model)), keys = function() list(NULL, rownames(model)),
      positions = which(!is.na(stats::coef(fit))),
      columns = stats::model.matrix(fit)[, !is.na(stats::coef(fit)), drop = FALSE]
    ))
  }
  frame <- fit$frame
  shown <- estimated_columns(fit)
  curve <- if (has_block(fit, "curve")) {
    list(fit$estimator, if (isTRUE(part_traits(fit, "estimator")$fixes_basis)) fit$effective_df)
  }
  kernel <- !is.null(mean_absorber(fit))
  lags <- response_lags(fit)
  is_free <- rho_names(fit) %in% free_spatial_names(fit)
  list(
    y = frame$y, offset = frame$offset, weights = frame[["case_weights"]],
    keys = function() {
      periods <- frame[["panel"]]$periods[frame[["panel"]]$period]
      list(paste(id_keys(frame$weights$ids), periods), rownames(frame$model))
    },
    columns = cbind(frame$x[, shown, drop = FALSE], frame[["basis"]]),
    positions = c(column_positions(fit)[shown], block_positions(fit, "smooth")),
    free = if (kernel) smooth_span(frame) else if (!is.null(curve)) matrix(1, length(frame$y)),
    index = if (kernel) frame$index,
    spatial = c(block_values(fit, "spatial"), if (!is.null(curve)) c(rho = NA)),
    estimated = c(free_spatial_names(fit), if (!is.null(curve)) "rho"),
    w = frame$weights$matrix, m = error_matrix(frame), curve = curve,
    lags = lags[, is_free, drop = FALSE], lag_shift = drop(lags %*% (rho_values(fit) * !is_free)),
    several = has_several(fit)
  )
}

# The span with its rows in the order of `other`, or NULL if they are not the same rows.
in_order_like <- function(span, other) {
  if (length(span$y) != length(other$y)) return(NULL)
  if (is_same(span$y, other$y)) return(span)
  orders <- c(Map(match, other$keys(), span$keys()), list(order(span$y)[order(order(other$y))]))
  rows <- Find(function(rows) !anyNA(rows) && is_same(span$y[rows], other$y), orders)
  if (is.null(rows)) return(NULL)
  for (name in c("y", "offset", "weights", "index", "lag_shift")) {
    span[name] <- list(span[[name]][rows])
  }
  for (name in c("columns", "free", "lags")) span[name] <- list(span[[name]][rows, , drop = FALSE])
  for (name in c("w", "m")) span[name] <- list(span[[name]][rows, rows])
  span
}

# How the model `small` restricts the fit `large`, or a string that says why it does not:
#   held             the values at which it holds spatial parameters that `large` estimates
#   lags             where either has several rho, the lag_restriction() in place of those
#   columns, shift   its mean, which is `shift` plus the span of these columns
#   lagged           for an error model within a Durbin model, the lags of those
#   smooth           whether it also restricts a part that has no coefficients
#   straightens      whether that part is the curve f, which it makes a line
restriction_of <- function(small, large) {
  outer <- model_span(large)
  inner <- in_order_like(model_span(small), outer)
  frame <- if (!inherits(large, "lm")) large$frame
  lagged <- NULL
  columns <- cbind(inner$free, inner$columns)
  if (is_common_factor(inner, outer)) {
    lagged <- lag_by(outer$w, columns)
    inner[c("spatial", "estimated", "w")] <- list(c(rho = NA), "rho", inner$m)
  }
  lags <- if (any(inner$several, outer$several)) lag_restriction(inner, outer)
  if (is.character(lags)) return(lags)
  held <- held_parameters(inner, outer, skip_rho = !is.null(lags))
  if (is.character(held)) return(held)
  shift <- inner$offset - outer$offset
  spanned <- function(more) {
    !any(adds_to_span(frame, cbind(outer$free, outer$columns), as.matrix(more)))
  }
  if (!spanned(columns)) return("each has regressors that the other lacks")
  if (any(shift != 0) && !spanned(shift)) return("they have different offsets")
  if (!is.null(lagged) && !spanned(lagged)) {
    if (!has_durbin(frame$design)) return("each has a spatial parameter that the other lacks")
    return("the Durbin model lacks the lag of a regressor, or needs `row_sums = TRUE`")
  }
  smooth <- restricts_smooth(inner, outer, frame)
  if (is.character(smooth)) return(smooth)
  list(
    held = held, lags = lags, columns = columns, shift = shift, lagged = lagged, smooth = smooth,
    straightens = all(is.null(inner$curve), !is.null(outer$curve), is.null(lagged))
  )
}

is_common_factor <- function(inner, outer) {
  identical(inner$estimated, "lambda") && identical(outer$estimated, "rho") &&
    length(c(inner$spatial, outer$spatial)) == 2 && all(inner$offset == 0, outer$offset == 0)
}

# The small model's feedback in the large model's lags of y. It holds `rows` times the free rho at
# `values`.
lag_restriction <- function(inner, outer) {
  none <- matrix(0, length(outer$y), 0)
  large <- cbind(none, outer$lags)
  small <- cbind(none, inner$lags, inner$lag_shift - outer$lag_shift)
  if (sum(independent_columns(large, small)) > ncol(large)) {
    return("each has a lag of the response that the other lacks")
  }
  if (ncol(large) == 0) return(list(rows = matrix(0, 0, 0), values = numeric()))
  sizes <- sqrt(colSums(large^2))
  coordinates <- qr.coef(qr(large, tol = 0), small) * sizes
  free <- seq_len(ncol(small) - 1)
  others <- if (length(free) == 0) {
    diag(ncol(large))
  } else {
    qr.Q(qr(coordinates[, free, drop = FALSE], tol = 0), complete = TRUE)[, -free, drop = FALSE]
  }
  list(rows = t(others * sizes), values = drop(crossprod(others, coordinates[, ncol(small)])))
}

held_parameters <- function(inner, outer, skip_rho) {
  value <- function(span, name) if (name %in% names(span$spatial)) span$spatial[[name]] else 0
  held <- numeric()
  names <- as.character(union(names(inner$spatial), names(outer$spatial)))
  for (name in names[!(skip_rho & startsWith(names, "rho"))]) {
    free <- c(name %in% inner$estimated, name %in% outer$estimated)
    if (!free[2] && (free[1] || value(inner, name) != value(outer, name))) {
      return("each has a spatial parameter, or a value of rho, that the other lacks")
    }
    matrix <- if (name == "lambda") "m" else "w"
    if ((free[1] || value(inner, name) != 0) && !is_same(inner[[matrix]], outer[[matrix]])) {
      return("they have different spatial weights")
    }
    if (free[2] && !free[1]) held[name] <- value(inner, name)
  }
  held
}

# For f of the nonlinear model, and for coefficients that vary by a kernel.
restricts_smooth <- function(inner, outer, frame) {
  if (!is.null(inner$curve) && !identical(inner$curve, outer$curve)) {
    return("their curves f have different bases")
  }
  if (!is.null(inner$index)) {
    known <- is_same(inner$index, outer$index) &&
      sum(independent_within(frame, outer$free, inner$free)) == ncol(outer$free)
    return(if (known) ncol(inner$free) < ncol(outer$free) else "their varying coefficients differ")
  }
  !is.null(outer$index) || !identical(inner$curve, outer$curve)
}

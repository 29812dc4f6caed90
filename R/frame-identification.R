# What the data do not determine: a spatial parameter, or some combinations of the coefficients.

# Refuses a model in which W, once the effects and the regressors are removed, is a multiple of the
# identity. Any rho or lambda then fits as well as any other.
check_identified <- function(frame, estimates_lag, estimates_error = FALSE) {
  lag <- if (estimates_lag) "the lag of the response"
  if (is.null(lag) && !is.null(frame[["time_lag"]])) lag <- "the lag of last period's response"
  set <- feedback_matrices(frame_matrices(frame))
  unknown <- c(
    if (!is.null(lag) && any(vapply(set, acts_as_identity, NA, frame = frame, or_zero = FALSE))) {
      lag
    },
    if (estimates_error && acts_as_identity(frame, error_matrix(frame))) {
      "the correlation of the errors"
    }
  )
  if (length(unknown) == 0) return(invisible())
  abort(
    "fit", "The data do not identify ", unknown[1], ". Once the effects and the regressors are ",
    "removed, a unit's lag is a fixed multiple of its own value, as in groups of one size with an ",
    "effect for each (the reflection problem). Remove those effects, or use weights that differ ",
    "within the groups."
  )
}

# W - c I would have to lie in the span of the mean. Its rank is at least the size of a set of
# unlinked units, n / (1 + 2 links / n) by Turan's theorem, which rules that out at no cost for most
# models. The effects of a panel's units take one period each, and no part of the others. A lag of
# the response that is wholly absorbed, with c = 0, is left to the estimators, which name its cause.
acts_as_identity <- function(frame, w, or_zero = TRUE) {
  n <- length(frame$y)
  of_units <- names(frame$design$groups) %in% frame$id
  units <- length(frame[["panel"]]$ids) * effect_widths(frame$design)[of_units]
  span <- sum(frame[["groups_rank"]], frame$estimable, ncol(frame[["basis"]])) - sum(units)
  # Gaps take rows from the map, and add nothing to the mean of the others.
  gaps <- min(sum(ncol(frame[["gaps"]]$columns)), sum(frame[["groups_rank"]]))
  span <- span - gaps
  n <- n - gaps
  if (2 * span < (n - sum(units)) / (1 + 2 * length(w@x) / n)) return(FALSE)
  probe <- irregular_values(seq_along(frame$y))
  columns <- cbind(frame[["z"]], model_columns(frame))
  kept <- adds_to_span(frame, columns, cbind(lag_by(w, probe), probe))
  if (kept[1]) !kept[2] else or_zero && kept[2]
}

# The columns of `units` in which the mean may move freely: those that varying coefficients
# reproduce, and then x.
spanning_columns <- function(frame, units = frame) {
  if (is.null(frame[["z"]])) return(units$x)
  cbind(units$z, units$z * (units$index - mean(frame$index)), units$x)
}

# The directions in which the coefficients of spanning_columns() can move without changing the fit,
# or NULL. A quantity is estimable only if none of them changes it. The result has
#   vectors      a column for each direction
#   by_effects   which of them the fixed effects make up for
#   of_lag       which of them arise from a Durbin term
# A Durbin term that repeats other lags, or its own term as a period's dummy does, counts as zero.
unknown_directions <- function(frame) {
  if (all(frame$estimable) && (is.null(frame[["z"]]) || !has_fixed_effects(frame))) return(NULL)
  columns <- spanning_columns(frame)
  kept <- as.vector(independent_within(frame, columns))
  if (all(kept)) return(NULL)
  vectors <- null_vectors(frame, columns, kept)
  sums <- columns %*% vectors
  by_effects <- absorbs_any(frame) &
    spread_of(sums) > 1e-6 * drop(spread_of(columns) %*% abs(vectors))
  terms <- c(character(ncol(columns) - ncol(frame$x)), frame$design$labels)
  lagged <- seq_along(terms) > ncol(columns) - ncol(frame$x) + length(frame$design$constant)
  if (!is.null(frame[["rho_columns"]])) {
    lagged[ncol(columns) + 1 - seq_along(frame$design[["row_sums"]])] <- FALSE
  }
  mixed <- mapply(function(column, direction) {
    unlagged_terms <- setdiff(terms[vectors[, direction] != 0 & !lagged], "(Intercept)")
    terms[column] %in% unlagged_terms && length(unlagged_terms) > 1
  }, which(!kept), seq_len(ncol(vectors)))
  used <- !lagged[!kept] | by_effects | mixed
  list(
    vectors = vectors[, used, drop = FALSE], by_effects = by_effects[used],
    of_lag = lagged[!kept][used]
  )
}

spread_of <- function(x) sqrt(colSums(sweep(x, 2, colMeans(x))^2))

# For each column that is not kept, that column less its regression on the kept ones.
null_vectors <- function(frame, columns, kept) {
  small <- core(cpp_condensed(without_effects(frame, columns)))
  vectors <- diag(length(kept))[, !kept, drop = FALSE]
  if (!any(kept)) return(vectors)
  slopes <- qr.coef(qr(small[, kept, drop = FALSE], tol = 0), small[, !kept, drop = FALSE])
  dropped <- columns[, !kept, drop = FALSE]
  noise <- 1e-6 * spread_of(dropped) + 1e-11 * sqrt(colSums(dropped^2))
  sizes <- abs(slopes) * sqrt(colSums(small[, kept, drop = FALSE]^2))
  vectors[kept, ] <- -require_finite(slopes) * (sizes > rep(noise, each = sum(kept)))
  vectors
}

# For each row of some spanning columns, or of a change in them, whether one of the `vectors` moves
# it from what is `expected` by more than rounding in numbers of the size of `columns`.
is_moved <- function(columns, vectors, expected = 0) {
  if (length(vectors) == 0) return(logical(nrow(columns)))
  sizes <- drop(apply(abs(columns), 2, max) %*% abs(vectors))
  rowSums(abs(columns %*% vectors - expected) > 1e-6 * rep(sizes, each = nrow(columns))) > 0
}

# The columns of x whose coefficients mean nothing alone. Where regressors only repeat each other,
# the first keeps its coefficient, as in lm().
confounded_columns <- function(frame) {
  unknown <- unknown_directions(frame)
  if (is.null(unknown)) return(integer())
  vectors <- unknown$vectors[, unknown$by_effects | unknown$of_lag, drop = FALSE]
  which(utils::tail(rowSums(vectors != 0) > 0, ncol(frame$x)))
}

# Which of the `units` of prediction_frame() have a trend that the data do not determine.
unknown_trends <- function(frame, units) {
  unknown <- unknown_directions(frame)
  if (length(unknown$vectors) == 0) return(FALSE)
  expected <- if (has_fixed_effects(frame)) {
    spread_levels(frame, effect_levels(frame, spanning_columns(frame) %*% unknown$vectors), units)
  }
  both <- rbind(spanning_columns(frame, units), apply(abs(spanning_columns(frame)), 2, max))
  expected <- if (is.null(expected)) 0 else rbind(expected, 0)
  utils::head(is_moved(both, unknown$vectors, expected), -1)
}

describe_unknown <- function(what) {
  paste0(
    what, " not estimable: it depends on a coefficient that the effects absorb or that other ",
    "columns repeat, or on a combination of levels that the data lack. summary() names those."
  )
}

inform_unknown_impacts <- function(terms, what = "The impact of") {
  if (length(terms) == 0) return(invisible())
  inform("estimable", describe_unknown(paste(what, listing(unique(terms), "`"), "is")))
}

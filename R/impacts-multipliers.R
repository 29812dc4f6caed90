# With V = rho W, or diag(f') W, every impact is a mean diagonal or mean row sum of
#   (I - V)^-1 (beta I + theta W)   or   V^q (beta I + theta W),
# and so beta times an "own" multiplier plus theta times a "lag" multiplier. Models give the basic
# ones: the direct multipliers, overall and then for the orders 0 to `highest`, and below them the
# total ones. A layout's `own` and `lag` matrices combine these into the rows of the result.
impact_layout <- function(orders, partition) {
  if (is.null(orders)) {
    rows <- data.frame(effect = effect_names)
    return(list(rows = rows, highest = -1, own = for_each_effect(1), lag = for_each_effect(1)))
  }
  if (!is.numeric(orders) || length(orders) == 0 || !all(orders %in% 0:500)) {
    refuse_argument("orders", "whole numbers from 0 to 500, such as 0:9", orders)
  }
  orders <- sort(unique(as.integer(orders)))
  highest <- max(orders)
  pick <- function(wanted) {
    chosen <- outer(wanted, 0:highest, "==")
    for_each_effect(rbind(cbind(0, chosen), c(1, -colSums(chosen))))
  }
  list(
    rows = data.frame(effect = rep(effect_names, each = length(orders) + 1), order = c(orders, NA)),
    highest = highest, own = pick(orders), lag = pick(orders - (partition == "power"))
  )
}

effect_names <- c("direct", "indirect", "total")

for_each_effect <- function(map) kronecker(rbind(c(1, 0), c(-1, 1), c(0, 1)), map)

# The layout of a path, whose basic multipliers are those of the periods 0 to `last`.
horizon_layout <- function(horizon, cumulative) {
  if (length(horizon) == 0 || !all(horizon %in% 0:200)) {
    refuse_argument("horizon", "\"short\", \"long\", or whole numbers from 0 to 200", horizon)
  }
  horizon <- sort(unique(as.integer(horizon)))
  map <- for_each_effect(outer(horizon, 0:max(horizon), if (cumulative) ">=" else "=="))
  list(
    rows = data.frame(effect = rep(effect_names, each = length(horizon)), horizon = horizon),
    last = max(horizon), own = map, lag = map
  )
}

# The weights for impacts. With constant slopes, all periods with one W have the same impacts.
impact_weights <- function(fit) {
  weights <- fit$frame$weights
  if (nrow(impact_matrices(fit)$w) < length(weights$ids)) weights$period else weights
}

# As feedback_weights() for slopes that are the same at every unit, so that each matrix has one row.
impact_multipliers <- function(fit, layout) {
  is_path <- !is.null(layout[["last"]])
  if (!is_path && needs_general_impacts(fit, layout)) {
    return(general_weights(fit, layout, has_durbin(fit$frame$design), summed = TRUE))
  }
  basic <-
    if (is_path) horizon_multipliers(fit, layout) else feedback_multipliers(fit, layout$highest)
  points <- lapply(0:length(basic$positions), function(j) {
    lapply(weight_kinds(TRUE), function(kind) t(layout[[kind]] %*% basic[[kind]][, 1 + j]))
  })
  list(values = points[[1]], changes = points[-1], positions = basic$positions)
}

# The basic multipliers in one column for each rho. `overall` has a row for each.
basic_multipliers <- function(rhos, overall, powers, raise = power_values) {
  halves <- lapply(1:2, function(half) {
    own <- rbind(1 + rhos * overall[, half])
    lag <- rbind(overall[, half])
    if (is.null(powers)) return(list(own = own, lag = lag))
    means <- powers$means[, half]
    factors <- raise(rhos, powers$scale, length(means) - 2)
    list(
      own = rbind(own, factors * means[-length(means)]),
      lag = rbind(lag, factors * means[-1] * powers$scale)
    )
  })
  Map(rbind, halves[[1]], halves[[2]])
}

# (scale * rho)^q for q from 0 to `highest`, and its derivative in rho.
power_values <- function(rhos, scale, highest) t(outer(scale * rhos, 0:highest, `^`))

power_slopes <- function(rhos, scale, highest) {
  t(outer(scale * rhos, 0:highest, function(x, q) scale * q * x^pmax(q - 1, 0)))
}

# w over a `scale` that keeps high powers of large weights finite.
scaled_for_powers <- function(w, highest) {
  check_entries(nrow(w) * (highest + 1), "The powers of `W`", "Ask for fewer `orders`.")
  scale <- row_norm(w)
  w@x <- w@x / scale
  list(w = w, scale = scale)
}

# The `diagonals` and column `sums` of the powers of w / scale, from 0 to `highest`.
power_margins <- function(w, highest) {
  scaled <- scaled_for_powers(w, highest)
  list(
    scale = scaled$scale, diagonals = core(cpp_power_diagonals(scaled$w, highest)),
    sums = repeated_products(Matrix::t(scaled$w), rep(1, nrow(w)), highest)
  )
}

# The `means` of those diagonals and sums for a fit's weights, from its eigenvalues if it kept them.
power_means <- function(fit, highest) {
  scaled <- scaled_for_powers(impact_weights(fit)$matrix, highest)
  eigenvalues <- fit[["logdet"]][["rho"]][["eigenvalues"]]
  diagonals <- if (is.null(eigenvalues)) {
    core(cpp_mean_diagonals(scaled$w, highest))
  } else {
    colMeans(outer(eigenvalues / scaled$scale, 0:highest, `^`))
  }
  sums <- colMeans(repeated_products(scaled$w, rep(1, nrow(scaled$w)), highest))
  list(scale = scaled$scale, means = cbind(diagonals, sums, deparse.level = 0))
}

# The columns x, m x, ..., m^highest x.
repeated_products <- function(m, x, highest) {
  columns <- matrix(x, length(x), highest + 1)
  for (q in seq_len(highest)) columns[, q + 1] <- lag_by(m, columns[, q])
  columns
}

# For each rho, the diagonal of (I - rho w)^-1 b, and with `has_sums` its column sums.
# The diagonal is exact unless the `strength` of the feedback is given; see impacts/multipliers.h.
resolvent_margins <- function(w, rhos, b, strength = NULL, has_sums = FALSE) {
  if (identical(rhos, 0)) return(list(cbind(Matrix::diag(b), Matrix::colSums(b))))
  core(cpp_resolvent_margins(w, rhos, b, is.null(strength), c(strength, 1)[1], has_sums))
}

# The relative step of the one-sided differences that give some gradients.
difference_step <- 1e-6

# The multipliers of a feedback V = diag(s) W, each with its gradient in the slopes s.

# A slope of exactly zero would drop its row from the pattern, and is divided by below.
nonzero <- function(slopes) replace(slopes, abs(slopes) < 1e-10, 1e-10)

scale_rows <- function(w, factors) {
  w@x <- w@x * factors[w@i + 1L]
  w
}

# g = diag(W (I - V)^-1) is the gradient of -log|I - V| in s, and h_q = diag(W V^q) that of
# tr(V^(q + 1)) / (q + 1). The traces that we want are sum(s g), sum(g), and likewise for h. Second
# derivatives are symmetric, so their gradients are the changes of g along s and along 1.
trace_multipliers <- function(w, slopes, highest) {
  gradients <- function(s, highest) {
    s <- nonzero(s)
    v <- scale_rows(w, s)
    by_order <- if (highest >= 0) core(cpp_power_diagonals(v, highest + 1))[, -1]
    cbind(lag_diagonal(w, s, slopes), by_order / s)
  }
  step <- difference_step * max(abs(slopes), 0.01 / row_norm(w))
  g <- gradients(slopes, highest)
  along_one <- (g - gradients(slopes - step, highest)) / step
  along_slopes <- (g[, 1] - gradients(slopes * (1 - difference_step), -1)) / difference_step
  orders <- seq_len(highest + 1) - 1
  earlier <- g[, orders + 1, drop = FALSE]
  traces <- colSums(slopes * earlier)
  list(
    own = list(
      values = c(nrow(w) + sum(slopes * g[, 1]), ifelse(orders == 0, nrow(w), traces)),
      gradients = cbind(g[, 1] + along_slopes, earlier * rep(orders, each = nrow(w)))
    ),
    lag = list(values = colSums(g), gradients = along_one)
  )
}

# 1'(I - V)^-1 start and 1'V^q start. The gradient of each is a sum of products of what comes
# before and after one factor V.
sum_multipliers <- function(w, slopes, start, highest) {
  v <- scale_rows(w, slopes)
  ones <- rep(1, nrow(w))
  forward <- solve_lag(v, 1, start)
  values <- sum(forward)
  gradients <- solve_lag(v, 1, ones, transposed = TRUE) * lag_by(w, forward)
  if (highest >= 0) {
    after <- repeated_products(v, start, highest)
    before <- repeated_products(Matrix::t(v), ones, highest)
    values <- c(values, colSums(after))
    after <- lag_by(w, after)
    gradients <- cbind(gradients, vapply(0:highest, function(q) {
      rowSums(before[, seq_len(q), drop = FALSE] * after[, rev(seq_len(q)), drop = FALSE])
    }, ones))
  }
  list(values = values, gradients = gradients)
}

# g = diag(W (I - V)^-1). It can be differenced among slopes that are `near` the same ones.
lag_diagonal <- function(w, slopes, near = slopes) {
  v <- scale_rows(w, nonzero(slopes))
  resolvent_margins(v, 1, v, max(abs(near)) * row_norm(w))[[1]][, 1] / nonzero(slopes)
}

# The gradients in s of the direct and the total impact of a variable_change(), given the `diagonal`
# g. The direct one is the mean of own + (own s + lag) g.
slope_gradients <- function(w, slopes, diagonal, change) {
  lag <- if (is.null(change[["lag"]])) 0 * slopes else change$lag
  direction <- change$own * slopes + lag
  step <- difference_step * max(abs(slopes), 0.01) / max(abs(direction), 1e-100)
  behind <- lag_diagonal(w, slopes - step * direction, slopes)
  direct <- change$own * diagonal + (diagonal - behind) / step
  cbind(direct, sum_multipliers(w, slopes, change$own + lag_by(w, lag), -1)$gradients) / nrow(w)
}

# The multipliers of the nonlinear model, with V = diag(s) W for the slopes s = f'(W y). Gradients
# are taken in s, and carried to the spline's coefficients through its basis.
nonlinear_multipliers <- function(fit, highest) {
  w <- fit$frame$weights$matrix
  slopes <- stable_slopes(fit)
  basis <- curve_basis(fit$curve, fit$lagged_response, derivative = TRUE)
  as_rows <- function(part) {
    cbind(part$values, as.matrix(Matrix::t(basis %*% part$gradients))) / nrow(w)
  }
  direct <- trace_multipliers(w, slopes, highest)
  total <- lapply(list(own = rep(1, nrow(w)), lag = Matrix::rowSums(w)), function(start) {
    sum_multipliers(w, slopes, start, highest)
  })
  places <- length(fit$free) + seq_len(nrow(basis))
  estimated <- c(which(fit$free), places)
  covariance <- matrix(0, max(places), max(places))
  covariance[estimated, estimated] <- fit$curve$joint_covariance
  list(
    own = rbind(as_rows(direct$own), as_rows(total$own)),
    lag = rbind(as_rows(direct$lag), as_rows(total$lag)), places = places, covariance = covariance
  )
}

# A slope of exactly zero would drop its row from the pattern, and is divided by below.
nonzero <- function(slopes) replace(slopes, abs(slopes) < 1e-10, 1e-10)

scale_rows <- function(w, factors) {
  w@x <- w@x * factors[w@i + 1L]
  w
}

stable_slopes <- function(fit) {
  slopes <- nonzero(curve_at(fit$curve, fit$lagged_response, derivative = TRUE))
  if (!core(cpp_is_stable(scale_rows(fit$frame$weights$matrix, slopes)))) {
    abort(
      "range", "The fitted system is not stable, so it has no impacts: f' runs from ",
      paste(signif(range(slopes), 3), collapse = " to "), ", and diag(f') W has an eigenvalue of ",
      "modulus 1 or more. Look at plot(fit, \"slope\"), and try other weights or Durbin terms."
    )
  }
  slopes
}

# g = diag(W (I - V)^-1) is the gradient of -log|I - V| in s, and h_q = diag(W V^q) that of
# tr(V^(q + 1)) / (q + 1). The traces that we want are sum(s g), sum(g), and likewise for h. Second
# derivatives are symmetric, so their gradients are the changes of g along s and along 1.
trace_multipliers <- function(w, slopes, highest) {
  gradients <- function(s, highest) {
    s <- nonzero(s)
    v <- scale_rows(w, s)
    by_order <- if (highest >= 0) core(cpp_power_diagonals(v, highest + 1))[, -1]
    cbind(resolvent_margins(v, 1, v)[[1]][, 1], by_order) / s
  }
  step <- difference_step * max(abs(slopes), 0.01 / max(Matrix::rowSums(abs(w))))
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

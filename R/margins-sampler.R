# The sampler, which gives margins percentile intervals.

# The normal deviates at which quantiles are kept.
quantile_deviates <- (-14:14) / 5

quantile_span <- function(steps) quantile_deviates[1 + steps] - quantile_deviates[1]

# Evenly spread standard normal points in antithetic pairs, one in each column. They are the same at
# every call, and R's random state is left alone.
normal_points <- function(dimensions, count) {
  numbers <- seq(2, 20 * dimensions + 20)
  primes <- Filter(function(n) all(n %% seq_len(sqrt(n))[-1] > 0), numbers)[seq_len(dimensions)]
  half <- stats::qnorm(outer(sqrt(primes), seq_len(ceiling(count / 2))) %% 1)
  if (ncol(half) > 4 * dimensions) {
    half <- backsolve(chol(tcrossprod(half) / ncol(half)), half, transpose = TRUE)
  }
  cbind(half, -half)
}

# The `margins` with their `quantiles` at those deviates, over normal parameters whose first spatial
# one is admissible; section 16 of vignette("methods"). `quantities` is that of differenced(). The
# known quantiles of the margins' linear part remove most of the noise.
#
# Where each value of that parameter `is_costly`, it is rounded to a quarter of its standard error,
# and the margins' derivatives supply the rest. Otherwise the root too is replaced, by that of the
# covariance of the draws.
sampled_margins <- function(fit, margins, quantities, draws, is_costly) {
  check_memory(
    as.double(draws) * (length(margins$estimate) + length(fit$parameters$values)), 4, "The draws",
    "Lower `draws`, or use `se = \"delta\"`."
  )
  root <- parameter_root(fit)
  points <- rounded <- normal_points(ncol(root), draws)
  name <- intersect(free_spatial_names(fit), term_names(fit))[1]
  kept <- TRUE
  ends <- c(-3.25, 3.25)
  if (!is.na(name)) {
    centre <- spatial_parameter(fit, name)
    w <- parameter_matrix(fit$frame, name)
    rhos <- centre + c(-1, 1) * 4 * spatial_error(fit, name)
    ends <- (0.999 * core(cpp_admissible(w, rhos)) - centre) / spatial_error(fit, name)
    kept <- points[1, ] > ends[1] & points[1, ] < ends[2]
    if (sum(kept) < 10) abort("range", "Hardly any draw is admissible. Use `se = \"delta\"`.")
    ends <- clamped(trunc(4 * ends) / 4, c(-3.25, 3.25))
    if (is_costly) rounded[1, ] <- clamped(round(4 * points[1, ]) / 4, ends)
  }
  at_deviates <- function(deviates) quantities(fit$parameters$values + root %*% deviates)
  is_smooth <- length(fit$frame$y) > 200 && ncol(root) <= 20 && min(abs(ends)) == 3.25
  values <- if (is_costly && takes_path("interpolated_draws", is_smooth)) {
    interpolated_draws(at_deviates, points[, kept, drop = FALSE])
  } else {
    at_deviates(rounded[, kept, drop = FALSE]) +
      margins$root %*% (points - rounded)[, kept, drop = FALSE]
  }
  quantiles <- function(rows) core(cpp_row_quantiles(rows, stats::pnorm(quantile_deviates)))
  errors <- sqrt(rowSums(margins$root^2))
  noise <- quantiles(margins$root %*% points) - outer(errors, quantile_deviates)
  table <- quantiles(values)
  # Where the quantity is flatter than its linear part, it has less of that part's noise.
  steps <- seq_along(quantile_deviates)
  low <- pmin(pmax(steps - 2, 1), length(steps) - 4)
  slopes <- (table[, low + 4, drop = FALSE] - table[, low, drop = FALSE]) / quantile_span(4)
  table <- table - pmin(slopes / pmax(errors, 1e-300), 1) * noise
  margins$quantiles <- matrix(table[order(row(table), table)], nrow(table), byrow = TRUE)
  if (is_costly) return(margins)
  deviations <- (values - rowMeans(values)) * (errors > 0) / sqrt(ncol(values) - 1)
  replace(margins, "root", list(t(core(cpp_condensed(t(deviations))))))
}

# The function `f` of standard normal deviates at each column of `points`, from a few of its values.
# It is taken as quadratic in all but the first deviate. Its level and its slopes are splines in
# that one, and its curvature is a line.
interpolated_draws <- function(f, points) {
  nodes <- 0.8 * (-4:4)
  # This step makes the parabola the best one for normal deviates.
  steps <- sqrt(3) * diag(nrow(points))[, -1, drop = FALSE]
  others <- points[-1, , drop = FALSE] / sqrt(3)
  pairs <- which(upper.tri(diag(ncol(steps))), arr.ind = TRUE)
  singles <- seq_len(ncol(steps))
  ahead <- cbind(steps, steps[, pairs[, 1], drop = FALSE] + steps[, pairs[, 2], drop = FALSE])
  products <- others[pairs[, 1], , drop = FALSE] * others[pairs[, 2], , drop = FALSE]
  weighed <- function(terms, weights) terms * rep(weights, each = nrow(terms))
  parts <- lapply(nodes, function(node) {
    is_curved <- abs(node) == 0.8
    moves <- cbind(0, if (is_curved) cbind(ahead, -ahead) else steps)
    values <- f(moves + node * (seq_len(nrow(points)) == 1))
    changes <- values[, -1, drop = FALSE] - values[, 1]
    slopes <- changes[, singles, drop = FALSE]
    spline <- stats::splinefun(nodes, nodes == node)(points[1, ])
    part <- list(sizes = cbind(values[, 1], slopes), terms = weighed(rbind(1, others), spline))
    if (!is_curved) return(part)
    sums <- changes[, seq_len(ncol(ahead)), drop = FALSE] + changes[, -seq_len(ncol(ahead))]
    bends <- sums[, singles, drop = FALSE]
    mixed <- sums[, -singles, drop = FALSE] - bends[, pairs[, 1]] - bends[, pairs[, 2]]
    terms <- rbind(others * (others - 1), products) / 2
    list(
      sizes = cbind(part$sizes, bends, mixed),
      terms = rbind(part$terms, weighed(terms, (1 + points[1, ] / node) / 2))
    )
  })
  do.call(cbind, lapply(parts, `[[`, "sizes")) %*% do.call(rbind, lapply(parts, `[[`, "terms"))
}

# Replaces the tests and the limits of wald_columns() by those that the `quantiles` imply. Beyond
# the last deviate, the quantiles go on in a straight line. The draws are normal, so Student's t
# picks deviates that lie further out.
percentile_columns <- function(table, quantiles, level, df) {
  last <- length(quantile_deviates)
  deviates <- c(-1e3, quantile_deviates, 1e3)
  reach <- (1e3 - quantile_deviates[last]) / quantile_span(5)
  unbounded <- 1e200
  rows <- which(table$std.error > 0)
  if (length(rows) == 0) return(table)
  q <- quantiles[rows, , drop = FALSE]
  q[] <- clamped(q, c(-unbounded, unbounded))
  q <- cbind(q[, 1] - reach * (q[, 6] - q[, 1]), q, q[, last] + reach * (q[, last] - q[, last - 5]))
  at <- function(places) q[cbind(seq_along(rows), places)]
  limit <- function(share) {
    deviate <- stats::qt(share, df[rows])
    left <- findInterval(deviate, deviates, all.inside = TRUE)
    along <- (deviate - deviates[left]) / diff(deviates)[left]
    value <- at(left) + along * (at(left + 1) - at(left))
    ifelse(abs(value) > sqrt(unbounded), value * Inf, value)
  }
  # The deviate at which the quantiles pass zero, or the middle of those at which they are zero.
  left <- pmin(pmax(rowSums(q < 0), 1), last + 1)
  crossing <- deviates[left] +
    diff(deviates)[left] * clamped(-at(left) / pmax(at(left + 1) - at(left), 1e-300), c(0, 1))
  zeros <- rowSums(q == 0)
  statistic <- -ifelse(zeros > 0, drop((q == 0) %*% deviates) / zeros, crossing)
  table[rows, c("statistic", "p.value", "conf.low", "conf.high")] <- list(
    statistic, 2 * stats::pt(-abs(statistic), df[rows]), limit((1 - level) / 2),
    limit((1 + level) / 2)
  )
  table
}

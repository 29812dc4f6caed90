# Percentile intervals for the `quantities` of differenced().

# The normal deviates at which quantiles are kept.
quantile_deviates <- seq(-2.8, 2.8, 0.2)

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

# The quantiles at those deviates, in a row for each quantity, over normal parameters whose spatial
# one is admissible; section 16 of vignette("methods"). Each value of that parameter costs a
# factorisation, so it is rounded to a quarter of its standard error, and the `linear` result of
# differenced() supplies the rest. The known quantiles of the linear part remove most of the noise.
percentiles <- function(fit, quantities, linear, draws) {
  root <- parameter_root(fit)
  points <- rounded <- normal_points(ncol(root), draws)
  name <- free_spatial_names(fit)
  kept <- TRUE
  if (length(name) > 0) {
    centre <- spatial_parameter(fit, name)
    w <- parameter_matrix(fit$frame, name)
    rhos <- centre + c(-1, 1) * 4 * spatial_error(fit, name)
    ends <- (0.999 * core(cpp_admissible(w, rhos)) - centre) / spatial_error(fit, name)
    kept <- points[1, ] > ends[1] & points[1, ] < ends[2]
    rounded[1, ] <- clamped(
      round(4 * points[1, ]) / 4, clamped(trunc(4 * ends) / 4, c(-3.25, 3.25))
    )
  }
  values <- quantities(fit$parameters$values + root %*% rounded[, kept, drop = FALSE]) +
    linear$root %*% (points - rounded)[, kept, drop = FALSE]
  quantiles <- function(rows) {
    t(apply(rows, 1, stats::quantile, stats::pnorm(quantile_deviates), names = FALSE, type = 5))
  }
  noise <- quantiles(linear$root %*% points) - outer(root_errors(linear$root), quantile_deviates)
  table <- quantiles(values)
  # Where the quantity is flatter than its linear part, it has less of that part's noise.
  steps <- seq_along(quantile_deviates)
  low <- pmin(pmax(steps - 2, 1), length(steps) - 4)
  slopes <- (table[, low + 4, drop = FALSE] - table[, low, drop = FALSE]) / quantile_span(4)
  share <- pmin(slopes / pmax(root_errors(linear$root), 1e-300), 1)
  t(apply(table - share * noise, 1, sort))
}

# Replaces the tests and the limits of wald_columns() by those that the `quantiles` imply. Beyond
# the last deviate, the quantiles go on in a straight line.
percentile_columns <- function(table, quantiles, level) {
  last <- length(quantile_deviates)
  deviates <- c(-1e3, quantile_deviates, 1e3)
  reach <- (1e3 - quantile_deviates[last]) / quantile_span(5)
  for (row in which(table$std.error > 0)) {
    q <- quantiles[row, ]
    q <- c(q[1] - reach * (q[6] - q[1]), q, q[last] + reach * (q[last] - q[last - 5]))
    statistic <- -stats::approx(q, deviates, 0, rule = 2, ties = mean)$y
    limits <- stats::approx(deviates, q, stats::qnorm((1 + c(-level, level)) / 2))$y
    table[row, c("statistic", "p.value", "conf.low", "conf.high")] <-
      c(statistic, 2 * stats::pnorm(-abs(statistic)), limits)
  }
  table
}

# Bands from a table of part_smooth(). Besides `estimate` and `variance` it may have a `centre` that
# differs from the estimate, the `df` of the variance, and the `arc` of path_length().
with_bands <- function(table, level, simultaneous = FALSE) {
  column <- function(name, default) if (is.null(table[[name]])) default else table[[name]]
  miss <- 1 - check_level(level)
  point_columns <- grep("^at[0-9]*$", names(table), value = TRUE)
  if (simultaneous) {
    arcs <- column("arc", rep(Inf, nrow(table)))
    miss <- stats::ave(seq_along(arcs) + 0, table$term, FUN = function(rows) {
      pointwise_miss(miss, arcs[rows[1]], nrow(unique(table[rows, point_columns, drop = FALSE])))
    })
  }
  errors <- sqrt(pmax(table$variance, 0))
  reach <- stats::qt(1 - miss / 2, column("df", Inf)) * errors
  centre <- column("centre", table$estimate)
  data.frame(
    table[c("term", point_columns, "estimate")],
    std.error = errors, conf.low = centre - reach, conf.high = centre + reach, row.names = NULL
  )
}

# The standardised errors at successive points are unit vectors. This is the length of their path.
path_length <- function(correlations) sum(acos(pmin(pmax(correlations, -1), 1)), na.rm = TRUE)

# The chance of a miss at each point that makes that of any miss at most `miss`: by the tube formula
# (Naiman 1986), or by Bonferroni's if the points are so few that it is better.
pointwise_miss <- function(miss, arc, points) {
  if (!is.finite(arc)) return(miss / points)
  excess <- function(size) arc / pi * exp(-size^2 / 2) + 2 * stats::pnorm(-size) - miss
  max(2 * stats::pnorm(-stats::uniroot(excess, c(0, 40), tol = 1e-10)$root), miss / points)
}

# What with_bands() takes, for a curve that is linear in some coefficients. Its band is centred
# at the estimate plus `shift`.
linear_curve <- function(at, estimate, gradient, covariance, df = Inf, shift = 0) {
  spread <- gradient %*% covariance
  variance <- rowSums(spread * gradient)
  earlier <- utils::head(order(at), -1)
  later <- order(at)[-1]
  products <- rowSums(spread[earlier, , drop = FALSE] * gradient[later, , drop = FALSE])
  data.frame(
    at = at, estimate = as.vector(estimate), centre = as.vector(estimate + shift),
    variance = variance, df = df,
    arc = path_length(products / sqrt(pmax(variance[earlier] * variance[later], 0)))
  )
}

# A long-run impact is a ratio, whose divisor a short panel determines loosely. Its estimate is then
# skewed, so tests and intervals follow Fieller (1954): they test numerator - value * divisor.

# The `covariances` of the parameters with the log of each row's divisor, and its `variances`, or
# NULL for the short run. All impacts are divided by 1 - tau. Those that go out to the whole map are
# also divided by what the feedback leaves, which is one over the total multiplier.
impact_divisors <- function(fit, layout) {
  divisor <- fit[["divisor"]]
  if (is.null(divisor)) return(NULL)
  total <- feedback_multipliers(fit, -1)$own[2, ]
  far <- layout$rows$effect != "direct"
  if (layout$highest >= 0) far <- far & is.na(layout$rows$order)
  log_slope <- -far * total[2] / total[1]
  rho <- spatial_positions(fit, "rho")
  with_rho <- colSums(working_covariance(fit)[rho, , drop = FALSE])
  list(
    covariances = outer(1 + 0 * log_slope, divisor$covariances) + log_slope %o% with_rho,
    variances = divisor$variance + log_slope * (
      2 * sum(divisor$covariances[rho]) + log_slope * sum(with_rho[rho])
    )
  )
}

# Replaces the tests and limits of wald_columns(). `ratio` has each estimate's `covariance` with the
# log of its divisor, and the `variance` of that. Where the divisor could be zero, a limit is
# infinite.
fieller_columns <- function(table, ratio, level, df) {
  with_divisor <- ratio[, 1]
  of_divisor <- ratio[, 2]
  squared <- stats::qt((1 + level) / 2, df)^2
  variance <- table$std.error^2
  lean <- squared * with_divisor
  inside <- lean^2 + (1 - squared * of_divisor) * squared * variance
  reach <- function(side) {
    divisor <- sqrt(pmax(inside, 0)) + side * lean
    ifelse(variance == 0, 0, ifelse(inside >= 0 & divisor > 0, squared * variance / divisor, Inf))
  }
  estimate <- table$estimate
  at_zero <- variance + 2 * estimate * with_divisor + estimate^2 * of_divisor
  tests <- wald_columns(estimate, sqrt(pmax(at_zero, 0)), level, df)[c("statistic", "p.value")]
  table[c(names(tests), "conf.low", "conf.high")] <-
    c(tests, list(estimate - reach(-1), estimate + reach(1)))
  table
}

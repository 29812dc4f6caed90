# The columns that every table of estimates has. Where `error` is a root mean squared error, `bias`
# is its systematic part. Tests and intervals then refer to a normal distribution with that mean,
# as one centred at zero would hold no level but by chance.
wald_columns <- function(estimate, error, level = 0.95, df = Inf, bias = 0) {
  statistic <- ifelse(error > 0, estimate / error, NA_real_)
  p_value <- 2 * stats::pt(-abs(statistic), df)
  critical <- rep_len(stats::qt((1 + level) / 2, df), length(error))
  share <- pmin(abs(bias) / error, 1 - .Machine$double.eps)
  biased <- which(share > 0)
  p_value[biased] <- folded_tail(abs(statistic[biased]), share[biased])
  critical[biased] <- folded_quantile(level, share[biased])
  data.frame(
    estimate = estimate, std.error = error, statistic = statistic, p.value = p_value,
    conf.low = estimate - critical * error, conf.high = estimate + critical * error,
    row.names = NULL
  )
}

# P(|Z| > size), for a normal Z with the mean `share` and a mean square of one.
folded_tail <- function(size, share) {
  spread <- sqrt(1 - share^2)
  stats::pnorm(-size, share, spread) + stats::pnorm(-size, -share, spread)
}

# As a root, since qchisq() fails to converge when the bias dwarfs the noise. The quantile lies
# between those that ignore the far tail and that count it as equal to the near one.
folded_quantile <- function(level, share) {
  vapply(share, FUN.VALUE = numeric(1), function(one) {
    ends <- stats::qnorm(c(level, (1 + level) / 2), one, sqrt(1 - one^2)) + c(-1e-9, 1e-9)
    stats::uniroot(function(size) folded_tail(size, one) - 1 + level, ends, tol = 1e-13)$root
  })
}

delta_variances <- function(gradient, covariance) rowSums((gradient %*% covariance) * gradient)

wald_form <- function(estimates, covariance) {
  covariance <- as.matrix(covariance)
  if (anyNA(covariance) || any(diag(covariance) <= 0)) return(NA)
  z <- estimates / sqrt(diag(covariance))
  tryCatch(sum(z * solve(stats::cov2cor(covariance), z, tol = 1e-13)), error = function(error) NA)
}

# The statistic that the coefficients at `positions` are zero.
wald_statistic <- function(fit, positions) {
  restriction_statistic(fit, list(
    map = whole_gradient(fit, diag(length(positions)), positions),
    gaps = fit$parameters$values[positions]
  ))
}

# The same as a quadratic form, also for one coefficient, so that two can be subtracted.
joint_form <- function(fit, positions) {
  wald_form(fit$parameters$values[positions], working_covariance(fit, positions))
}

# The test that these spatial parameters are zero.
wald_row <- function(fit, names) {
  if (length(names) == 0) return(NULL)
  wald <- wald_statistic(fit, spatial_positions(fit, names))
  wald_test_row(fit, paste("Wald test of", describe_zeros(names)), wald, length(names))
}

describe_zeros <- function(names) {
  if (any(startsWith(names, "rho."))) "all rho = 0" else paste(c(names, 0), collapse = " = ")
}

# As chi_squared_row(), with the fit's own reference distribution.
wald_test_row <- function(fit, test, statistic, df) {
  row <- chi_squared_row(test, c(statistic), df)
  if (!is.null(row)) row$p.value <- wald_p_value(fit, pmax(statistic, 0), df)
  if (!anyNA(row$p.value)) row
}

# Expectation propagation with dense matrices, one site at a time, and with each tilted distribution
# by plain quadrature. `seen(i, z)` is the probability of unit i's response given its latent value,
# within the limits `ends[i, ]`.
dense_propagation <- function(mean, covariance, seen, ends = NULL) {
  n <- length(mean)
  tau <- nu <- masses <- numeric(n)
  cavities <- matrix(0, n, 2)
  s <- covariance
  for (sweep in 1:100) {
    before <- c(tau, nu)
    for (i in seq_len(n)) {
      v <- 1 / (1 / s[i, i] - tau[i])
      centre <- v * (sum(s[i, ] * nu) / s[i, i] - nu[i])
      limits <- centre + c(-10, 10) * sqrt(v)
      if (!is.null(ends)) limits <- clamped(limits, ends[i, ] - mean[i])
      z <- seq(limits[1], limits[2], length.out = 2001)
      simpson <- c(1, rep(c(4, 2), 999), 4, 1) * (z[2] - z[1]) / 3
      p <- simpson * dnorm(z, centre, sqrt(v)) * seen(i, mean[i] + z)
      first <- sum(p * z) / sum(p)
      second <- sum(p * (z - first)^2) / sum(p)
      change <- 1 / second - 1 / v - tau[i]
      tau[i] <- tau[i] + change
      nu[i] <- first / second - centre / v
      s <- s - tcrossprod(s[, i]) * change / (1 + change * s[i, i])
      masses[i] <- log(sum(p) * sqrt(v / second)) + (centre^2 / v - first^2 / second) / 2
      cavities[i, ] <- c(mean[i] + centre, v)
    }
    if (max(abs(before - c(tau, nu))) < 1e-9) break
  }
  log_det <- as.numeric(determinant(diag(n) + tau * covariance)$modulus)
  list(log_likelihood = sum(masses) + (sum(nu * s %*% nu) - log_det) / 2, cavities = cavities)
}

# The `mean` and the `covariance` of the latent values, and the `spread` of a change in the trend.
dense_latent <- function(fit, w, values = parameters_of(fit)$values, x = model.matrix(fit)) {
  inverse <- solve(diag(nrow(w)) - values[[1]] * w)
  spread <- if (names(values)[1] == "rho") inverse else diag(nrow(w))
  sigma <- if ("sigma" %in% names(values)) values[["sigma"]] else 1
  list(
    mean = drop(spread %*% x %*% values[colnames(x)]), covariance = sigma^2 * tcrossprod(inverse),
    spread = spread
  )
}

# The Newton step from `at` in standard errors, and those errors, for a log-likelihood.
dense_maximum <- function(log_likelihood, at, scales) {
  f <- function(steps) log_likelihood(at + steps * scales)
  unit <- diag(0.02, length(at))
  middle <- f(0)
  up <- apply(unit, 1, f)
  down <- apply(-unit, 1, f)
  hessian <- diag(up + down - 2 * middle, length(at))
  for (i in seq_along(at)) for (j in seq_len(i - 1)) {
    both <- f(unit[i, ] + unit[j, ]) + f(-unit[i, ] - unit[j, ]) - 2 * middle
    hessian[i, j] <- hessian[j, i] <- (both - hessian[i, i] - hessian[j, j]) / 2
  }
  covariance <- solve(-hessian / 0.02^2)
  list(
    value = middle, step = drop(covariance %*% (up - down) / 0.04),
    errors = scales * sqrt(diag(covariance))
  )
}

# One response of each family, from one latent SAR.
outcome_data <- function(W, rho = 0.5) {
  n <- nrow(W)
  data <- data.frame(
    id = W$ids, x = rnorm(n), g = factor(sample(letters[1:3], n, TRUE)), size = runif(n, 2, 8),
    trials = sample(5:20, n, TRUE)
  )
  data$z <- sar_simulate(W, 0.7 * data$x + 0.5 * (data$g == "b"), rho)
  data$binary <- data$z > 0
  data$class <- cut(data$z, c(-Inf, -0.5, 0.8, Inf), c("low", "middle", "high"))
  data$censored <- clamped(data$z, c(-0.5, 1.5))
  data$count <- rpois(n, data$size * exp(data$z / 2))
  data$successes <- rbinom(n, data$trials, pnorm(data$z / 2))
  data
}

outcome_calls <- list(
  probit = list(binary ~ ., family = "probit"), ordered = list(class ~ ., family = "ordered"),
  tobit = list(censored ~ ., family = "tobit", censor = c(-0.5, 1.5)),
  poisson = list(count ~ . + offset(log(size)), family = "poisson"),
  binomial = list(cbind(successes, trials - successes) ~ ., family = "probit")
)

fit_outcome <- function(kind, data, W, model = sar, terms = y ~ x + g, se = "observed", ...) {
  arguments <- outcome_calls[[kind]]
  arguments[[1]] <- stats::update(terms, arguments[[1]])
  quietly(do.call(model, c(arguments, list(data = data, W = W, se = se, ...))))
}

# E(y) by quadrature, for the last class of an ordered outcome.
dense_expectation <- function(kind, fit, mean, variance, size) {
  cut <- sum(block_values(fit, "cuts"))
  if (kind %in% c("probit", "ordered")) return(pnorm(cut, mean, sqrt(variance), FALSE))
  z <- mean + outer(sqrt(variance), seq(-8, 8, 0.001))
  given <- switch(kind, tobit = clamped(z, c(-0.5, 1.5)), poisson = size * exp(z), pnorm(z))
  drop(given %*% dnorm(seq(-8, 8, 0.001))) * 0.001
}

last_class <- function(x) {
  if (is.matrix(x)) return(x[, ncol(x)])
  if (is.data.frame(x) && !is.null(x[["class"]])) x[x$class == "high", ] else x
}

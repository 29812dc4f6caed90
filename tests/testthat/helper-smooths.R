# A map, and data in which x, the place and the coefficient of z have curved effects.
curved_case <- function(n = 300, rho = 0.4, lambda = 0) {
  data <- data.frame(
    east = runif(n), north = runif(n), x = runif(n, 1, 3), u = runif(n), z = rnorm(n),
    v = rnorm(n), g = factor(sample(c("a", "b", "c"), n, replace = TRUE))
  )
  W <- weights_knn(data[c("east", "north")], 4)
  mean <- sin(3 * data$x) + data$z * data$u^2 + data$v / 2 + (data$g == "b") +
    cos(3 * data$east) * data$north
  data$y <- sar_simulate(W, mean, rho, lambda, sd = 0.4)
  list(data = data, W = W, w = as.matrix(W))
}

# The same units in several periods, each with an effect.
curved_panel <- function(n = 60, periods = 6) {
  W <- weights_knn(random_points(n), 4)
  data <- data.frame(id = W$ids, t = rep(seq_len(periods), each = n))
  data[c("x", "v")] <- list(runif(nrow(data), 1, 3), rnorm(nrow(data)))
  mean <- matrix(sin(3 * data$x) + data$v / 2, n) + rnorm(n)
  data$y <- as.vector(sar_simulate(W, rho = 0.4, errors = mean + rnorm(nrow(data), sd = 0.4)))
  list(data = data, W = W, w = kronecker(diag(periods), as.matrix(W)))
}

reference_gam <- function(formula, data, ...) {
  control <- mgcv::gam.control(newton = list(conv.tol = 1e-8))
  mgcv::gam(formula, data = data, method = "REML", control = control, ...)
}

# The mean change in the reduced form when a variable moves by one in every row.
prediction_slope <- function(fit, data, name, step = 1e-5) {
  moved <- function(by) {
    data[[name]] <- data[[name]] + by
    suppressWarnings(predict(fit, data))
  }
  (moved(step) - moved(-step)) / (2 * step)
}

# The fit with the covariance that takes the smoothness as known, which is mgcv's default.
as_if_known <- function(fit) {
  positions <- block_positions(fit, "smooth")
  fit$smooth_tests$drift <- NULL
  with_parameters(fit, covariance = fit$smooth_tests$covariance, positions = positions)
}

test_that("simulated responses satisfy their equation", {
  set.seed(1)
  weights <- awkward_weights(50)
  e <- matrix(rnorm(100), 50)
  y <- sar_simulate(weights$knn, 1:50, 0.6, 0.1, errors = e, W_error = weights$binary)
  u <- y - 0.6 * spatial_lag(weights$knn, y) - 1:50
  expect_close(u - 0.1 * spatial_lag(weights$binary, u), e, floor = 1)
  y <- sar_simulate(weights$knn, 2, f = sin, errors = e[, 1] * 3)
  expect_close(y - sin(spatial_lag(weights$knn, y)) - 2, e[, 1] * 3, floor = 1)
})

test_that("a process without a stable solution is reported, not returned", {
  set.seed(1)
  W <- weights_lattice(10)
  quadratic <- function(v) 0.75 * v - 0.4 * v^2
  expect_error(sar_simulate(W, f = quadratic, sd = 4), class = "semisar_error_divergence")
  expect_error(sar_simulate(W, f = function(v) -9 * tanh(v)), "did not settle")
  expect_error(sar_simulate(W, rho = 1), class = "semisar_error_range")
  expect_error(sar_simulate(W, mean = 1:3), "`mean`")
  expect_error(sar_simulate(W, f = sum), "`f`")
})

test_each_model("simulate() solves the fitted model and restores the seed", function(model, name) {
  W <- weights_distance(random_points(80), 0.3)
  fit <- model(y ~ x1 + x2, simulated_data(W), W)
  before <- .Random.seed
  draws <- as.matrix(simulate(fit, 2, seed = 2))
  expect_identical(.Random.seed, before)
  lagged <- spatial_lag(W, draws)
  feedback <- spatial_parameter(fit, "rho") * lagged
  if (startsWith(name, "nonlinear")) {
    feedback <- suppressWarnings(smooth_terms(fit, c(lagged))$estimate)
  }
  u <- draws - feedback - predict(fit, type = "trend")
  e <- u - spatial_parameter(fit, "lambda") * spatial_lag(W, u)
  expect_close(e, withr::with_seed(2, rnorm(160, sd = sigma(fit))), floor = 1)
})

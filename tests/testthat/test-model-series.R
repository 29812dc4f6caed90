# Holds the series route to its stated errors on simulated data, and returns its fit.
expect_series_promise <- function(W, rho) {
  data <- simulated_data(W, rho)
  series <- quietly(sar_ml(y ~ x1 + x2, data, W, logdet = "series"))
  exact <- quietly(sar_ml(y ~ x1 + x2, data, W, logdet = "sparse"))
  expect_identical(series$logdet$rho$route, "series")
  expect_lt(abs(coef(series)[1] - coef(exact)[1]), 0.01 * errors_of(exact)[1])
  expect_close(errors_of(series), errors_of(exact), 1e-3)
  expect_close(impacts(series)[3:4], impacts(exact)[3:4], 1e-3)
  expect_lt(abs(logLik(series) - logLik(exact)), 5 * series$logdet$rho$log_likelihood_error)
  invisible(series)
}

test_that("the series route keeps its promise against the exact one", {
  set.seed(1)
  points <- random_points(5000)
  weights <- list(
    weights_lattice(70, type = "queen"), weights_lattice(70, style = "binary"),
    weights_knn(points, 6), weights_distance(points, 0.017)
  )
  for (W in weights) {
    for (rho in c(-0.8, 0.2, 0.6, 0.93)) series <- expect_series_promise(W, rho)
  }
  expect_output(print(summary(series)), "series, with estimated errors")
})

test_that("it keeps it for many units in no spatial order, which it renumbers", {
  set.seed(1)
  points <- random_points(70000)
  for (W in list(weights_knn(points, 4), weights_distance(points, 0.004, power = 0))) {
    expect_series_promise(W, 0.6)
  }
})

test_that("the series route gives way to the exact one at a bound", {
  set.seed(1)
  W <- weights_knn(random_points(2000), 4)
  data <- simulated_data(W, 0.9995)
  fit <- suppressWarnings(sar_ml(y ~ x1, data, W, logdet = "series"))
  expect_identical(fit$logdet$rho$route, "sparse")
  expect_same_fit(fit, suppressWarnings(sar_ml(y ~ x1, data, W, logdet = "sparse")))
})

test_that("auto goes by the cost of factorising, not by n", {
  set.seed(1)
  route <- function(W) sar(y ~ x1, simulated_data(W), W)$logdet$rho$route
  expect_identical(route(weights_lattice(2, 15000)), "sparse")
  tangled <- data.frame(
    from = rep(1:6000, each = 3), to = as.vector(replicate(6000, sample(5999, 3)))
  )
  tangled$to <- tangled$to + (tangled$to >= tangled$from)
  expect_identical(route(as_weights(tangled)), "series")
  W <- weights_lattice(101)
  expect_error(sar(y ~ x1, simulated_data(W), W, logdet = "eigen"), class = "semisar_error_size")
})

test_that("a network with hubs gets the exact answer", {
  set.seed(1)
  n <- 6000
  parents <- vapply(2:n, function(unit) ceiling((unit - 1) * runif(1)^4), numeric(1))
  W <- quietly(as_weights(data.frame(c(2:n, parents), c(parents, 2:n)), "spectral"))
  data <- data.frame(x = rnorm(n))
  data$y <- sar_simulate(W, data$x, 0.8)
  exact <- sar_ml(y ~ x, data, W, logdet = "sparse")
  for (route in c("auto", "series")) {
    fit <- sar_ml(y ~ x, data, W, logdet = route)
    expect_lt(abs(coef(fit)[1] - coef(exact)[1]), 0.01 * errors_of(exact)[1])
    expect_close(errors_of(fit), errors_of(exact), 1e-3)
  }
})

test_that("the other models agree between the routes", {
  set.seed(1)
  W <- weights_lattice(60, type = "queen")
  data <- simulated_data(W, 0.5, 0.3)
  for (model in all_models[c("sem_ml", "sac_ml", "varying_ml")]) {
    series <- model(y ~ x1 + x2, data, W, logdet = "series")
    exact <- model(y ~ x1 + x2, data, W, logdet = "sparse")
    expect_lt(max(abs(coef(series) - coef(exact)) / errors_of(exact)), 0.01)
    expect_close(errors_of(series), errors_of(exact), 1e-3)
  }
})

# The nonlinear model by leave-one-out instruments.

# The search ends within 0.5% of a standard error, so that is the scale of these tolerances.
expect_dense_curve <- function(fit, ..., level = TRUE) {
  frame <- fit$frame
  dense <- dense_curve(frame, round(2.2 * (within_df(frame) - ncol(frame$x))^0.2) - 1, ...)
  slopes <- seq_len(ncol(frame$x))[-1]
  at <- quantile(fit$lagged_response, c(0.1, 0.4, 0.8), names = FALSE)
  padded <- function(level, rows) cbind(level, matrix(0, nrow(rows), length(slopes)), rows)
  rows <- rbind(
    padded(0, rbind(colMeans(dense$basis(fit$lagged_response, TRUE)))),
    diag(length(dense$estimates))[slopes, ], padded(0, dense$basis(at, TRUE)),
    if (level) padded(1, dense$basis(at))
  )
  columns <- c("estimate", "std.error")
  found <- rbind(
    tidy(fit)[columns], smooth_terms(fit, at, TRUE)[columns],
    if (level) smooth_terms(fit, at)[columns]
  )
  errors <- sqrt(diag(rows %*% dense$covariance %*% t(rows)))
  expect_lt(max(abs(found$estimate - rows %*% dense$estimates) / errors), 0.005)
  expect_close(found$std.error, errors, 0.005)
}

test_that("the estimates and their covariance are those of (9.6) to (9.9)", {
  skip_if_not_installed("splines")
  set.seed(1)
  points <- random_points(150)
  data <- data.frame(x = rnorm(150), z = rnorm(150), zone = findInterval(points[, 1], 1:5 / 6))
  for (W in list(weights_knn(points, 3), weights_delaunay(points))) {
    errors <- (rexp(150) - 1) * exp(data$z / 3) / 2
    data$y <- sar_simulate(W, data$x + data$z / 2, f = saturating, errors = errors)
    expect_dense_curve(robust_curve(y ~ x + z, data, W, durbin = ~x))
    zones <- model.matrix(~ factor(zone), data)
    expect_dense_curve(robust_curve(y ~ x + z, data, W, effects = ~zone), dummies = zones)
    weighted <- robust_curve(y ~ x + z, data, W, effects = ~zone, weights = exp(-z / 2))
    expect_dense_curve(weighted, dummies = zones)
    expect_close(
      linearity_test(weighted)$statistic, dense_linearity(weighted$frame, 3, dummies = zones), 0.005
    )
    withr::with_options(
      list(semisar.paths = c(short_walks = TRUE)),
      expect_dense_curve(robust_curve(y ~ x + z, data, W), steps = 1)
    )
  }
})

test_that("a panel's estimates and clustered covariance are those of the same equations", {
  skip_if_not_installed("splines")
  set.seed(1)
  W <- weights_knn(random_points(45), 4)
  long <- simulated_panel(W)
  for (se in c("robust", "cluster")) {
    fit <- robust_curve(
      y ~ x1 + x2, long, W, id = "id", time = "year", effects = ~ id + year, se = se,
      small_sample = FALSE
    )
    expect_dense_curve(
      fit, dummies = model.matrix(~ factor(id) + factor(year), long),
      cluster = if (se == "cluster") long$id, level = se == "robust"
    )
  }
  band <- smooth_terms(fit, 0)
  expect_close(band$conf.high - band$conf.low, 2 * qt(0.975, 44) * band$std.error)
  expect_gt(min(smooth_terms(fit)$std.error), sigma(fit) / sqrt(nobs(fit)) / 2)
  unasked <- quietly(sar_nonlinear(y ~ x1, long, W, id = "id", time = "year", se = "cluster"))
  expect_identical(unasked$estimator, "robust")
})

test_that("the band holds among pairs with unequal errors, where the likelihood's does not", {
  set.seed(1)
  W <- weights_knn(random_points(4000), 1)
  data <- data.frame(x = rnorm(4000))
  is_mutual <- Matrix::rowSums(as_sparse(W) * Matrix::t(as_sparse(W))) > 0
  spread <- ifelse(is_mutual, 1, 0.4)
  at <- c(-1, 0, 1)
  held <- rowMeans(replicate(40, {
    data$y <- sar_simulate(W, data$x / 2, f = saturating, sd = spread)
    vapply(c("robust", "ml"), function(estimator) {
      band <- smooth_terms(sar_nonlinear(y ~ x, data, W, estimator = estimator), at)
      band$conf.low <= saturating(at) & saturating(at) <= band$conf.high
    }, logical(3))
  }), dims = 2)
  expect_gt(mean(held[, "robust"]), 0.9)
  expect_lt(min(held[, "ml"]), 0.7)
})

test_that("a sharp curve takes more instruments than a line", {
  set.seed(1)
  W <- weights_knn(random_points(1000), 4)
  data <- data.frame(x = rnorm(1000, sd = 3))
  size_for <- function(f) {
    data$y <- sar_simulate(W, data$x, f = f, sd = 0.1)
    fit <- robust_curve(y ~ x, data, W)
    at <- quantile(fit$lagged_response, 1:9 / 10, names = FALSE)
    expect_lt(max(abs(smooth_terms(fit, at)$estimate - f(at))), 0.05)
    c(fit$effective_df, linearity_test(fit)$p.value)
  }
  expect_lt(size_for(function(v) v / 2)[1], 7)
  wavy <- size_for(function(v) sin(2 * v) / 4)
  expect_gt(wavy[1], 10)
  expect_lt(wavy[2], 1e-10)
})

test_that("the fit depends neither on the threads nor on the order of the units", {
  set.seed(1)
  W <- weights_knn(random_points(40000), 4)
  data <- data.frame(x = rnorm(40000), y = 0)
  data$y <- sar_simulate(W, data$x, f = saturating)
  fit_with <- function(threads, rows) {
    withr::local_options(semisar.threads = threads)
    fit <- robust_curve(y ~ x, data[rows, ], as_sparse(W)[rows, rows])
    fit$parameters[c("values", "covariance")]
  }
  expected <- fit_with(1, 1:40000)
  expect_identical(fit_with(2, 1:40000), expected)
  expect_equal(fit_with(2, sample(40000)), expected, tolerance = 1e-7)
})

test_that("wild data give a fit, and data without a curve to find an error that says why", {
  set.seed(1)
  W <- weights_knn(random_points(30), 2)
  is_finite <- replicate(100, {
    all(is.finite(unlist(tidy(robust_curve(y ~ 1, data.frame(y = rcauchy(30)), W))[-1])))
  })
  expect_true(all(is_finite))
  data <- simulated_data(W)
  data$lag <- spatial_lag(W, data$y)
  expect_error(robust_curve(y ~ lag, data, W), "combination", class = "semisar_error_fit")
})

test_that("near a unit root the fit is the stable one, with impacts", {
  skip_if_not_installed("spData")
  data(getisord, package = "spData", envir = environment())
  fit <- sar_nonlinear(val ~ x, go_xyz, weights_knn(go_xyz[c("x", "y")], 4))
  expect_lt(abs(tidy(fit)$estimate[1] - 0.966), 0.03)
  expect_true(all(is.finite(impacts(fit)$std.error)))
})

test_that("a U-shaped curve is found among pairs", {
  set.seed(1)
  W <- weights_groups(rep(1:1000, each = 2))
  f <- function(v) 0.7 * sqrt(1 + v^2) - 0.9
  errors <- replicate(10, {
    data <- data.frame(x = rnorm(2000))
    data$y <- sar_simulate(W, data$x, f = f, sd = 0.7)
    smooth_terms(sar_nonlinear(y ~ x, data, W), -1:1)$estimate - f(-1:1)
  })
  expect_lt(max(abs(errors)), 0.2)
})

test_that("case weights give the precision that they promise, by either estimator", {
  set.seed(1)
  W <- weights_knn(random_points(1500), 4)
  data <- data.frame(x = rnorm(1500), size = exp(1.5 * rnorm(1500)))
  data$y <- sar_simulate(
    W, data$x + 3, f = function(v) saturating(v - 3), sd = 0.5 / sqrt(data$size)
  )
  for (estimator in c("robust", "ml")) {
    fit <- sar_nonlinear(y ~ x, data, W, weights = size, estimator = estimator)
    band <- smooth_terms(fit, 2:4, simultaneous = TRUE, level = 0.99)
    expect_true(all(abs(band$estimate - 3 - saturating(-1:1)) < band$conf.high - band$estimate))
    expect_close(sigma(fit), 0.5, 0.06)
    expect_close(fitted(fit) + residuals(fit), data$y)
    expect_close(coef(update(fit, weights = 9 * size)), coef(fit), 1e-6)
  }
  expect_lt(errors_of(fit), errors_of(update(fit, weights = NULL)) / 2)
})

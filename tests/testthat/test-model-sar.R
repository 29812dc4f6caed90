test_that("the columbus figures are reproduced", {
  case <- real_data("columbus")
  ml <- sar_ml(case$formula, case$data, case$symmetric)
  expect_named(coef(ml), c("rho", "(Intercept)", "INC", "HOVAL"))
  expect_close(coef(ml), c(0.403890, 46.85143, -1.073533, -0.269997), 1e-5)
  expect_close(errors_of(ml), c(0.120713, 7.314754, 0.310872, 0.090128), 1e-5)
  expect_close(c(logLik(ml), sigma(ml)^2), c(-183.16828, 99.16398), 1e-6)
  expect_close(impacts(ml)$estimate[1:3], c(-1.122516, -0.678382, -1.800897), 1e-5)
  iv <- sar_ml(case$formula, case$data, case$symmetric, estimator = "2sls", se = "classical")
  expect_close(coef(iv), c(0.454638, 44.11639, -1.007722, -0.269503), 1e-5)
  expect_close(errors_of(iv), c(0.191446, 11.17179, 0.391139, 0.093368), 1e-5)
})

test_that("both exact routes equal the dense likelihood for every kind of weights", {
  set.seed(1)
  for (W in awkward_weights()) {
    data <- simulated_data(W)
    w <- as.matrix(W)
    x <- cbind(1, data$x1, data$x2, w %*% data$x1)
    expected <- dense_sar(data$y, x, w, offset = data$z)
    for (route in c("eigen", "sparse")) {
      fit <- quietly(sar_ml(y ~ x1 + x2 + offset(z), data, W, durbin = ~x1, logdet = route))
      expect_identical(fit$logdet$rho$route, route)
      expect_close(coef(fit), expected$coefficients, 1e-6, floor = 0.01)
      expect_close(errors_of(fit), sqrt(diag(expected$covariance)), 1e-6)
      expect_equal(vcov(fit), expected$covariance, tolerance = 1e-6, ignore_attr = TRUE)
      expect_close(logLik(fit), expected$log_likelihood)
      expect_close(summary(fit)$tests$statistic, 2 * (logLik(fit) - expected$profile(0)), 1e-6)
    }
  }
})

test_that("tr(G'G) by differences of determinants equals the dense trace", {
  set.seed(1)
  W <- weights_delaunay(random_points(1100))
  w <- as.matrix(W)
  for (rho in c(-0.9, 0.02, 0.9)) {
    data <- data.frame(y = sar_simulate(W, rho = rho))
    fit <- sar_ml(y ~ 0, data, W)
    g <- solve(diag(1100) - coef(fit) * w, w)
    expect_close(1 / vcov(fit), sum(g * t(g)) + sum(g^2) - 2 * sum(diag(g))^2 / 1100, 1e-6)
  }
})

test_that("the observed information is the Hessian of the likelihood", {
  set.seed(1)
  weights <- awkward_weights(60)
  data <- simulated_data(weights$knn, 0.4, 0.4)
  likelihood <- function(parameters) {
    dense_likelihood(
      parameters, data$y, cbind(1, data$x1), as.matrix(weights$knn), as.matrix(weights$row)
    )
  }
  covariance <- function(f, at) {
    solve(-jacobian(function(point) jacobian(f, point, 1e-4), at, 1e-4))[-length(at), -length(at)]
  }
  both <- sac_ml(y ~ x1, data, weights$knn, weights$row, se = "observed")
  expected <- covariance(likelihood, c(coef(both), sigma(both)^2))
  expect_equal(vcov(both), expected, tolerance = 1e-5, ignore_attr = TRUE)
  lag <- sar_ml(y ~ x1, data, weights$knn, se = "observed")
  expected <- covariance(function(p) likelihood(append(p, 0, 1)), c(coef(lag), sigma(lag)^2))
  expect_equal(vcov(lag), expected, tolerance = 1e-5, ignore_attr = TRUE)
})

test_that("the quasi-ML covariance is Lee's sandwich", {
  set.seed(1)
  W <- weights_knn(random_points(150), 3)
  data <- data.frame(x = rnorm(150))
  data$y <- sar_simulate(W, 2 + data$x, 0.6, errors = rexp(150))
  dense <- dense_sar(data$y, cbind(1, data$x), as.matrix(W))
  s2 <- mean(dense$residuals^2)
  linear <- cbind(dense$directions / s2, 0)
  diagonals <- cbind(diag(dense$g) / s2, 0, 0, 1 / (2 * s2^2))
  mixed <- mean(dense$residuals^3) * crossprod(linear, diagonals)
  extra <- mixed + t(mixed) + (mean(dense$residuals^4) - 3 * s2^2) * crossprod(diagonals)
  bread <- solve(dense$information)
  expected <- (bread + bread %*% extra %*% bread)[1:3, 1:3]
  for (route in c("eigen", "sparse")) {
    fit <- sar_ml(y ~ x, data, W, se = "qml", logdet = route)
    expect_equal(vcov(fit), expected, tolerance = 1e-7, ignore_attr = TRUE)
  }
})

test_that("a fixed rho gives least squares on the filtered response", {
  set.seed(1)
  W <- weights_lattice(12)
  data <- simulated_data(W)
  fit <- sar_ml(y ~ x1, data, W, rho = 0.3)
  plain <- lm(y - 0.3 * spatial_lag(W, y) ~ x1, data)
  expect_close(coef(fit), c(0.3, coef(plain)))
  expect_close(errors_of(fit), c(NA, errors_of(plain) * sqrt(142 / 144)))
  expect_close(logLik(fit), logLik(plain) + dense_log_det(as.matrix(W), 0.3))
  expect_identical(attr(logLik(fit), "df"), 3)
  expect_close(impacts(fit)$std.error[3], errors_of(fit)[3] / 0.7)
  expect_error(
    sar_ml(y ~ x1, data, W, rho = 1.2), "outside \\(-1, 1\\)", class = "semisar_error_range"
  )
})

test_that("rho is found anywhere in the true admissible interval", {
  set.seed(1)
  for (W in list(weights_delaunay(random_points(300)), weights_knn(random_points(300), 8))) {
    data <- data.frame(x = rnorm(300))
    data$y <- sar_simulate(W, data$x, -1.5)
    expected <- dense_sar(data$y, cbind(1, data$x), as.matrix(W))
    expect_lt(expected$coefficients[1], -1.2)
    expect_close(coef(sar_ml(y ~ x, data, W)), expected$coefficients, 1e-6, floor = 0.01)
  }
})

test_that("two-stage least squares equals the dense formula with each covariance", {
  set.seed(1)
  points <- random_points(100)
  W <- weights_knn(points, 4, style = "binary")
  w <- as.matrix(W)
  data <- simulated_data(W)
  x <- cbind(1, data$x1, data$x2, w %*% data$x1)
  distances <- as.matrix(dist(points))
  triangle <- pmax(1 - distances / apply(distances, 1, sort)[9, ], 0)
  kernels <- list(classical = NULL, hc = diag(100), hac = (triangle + t(triangle)) / 2)
  for (se in names(kernels)) {
    fit <- sar_ml(
      y ~ x1 + x2, data, W, ~x1, "2sls", se = se, hac_neighbours = if (se == "hac") 8,
      small_sample = FALSE
    )
    expected <- dense_two_stage(data$y, x, w, kernels[[se]])
    expect_close(coef(fit), expected$coefficients)
    expect_equal(vcov(fit), expected$covariance, ignore_attr = TRUE)
  }
  tests <- summary(sar_ml(y ~ x1 + x2, data, W, ~x1, "2sls", se = "classical"))$tests
  first <- anova(lm(w %*% data$y ~ 0 + x), lm(w %*% data$y ~ 0 + expected$instruments))
  sargan <- sum(crossprod(expected$instruments, expected$residuals)^2) / mean(expected$residuals^2)
  expect_close(tests$statistic, c(first$F[2], sargan))
  expect_equal(tests$df, first$Df[2] - 0:1)
})

test_that("without coordinates, the HAC kernel counts steps along links", {
  set.seed(1)
  ring <- 1 * (abs(outer(1:60, 1:60, "-")) %% 58 == 1)
  data <- simulated_data(as_weights(ring))
  steps <- pmin(abs(outer(1:60, 1:60, "-")), 60 - abs(outer(1:60, 1:60, "-")))
  fit <- sar_ml(
    y ~ x1 + x2, data, ring, estimator = "2sls", se = "hac", hac_neighbours = 4,
    small_sample = FALSE
  )
  expected <- dense_two_stage(data$y, cbind(1, data$x1, data$x2), ring, pmax(1 - steps / 3, 0))
  expect_equal(vcov(fit), expected$covariance, ignore_attr = TRUE)
})

test_that("estimates near or beyond a bound warn, and then have no impacts", {
  set.seed(1)
  W <- weights_lattice(12)
  data <- data.frame(x = rnorm(144))
  data$y <- sar_simulate(W, data$x, 0.999, sd = 0.1)
  expect_warning(sar_ml(y ~ x, data, W), "near the end", class = "semisar_warning_bound")
  data$y <- solve(diag(144) - 1.3 * as.matrix(W), data$x + rnorm(144, sd = 0.01))
  expect_warning(fit <- sar_ml(y ~ x, data, W, estimator = "2sls"), "outside")
  expect_error(impacts(fit), "outside", class = "semisar_error_range")
  expect_error(predict(fit), class = "semisar_error_range")
  expect_length(predict(fit, type = "trend"), 144)
})

test_that("arguments that contradict each other are refused", {
  set.seed(1)
  W <- weights_lattice(6)
  data <- simulated_data(W)
  refused <- function(...) expect_error(sar(y ~ x1, data, W, ...), class = "semisar_error_argument")
  refused(estimator = "ml", se = "hc")
  refused(estimator = "2sls", rho = 0.2)
  refused(estimator = "2sls", se = "classical", hac_neighbours = 3)
  refused(logdet = "LU")
  refused(durbin = "x1")
  refused(durbin = ~y)
  refused(rho = NA)
  expect_error(sar(y ~ x1, data), "`W` is missing")
  expect_error(
    sar(y ~ 1, data, W, estimator = "2sls"), "no instruments", class = "semisar_error_fit"
  )
  data$twin <- 2 * data$y
  expect_error(sar(y ~ twin, data, W), "exactly", class = "semisar_error_fit")
})

unequal_data <- function(W, rho = 0.4, lambda = 0.2) {
  simulated_data(W, rho, lambda, sd = runif(nrow(W), 0.1, 1.2))
}

expect_dense_robust <- function(fit, start, x, w, ..., tolerance = 1e-5) {
  expected <- dense_robust(fit$frame$y, x, w, spatial_of(start), ...)
  expect_close(coef(fit), expected$coefficients, tolerance, floor = 0.1)
  expect_close(errors_of(fit), sqrt(diag(expected$covariance)), tolerance)
  expect_close(cov2cor(vcov(fit)), cov2cor(expected$covariance), tolerance, floor = 1)
}

test_that("the figures of a separate dense program are reproduced on Columbus and Boston", {
  case <- real_data("columbus")
  fit <- sar(case$formula, case$data, case$symmetric)
  expect_close(coef(fit), c(0.461504, 43.74632, -0.998817, -0.269436), 1e-5)
  expect_close(errors_of(fit), c(0.133334, 7.597608, 0.568981, 0.227666), 1e-5)
  case <- real_data("boston")
  fit <- sar_varying(
    log(CMEDV) ~ PTRATIO + I(TAX / 100) + log(DIS), case$data, case$symmetric,
    varying = ~ CRIM + RM, index = ~ sqrt(LSTAT), bandwidth = 0.8, estimator = "robust"
  )
  expect_close(coef(fit), c(0.455915, -0.0086924, -0.0196858, -0.0871123), 1e-5)
  expect_close(errors_of(fit), c(0.071017, 0.0041660, 0.0156400, 0.0284284), 2e-5)
})

test_that("every model equals the dense formulas on every kind of weights", {
  set.seed(1)
  second <- weights_knn(random_points(70), 3)
  for (W in awkward_weights(70)) {
    data <- unequal_data(W)
    x <- cbind(1, data$x1, data$x2, data$z)
    both <- function(model, ...) {
      lapply(c("robust", "ml"), function(by) {
        quietly(model(y ~ x1 + x2 + z, data, W, estimator = by, row_sums = FALSE, ...))
      })
    }
    check <- function(fits, x, ...) expect_dense_robust(fits[[1]], fits[[2]], x, as.matrix(W), ...)
    for (model in list(sar, sar_error, sarar)) check(both(model), x)
    check(both(sarar, second), x, m = as.matrix(second))
    smoother <- dense_smoother(x[, c(1, 4)], data$u, 0.5)
    check(both(sar_varying, ~z, ~u, 0.5), x[, 2:3], remove = diag(70) - smoother)
  }
})

test_that("without a free spatial parameter it is least squares with HC3", {
  set.seed(1)
  W <- weights_knn(random_points(80), 4)
  data <- unequal_data(W)
  hc3 <- function(plain) {
    scores <- model.matrix(plain) * residuals(plain) / (1 - hatvalues(plain))
    bread <- summary(plain)$cov.unscaled
    c(coef(plain), bread %*% crossprod(scores) %*% bread)
  }
  fit <- slx(y ~ x1, data, W)
  expect_close(c(coef(fit), vcov(fit)), hc3(lm(y ~ x1 + spatial_lag(W, x1), data)))
  expect_identical(vcov(slx(y ~ x1, data, W, se = "robust")), vcov(fit))
  fit <- sar(y ~ x1, data, W, rho = 0.3)
  plain <- lm(y - 0.3 * spatial_lag(W, y) ~ x1, data)
  expect_close(c(coef(fit)[-1], vcov(fit)[-1, -1]), hc3(plain))
})

test_that("probes stay near the dense answer, report their error and ignore the order of rows", {
  set.seed(1)
  W <- weights_knn(random_points(1040), 4)
  data <- unequal_data(W)
  data$u <- W$coords[, 1]
  data$key <- W$ids
  fit <- sar_varying(y ~ x1 + x2, data, W, ~z, ~u, 0.2, estimator = "robust")
  moved <- transform(data, y = 1000 - 3 * y)[sample(1040), ]
  again <- update(fit, data = moved, id = "key")
  expect_close(
    c(coef(again), errors_of(again)), c(c(1, -3, -3), 1, 3, 3) * c(coef(fit), errors_of(fit)), 1e-5
  )
  expect_output(print(summary(fit)), "Random probes leave")
  skip_on_cran()
  remove <- diag(1040) - dense_smoother(cbind(1, data$z), data$u, 0.2)
  expected <- dense_robust(
    data$y, cbind(data$x1, data$x2), as.matrix(W), spatial_of(fit), remove = remove
  )
  expect_lt(abs(coef(fit)[[1]] - expected$coefficients[[1]]), 4 * fit$logdet$rho$error)
  expect_lt(fit$logdet$rho$error, 0.02 * errors_of(fit)[[1]])
  expect_close(errors_of(fit), sqrt(diag(expected$covariance)), 0.02)
})

test_that("the series route is within its stated error of the exact one", {
  set.seed(1)
  points <- random_points(6000)
  for (W in list(weights_knn(points, 5), weights_knn(points, 3, symmetric = TRUE))) {
    # Variances that follow the number of neighbours set the likelihood apart.
    data <- simulated_data(W, 0.6, 0.2, sd = (Matrix::colSums(as_sparse(W) > 0) + 1) / 3)
    for (model in list(sar, sar_error, sarar)) {
      exact <- model(y ~ x1 + x2, data, W, logdet = "sparse")
      series <- model(y ~ x1 + x2, data, W, logdet = "series")
      expect_identical(series$logdet[[1]]$route, "series")
      expect_lt(max(abs(coef(series) - coef(exact)) / errors_of(exact)), 4 * 0.015)
      expect_close(errors_of(series), errors_of(exact), 4 * 0.005)
    }
  }
})

test_that("near a bound, the exact diagonal replaces probes that would cost more", {
  set.seed(1)
  W <- weights_lattice(300, type = "queen")
  data <- simulated_data(W, 0.93, sd = exp(sin(W$coords[, 1] / 20)))
  fit <- sar(y ~ x1 + x2, data, W)
  exact <- update(fit, logdet = "sparse")
  expect_identical(fit$logdet$rho$route, "series")
  # Probes for the diagonal would add 1.5% of a standard error to that of the log-determinant.
  expect_lt(fit$logdet$rho$error / errors_of(exact)[[1]], 0.005)
  expect_lt(max(abs(coef(fit) - coef(exact)) / errors_of(exact)), 0.01)
})

test_that("it is centred and covers where the likelihood is not", {
  set.seed(1)
  W <- weights_knn(random_points(100), 4, symmetric = TRUE)
  data <- data.frame(x = rnorm(100), z = rnorm(100), u = W$coords[, 1])
  draws <- replicate(200, {
    data$y <- sar_simulate(W, 0.3 * (data$x + data$z), 0.5, sd = sqrt((1 + data$x^2) / 2))
    vapply(c("ml", "robust"), function(by) {
      fit <- sar_varying(y ~ x, data, W, ~z, ~u, 0.2, estimator = by)
      c(coef(fit)[[1]] - 0.5, errors_of(fit)[[1]])
    }, numeric(2))
  })
  bias <- rowMeans(draws[1, , ]) / apply(draws[1, , ], 1, sd)
  expect_lt(bias[["ml"]], -0.5)
  expect_lt(abs(bias[["robust"]]), 0.25)
  expect_gt(mean(abs(draws[1, 2, ]) < 1.96 * draws[2, 2, ]), 0.9)
})

test_that("impacts, predictions and Wald tests follow its covariance", {
  set.seed(1)
  W <- weights_knn(random_points(90), 4)
  w <- as.matrix(W)
  data <- unequal_data(W)
  fit <- sar(y ~ x1, data, W, small_sample = FALSE)
  errors <- function(f) sqrt(delta_variances(jacobian(f, coef(fit)), vcov(fit)))
  expect_close(
    impacts(fit)$std.error, errors(function(p) averages_of(dense_impact_matrix(p[1] * w, w, p[3]))),
    1e-6
  )
  limits <- predict(fit, interval = "confidence")
  expect_close(
    (limits[, 3] - limits[, 1]) / qnorm(0.975),
    errors(function(p) solve(diag(90) - p[1] * w, p[2] + p[3] * data$x1)), 1e-4
  )
  wider <- update(fit, . ~ . + x2)
  expect_close(anova(fit, wider)$Chisq[2], coef(wider)[["x2"]]^2 / vcov(wider)["x2", "x2"])
  expect_close(summary(fit)$tests$statistic, coef(fit)[[1]]^2 / vcov(fit)[1, 1])
  expect_error(sar_ml(y ~ x1, data, W, se = "robust"), class = "semisar_error_argument")

  varying <- sar_varying(y ~ x1, data, W, ~z, ~u, 0.4, rho = 0, estimator = "robust")
  z <- cbind(1, data$z)
  mean_slope <- rowMeans(sapply(data$u, function(at) dense_local_weights(at, z, data$u, 0.4)[2, ]))
  expect_close(
    impacts(varying)$std.error[4]^2,
    sum(mean_slope^2 * varying$error_variances) + sum(mean_slope * data$x1)^2 * vcov(varying)[2, 2]
  )
})

test_that("a score without a root is an error", {
  set.seed(1)
  W <- weights_lattice(6)
  data <- data.frame(x = rnorm(36))
  data$y <- W$coords[, 1] + W$coords[, 2] + rnorm(36, sd = 0.01)
  expect_error(sar(y ~ x, data, W), "no root", class = "semisar_error_fit")
})

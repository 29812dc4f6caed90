test_that("the SARAR has the dense maximum and information, with one matrix or two", {
  set.seed(1)
  weights <- awkward_weights(110)
  for (pair in list(c("knn", "knn"), c("islands", "islands"), c("binary", "knn"))) {
    w <- as.matrix(weights[[pair[1]]])
    m <- as.matrix(weights[[pair[2]]])
    data <- simulated_data(weights[[pair[1]]], 0.4, 0.4)
    x <- cbind(1, data$x1, data$x2)
    fit <- quietly(sac_ml(y ~ x1 + x2, data, w, m))
    at <- c(coef(fit), sigma(fit)^2)
    expect_close(logLik(fit), dense_likelihood(at, data$y, x, w, m))
    expect_lt(max(abs(jacobian(function(p) dense_likelihood(p, data$y, x, w, m), at, 1e-6))), 1e-4)
    # The information of a normal vector, from the derivatives of its mean and covariance.
    spread <- function(p) p[6] * solve(crossprod((diag(110) - p[2] * m) %*% (diag(110) - p[1] * w)))
    means <- jacobian(function(p) solve(diag(110) - p[1] * w, x %*% p[3:5]), at, 1e-6)
    precision <- solve(spread(at))
    changes <- apply(jacobian(spread, at, 1e-6), 2, function(d) list(precision %*% matrix(d, 110)))
    traces <- outer(
      1:6, 1:6, Vectorize(function(a, b) sum(changes[[a]][[1]] * t(changes[[b]][[1]])))
    )
    expected <- solve(crossprod(means, precision %*% means) + traces / 2)[1:5, 1:5]
    expect_equal(vcov(fit), expected, tolerance = 1e-5, ignore_attr = TRUE)
  }
})

test_that("the higher of two peaks is found", {
  W <- weights_lattice(12, type = "queen")
  w <- as.matrix(W)
  values <- Re(eigen(w, only.values = TRUE)$values)
  axis <- seq(-1.2, 0.98, by = 0.04)
  two_peaks <- 0
  for (seed in 1:6) {
    set.seed(seed)
    data <- data.frame(x = rnorm(144))
    data$y <- sar_simulate(W, 0.15 * data$x, 0.8, -0.7)
    surface <- outer(axis, axis, Vectorize(function(rho, lambda) {
      all <- cbind(data$y - rho * w %*% data$y, 1, data$x)
      all <- all - lambda * w %*% all
      s2 <- mean(.lm.fit(all[, -1], all[, 1])$residuals^2)
      sum(log((1 - rho * values) * (1 - lambda * values))) - 72 * (log(2 * pi * s2) + 1)
    }))
    expect_gte(as.numeric(logLik(sac_ml(y ~ x, data, W))), max(surface))
    two_peaks <- two_peaks + (sum(diff(sign(diff(apply(surface, 2, max)))) < 0) > 1)
  }
  expect_gt(two_peaks, 0)
})

test_that("the SLX is lm() with the lags added", {
  set.seed(1)
  W <- awkward_weights(80)$binary
  data <- simulated_data(W)
  fit <- slx_ols(y ~ x1 + x2, data, W)
  plain <- lm(y ~ x1 + x2 + spatial_lag(W, x1) + spatial_lag(W, x2), data)
  expect_close(summary(fit)$coefficients, summary(plain)$coefficients)
  expect_close(c(confint(fit), AIC(fit), sigma(fit)), c(confint(plain), AIC(plain), sigma(plain)))
  influence <- residuals(plain) * model.matrix(plain) %*% summary(plain)$cov.unscaled
  expect_close(vcov(slx(y ~ x1 + x2, data, W, se = "hc", row_sums = FALSE)), crossprod(influence))
})

test_that("GMM recovers the truth under heteroskedasticity, with errors of the right size", {
  set.seed(1)
  W <- weights_knn(random_points(400), 5, symmetric = TRUE)
  spread <- neighbour_counts(W$matrix) / 6
  z <- replicate(150, {
    data <- data.frame(x = rnorm(400))
    data$y <- sar_simulate(W, 1 + 2 * data$x, 0.4, 0.3, sd = spread * abs(data$x))
    fit <- sac_ml(y ~ x, data, W, estimator = "gmm")
    (coef(fit) - c(0.4, 0.3, 1, 2)) / errors_of(fit)
  })
  expect_lt(max(abs(rowMeans(z))), 0.3)
  expect_close(apply(z, 1, sd), rep(1, 4), 0.2)
})

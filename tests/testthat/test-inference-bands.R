# The local quadratic fit at one point: for each term its weights, and the scaled residuals.
dense_quadratic <- function(at, response, z, u, bandwidth, kernel) {
  reach <- if (kernel == "gaussian") Inf else 1
  moment <- function(power) {
    weighted <- function(t) t^power * dense_kernels[[kernel]](t)
    integrate(weighted, -reach, reach, rel.tol = 1e-10)$value
  }
  t <- (u - at) / (1.25 * bandwidth * sqrt(moment(2) / moment(0)))
  local <- cbind(z, t * z, t^2 * z)
  weighted <- dnorm(t) * local
  map <- solve(crossprod(weighted, local), t(weighted))
  scaled <- drop(response - local %*% map %*% response) / (1 - rowSums(local * t(map)))
  list(weights = map[seq_len(ncol(z)), ], scaled = scaled)
}

test_that("bands of varying coefficients equal the dense formula (10.2)", {
  set.seed(1)
  W <- weights_knn(random_points(150), 4)
  data <- simulated_data(W)
  columns <- cbind(spatial_lag(W, data$y), data$x1)
  for (kernel in names(dense_kernels)) {
    fit <- sar_varying(y ~ x1, data, W, ~z, ~u, 0.35, kernel, estimator = "robust")
    response <- data$y - columns %*% coef(fit)
    local <- dense_quadratic(0.4, response, cbind(1, data$z), data$u, 0.35, kernel)
    own <- drop(local$weights^2 %*% local$scaled^2)
    variance <- own + delta_variances(local$weights %*% columns, vcov(fit))
    df <- rowSums(local$weights^2)^2 / rowSums(local$weights^4) * (variance / own)^2
    band <- smooth_terms(fit, c(0.7, 0.4, 0.7))[c(2, 5), ]
    expect_close(band$std.error^2, variance, 1e-7)
    expect_close(band$conf.high, local$weights %*% response + qt(0.975, df) * sqrt(variance), 1e-7)
  }
})

test_that("bands hold at each point and as a whole, under unequal variances and a sharp curve", {
  set.seed(1)
  W <- weights_knn(random_points(300), 4)
  data <- data.frame(x = rnorm(300), z = rnorm(300), u = runif(300))
  at <- seq(0.05, 0.95, 0.05)
  truth <- c(sin(2 * pi * at), 1 + at^2)
  held <- replicate(150, {
    mean <- data$x + sin(2 * pi * data$u) + (1 + data$u^2) * data$z
    data$y <- sar_simulate(W, mean, 0.5, sd = 0.5 * sqrt(0.1 + data$z^2))
    fit <- varying_ml(y ~ x, data, W, ~z, ~u, se = "observed")
    vapply(c(FALSE, TRUE), function(simultaneous) {
      band <- smooth_terms(fit, at, simultaneous = simultaneous)
      band$conf.low <= truth & truth <= band$conf.high
    }, logical(38))
  })
  expect_gt(mean(held[, 1, ]), 0.93)
  expect_lt(mean(held[, 1, ]), 0.98)
  for (term in list(1:19, 20:38)) expect_gt(mean(apply(held[term, 2, ], 2, all)), 0.9)
})

test_that("a simultaneous band has the level of the largest error along the curve", {
  set.seed(1)
  W <- weights_knn(random_points(200), 4)
  fit <- sar_nonlinear(y ~ x1 + x2 + z, simulated_data(W), W, estimator = "ml")
  band <- smooth_terms(fit, simultaneous = TRUE)
  basis <- cbind(0, 0, 0, as.matrix(Matrix::t(curve_basis(fit$curve$breaks, band$at))))
  spectrum <- eigen(fit$parameters$covariance, TRUE)
  root <- basis %*% spectrum$vectors %*% diag(sqrt(pmax(spectrum$values, 0)))
  errors <- root %*% matrix(rnorm(2e4 * ncol(root)), ncol(root))
  held <- mean(colSums(abs(errors) > band$conf.high - band$estimate) == 0)
  expect_gt(held, 0.945)
  expect_lt(held, 0.965)
  expect_equal(smooth_terms(fit, 1, simultaneous = TRUE), smooth_terms(fit, 1))
})

test_that("thin windows are widened, so an elasticity on house sales stays plausible", {
  skip_if_not_installed("sp")
  source <- spdata("house")
  fit <- sar_varying(
    log(price) ~ log(lotsize) + rooms, source$house, source$LO_nb, ~ log(TLA), ~age, 0.0205
  )
  curve <- smooth_terms(fit)
  expect_true(all(findInterval(curve$estimate[curve$term == "log(TLA)"], c(0.3, 1.3)) == 1))
  # So many points are interpolated.
  at <- seq(0.1, 1, length.out = 2001)
  exact <- smooth_terms(fit, at[c(501, 1001)])
  gaps <- smooth_terms(fit, at)$estimate[c(501, 1001, 2502, 3002)] - exact$estimate
  expect_lt(max(abs(gaps) / exact$std.error), 0.5)
})

test_that("the default bootstraps hold their size under unequal variances, and the others do not", {
  set.seed(1)
  W <- weights_knn(random_points(100), 4)
  data <- data.frame(x = rnorm(100), z = rnorm(100), u = runif(100))
  spread <- drop(as.matrix(W) %*% solve(diag(100) - 0.5 * as.matrix(W), data$x))
  sizes <- rowMeans(replicate(150, {
    data$y <- sar_simulate(W, data$x + data$z, 0.5, sd = sqrt(0.1 + data$z^2))
    varying <- sar_varying(y ~ x, data, W, ~z, ~u, 0.25)
    data$y <- sar_simulate(W, data$x, 0.5, sd = 0.3 * sqrt(0.1 + (spread / sd(spread))^4))
    curved <- suppressWarnings(yatchew(y ~ x, data, W))
    p <- function(...) {
      c(glr_test(varying, "constant", 39, ...)$p.value, linearity_test(curved, B = 39, ...)$p.value)
    }
    c(p(), p(bootstrap = "residual")) <= 0.05
  }))
  expect_lt(max(sizes[1:2]), 0.12)
  expect_gt(min(sizes[3:4]), 0.12)
})

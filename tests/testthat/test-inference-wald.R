# A steep f with little noise, where the bias of differencing is most of the error.
steep_data <- function(W, x) {
  data.frame(x, y = sar_simulate(W, x$x1 + x$x2, rho = 0.75, sd = 0.02))
}

steep_fit <- function(formula = y ~ x1 + x2, ...) {
  W <- weights_knn(random_points(150), 6)
  data <- steep_data(W, data.frame(x1 = rnorm(150, sd = 4), x2 = rnorm(150, sd = 4)))
  yatchew(formula, data, W, ...)
}

# The p-value and the limits, from the noncentral chi-squared distribution.
noncentral_columns <- function(estimate, error, bias, level) {
  noise <- error^2 - bias^2
  margin <- sqrt(noise * qchisq(level, 1, bias^2 / noise))
  cbind(1 - pchisq(estimate^2 / noise, 1, bias^2 / noise), estimate - margin, estimate + margin)
}

test_that("with a bias, tests and limits are those of the noncentral chi-squared", {
  bias <- c(0, 1e-9, -0.3, 1, -1.7, 1.96)
  estimate <- c(1, -2, 3, 0, 4, -2.5)
  for (level in c(0.05, 0.5, 0.95, 0.9999)) {
    table <- wald_columns(estimate, rep(2, 6), level, bias = bias)
    expect_close(table[4:6], noncentral_columns(estimate, 2, bias, level), floor = 1e-3)
  }
  edges <- wald_columns(c(1, 3, 1, NA, 1), c(2, 2, 0, NA, 2), bias = c(2, -2, 0, 0, NA))
  expect_close(edges$conf.high, c(3, 5, 1, NA, 1 + 2 * qnorm(0.975)), 1e-6)
  expect_close(edges$p.value, c(1, 0, NA, NA, 2 * pnorm(-0.5)), floor = 1)
})

test_that("the corrected covariance and its bias equal a dense version of (9.3)", {
  skip_if_not_installed("splines")
  set.seed(1)
  fit <- steep_fit()
  w <- as.matrix(fit$frame$weights)
  x <- model.matrix(fit)
  z <- dense_nonlinear(fit$frame$y, x[, -1], w, 10)$z
  d <- apply(diag(150)[order(fit$lagged_response), ], 2, dense_difference, 10)
  influence <- solve(crossprod(d %*% z), t(d %*% z)) %*% d
  spline <- dense_spline(fit$curve, fit$lagged_response)
  smoother <- spline$inverse %*% t(spline$basis)
  # The estimates, and those that solve for the slopes and the curve at once, as maps from y.
  plain <- rbind(influence, smoother %*% (diag(150) - z %*% influence))
  both <- rbind(influence, smoother)
  columns <- cbind(z, spline$basis)
  system <- both %*% columns
  system[-(1:3), -(1:3)] <- diag(ncol(spline$basis))
  joint <- solve(system, both)
  expect_close(fit$parameters$values, plain %*% fit$frame$y, floor = 1)

  estimates <- drop(joint %*% fit$frame$y)
  bias <- drop(plain %*% fit$frame$y) - estimates
  noise <- sum((d %*% (fit$frame$y - columns %*% estimates))^2) /
    (140 - 3 - sum(diag(smoother %*% spline$basis)) + 1)
  instruments <- qr(dense_instruments(x, w))
  first_stage <- estimates[3]^2 * sum(z[, 3]^2) / (150 - instruments$rank)
  smoothing <- solve(system)[, -(1:3)] %*% spline$inverse
  expected <- noise * (tcrossprod(joint) + smoothing %*% spline$penalty %*% t(smoothing)) +
    first_stage * joint %*% qr.fitted(instruments, t(joint)) + tcrossprod(bias)
  expect_close(vcov(fit), expected[1:3, 1:3], 1e-7)
  expect_close(fit$parameters$covariance, expected, 1e-7, floor = max(expected))

  bias <- bias[1:3]
  expect_gt(max(abs(bias) / errors_of(fit)), 0.9)
  columns <- noncentral_columns(coef(fit), sqrt(diag(expected))[1:3], bias, 0.8)
  expect_close(confint(fit, level = 0.8), columns[, 2:3], 1e-7)
  expect_close(tidy(fit, TRUE, 0.8)[-1, 5:7], columns, 1e-6, floor = 1e-3)
  expect_close(coef(summary(fit))[, 4], columns[, 1], 1e-6, floor = 1e-3)
  expect_output(print(summary(fit)), "bias from differencing")
})

test_that("intervals hold every level when the bias is most of the error", {
  set.seed(1)
  W <- weights_knn(random_points(150), 6)
  x <- data.frame(x1 = rnorm(150, sd = 4), x2 = rnorm(150, sd = 4))
  levels <- c(0.5, 0.8, 0.95)
  covered <- replicate(400, {
    fit <- yatchew(y ~ x1 + x2, steep_data(W, x), W)
    inside <- function(limits) limits[, 1] <= 1 & 1 <= limits[, 2]
    sapply(levels, function(level) {
      c(inside(confint(fit, 1:2, level)), inside(confint.default(fit, 1:2, level)))
    })
  })
  misses <- abs(t(rowMeans(covered, dims = 2)) - levels) / sqrt(levels * (1 - levels) / 400)
  expect_lt(max(misses[, 1:2]), 4)
  # The usual rule fails here, so the design can tell the two apart.
  expect_gt(max(misses[, 3:4]), 8)
})

test_that("intervals cover Durbin terms, which take up most of the bias", {
  set.seed(1)
  W <- weights_distance(random_points(200), max_dist = 2)
  data <- data.frame(x1 = rnorm(200), x2 = rnorm(200))
  covered <- replicate(200, {
    data$y <- sar_simulate(W, data$x1 + data$x2, rho = 0.6, sd = 0.15)
    sapply(c("corrected", "yatchew"), function(se) {
      prod(confint(yatchew(y ~ x1 + x2, data, W, durbin = TRUE, se = se), "lag.x1")) <= 0
    })
  })
  lowest <- 0.95 - 4 * sqrt(0.95 * 0.05 / 200)
  expect_gt(mean(covered["corrected", ]), lowest)
  expect_lt(mean(covered["yatchew", ]), lowest)
})

test_that("impacts allow for the same bias, at any level and after their rows are rearranged", {
  set.seed(1)
  fit <- steep_fit(y ~ x1 + I(2 * x1) + x2)
  limits <- c("conf.low", "conf.high")
  table <- impacts(fit, 0:1)
  first <- table$effect == "direct" & table$order %in% 0
  expect_close(table[first, limits], confint(fit, c("x1", "x2")))
  expect_true(all(is.na(confint(fit, 2))))

  narrow <- impacts(fit, 0:1, level = 0.6)
  rows <- c(12, 1, 7)
  expect_close(tidy(table[rows, ], conf.level = 0.6)[limits], narrow[rows, limits])
  linear <- sar(y ~ x1 + x2, fit$frame$data, fit$frame$weights)
  both <- tidy(rbind(table, impacts(linear, 0:1)), conf.level = 0.6)
  expect_close(both[limits], rbind(narrow, impacts(linear, 0:1, level = 0.6))[limits])
})

test_that("the paper's covariance, and a saved fit without a bias, keep the usual rule", {
  set.seed(1)
  saved <- readRDS(test_path("fixtures", "version-1", "objects.rds"))$fits$nonlinear
  for (fit in list(steep_fit(se = "yatchew"), saved)) {
    expect_close(confint(fit, level = 0.6), confint.default(fit, level = 0.6), 1e-12)
    expect_no_match(summary(fit)$notes, "bias")
  }
})

test_that("lmtest agrees with summary(), unless it is given a covariance or degrees of freedom", {
  skip_if_not_installed("lmtest")
  set.seed(1)
  fit <- steep_fit(y ~ x1 + I(2 * x1) + I(x2 - x1) + I(x1^2))
  expect_close(lmtest::coeftest(fit)[, 1:4], coef(summary(fit)))
  expect_close(lmtest::coefci(fit), confint(fit))
  expect_close(lmtest::coefci(fit, 3, 0.6), confint(fit, 3, 0.6))
  expect_close(lmtest::coefci(fit, level = 0.6, df = Inf), confint.default(fit, level = 0.6))
  usual <- 2 * pnorm(-abs(coef(fit) / errors_of(fit)))
  expect_close(lmtest::coeftest(fit, vcov)[, 4], usual, floor = 1e-3)
  expect_gt(max(abs(usual - coef(summary(fit))[, 4]), na.rm = TRUE), 0.01)
})

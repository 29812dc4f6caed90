# Varying coefficients by penalised splines.

set.seed(1)
W <- weights_knn(random_points(300), 5)
w <- as.matrix(W)
data <- transform(simulated_data(W), z = z + 3, size = exp(rnorm(300) / 2), zone = rep(1:15, 20))
data$y <- sar_simulate(W, with(data, x1 + sin(5 * u) + (1 + u^2) * z + x2^2 / 2), 0.4, sd = 0.5)
data$centred <- data$z - mean(data$z)

spline_fit <- function(formula = y ~ x1, ..., from = data) {
  quietly(sar_varying(formula, from, W, ~z, ~u, smoother = "spline", ...))
}

test_that("with rho held at zero, the functions are those of mgcv", {
  fit <- spline_fit(y ~ x1 + s(x2), rho = 0, weights = size, estimator = "ml")
  peer <- mgcv::gam(
    y ~ x1 + s(u) + s(u, by = centred) + s(x2), data = data, weights = size, method = "REML"
  )
  expect_close(fitted(fit), fitted(peer), 1e-4, floor = 1)
  at <- data.frame(u = c(0.1, 0.5, 0.8), x1 = 0, x2 = 0)
  rows <- function(z) predict(peer, transform(at, centred = z - mean(data$z)), "lpmatrix")
  rows <- rbind(rows(0), rows(1) - rows(0))
  rows[, startsWith(colnames(rows), "s(x2)")] <- 0
  table <- smooth_terms(as_if_known(fit), at["u"])
  expect_identical(table$term, rep(c("(Intercept)", "z"), each = 3))
  expect_close(table$estimate, rows %*% coef(peer), 1e-3)
  expect_close(table$std.error^2, diag(rows %*% vcov(peer) %*% t(rows)), 2e-3)
  expect_identical(unique(smooth_terms(fit, terms = c("s(x2)", "z"))$term), c("s(x2)", "z"))
})

test_that("the fit (10.4) is that of s(u, by = z), with each estimator and beside effects", {
  for (estimator in c("ml", "robust")) {
    for (effects in list(NULL, ~zone)) {
      fit <- spline_fit(estimator = estimator, effects = effects, durbin = ~z)
      twin <- quietly(sar(
        y ~ x1 + s(u) + s(u, by = centred), data, W, durbin = ~z, estimator = estimator,
        effects = effects
      ))
      expect_close(coef(fit), coef(twin)[names(coef(fit))], 1e-4)
      expect_close(predict(fit, data[300:1, ], W), predict(twin, data[300:1, ], W), 1e-4, floor = 1)
    }
  }
})

test_that("robust slopes are given at least the variance that they have without a penalty", {
  east <- transform(data, u = W$coords[, 1], x1 = sin(5 * W$coords[, 1]) + x1 / 3)
  fit <- spline_fit(y ~ x1 + x2, from = east)
  whole <- dense_robust(east$y, model_columns(fit$frame), w, spatial_of(fit), hc = 2)
  excess <- vcov(fit)[2:3, 2:3] %*% solve(whole$covariance[2:3, 2:3])
  expect_close(min(eigen(excess)$values), 1, 1e-4)
})

test_that("impacts weight the function by the dense multipliers", {
  fit <- spline_fit(y ~ x1 + s(x2))
  slopes <- smooth_terms(fit, data$u, terms = "z")$estimate
  spread <- solve(diag(300) - coef(fit)[["rho"]] * w) %*% diag(slopes)
  table <- impacts(fit)[impacts(fit)$term == "z", ]
  expect_close(table$estimate[c(1, 3)], c(mean(diag(spread)), sum(spread) / 300))
  expect_close(impacts(fit, variables = "z")[3:4], table[3:4], 1e-5)
})

test_that("both tests compare likelihoods on bases with no penalty", {
  fit <- spline_fit(y ~ x1 + s(x2, k = 5))
  others <- fit$frame$basis[, 21:24]
  spline <- spline_values(coefficient_spline(fit$frame$design), cbind(fit$frame$index))
  best <- function(intercept, slope, ...) {
    data$columns <- cbind(others, spline[, intercept], data$z * spline[, slope])
    as.double(logLik(sar(y ~ x1 + columns - 1, data, W, ...)))
  }
  gain <- function(...) unname(glr_test(fit, ..., B = 9)$statistic)
  expect_close(gain(), best(1:10, 1:10) - best(1:10, 1:10, rho = 0))
  expect_close(gain("constant"), best(1:5, 1:5) - best(1, 1))
  expect_close(gain("constant", terms = "z"), best(1:10, 1:5) - best(1:10, 1))
  expect_close(gain("constant", terms = "(Intercept)"), best(1:5, 1:10) - best(1, 1:10))
})

test_that("effects may take a function's level or all of it, and few values make a small basis", {
  long <- simulated_panel(weights_lattice(8), 6)
  fit <- quietly(sar_varying(
    y ~ x1, long, weights_lattice(8), ~z, ~year, id = "id", time = "year", effects = ~ id + year,
    smoother = "spline"
  ))
  expect_output(print(summary(fit)), "Absorbed by the effects: the function of \\(Intercept\\)")
  expect_identical(summary(fit)$smooths$size, 6L)
  expect_identical(unique(smooth_terms(fit)$term), "z")
  expect_error(glr_test(fit, "constant", terms = "(Intercept)"), "absorb")
  expect_output(print(summary(spline_fit(effects = ~zone))), "Centred")
  expect_error(spline_fit(bandwidth = 0.3), "leave out `bandwidth`", ignore.case = TRUE)
})

test_that("a plot holds the whole curve, and clips a band that would flatten it", {
  sparse <- transform(data, z = (z - 3) * ifelse(u < 0.4, 0.001, 1))
  fit <- quietly(sar_varying(y ~ x1, sparse, W, ~z, ~u, k = 20))
  curve <- drawn_curves(fit_smooths(fit)[[1]], 0.95)$z
  expect_identical(range(curve$at), range(data$u))
  limits <- curve_limits(curve, data$u)
  expect_true(all(curve$estimate >= limits[1] & curve$estimate <= limits[2]))
  expect_gt(diff(range(curve$whole.low, curve$whole.high)), 1.2 * diff(limits))
  withr::local_pdf(NULL)
  plot(fit)
  skip_if_not_installed("ggplot2")
  drawn <- subset(ggplot2::autoplot(fit)$data, term == "z")
  expect_identical(drawn$estimate, curve$estimate)
  expect_lte(max(drawn$whole.high), limits[2])
})

test_that("intervals for predictions do not depend on the origin of a regressor", {
  set.seed(1)
  W <- weights_lattice(14)
  data <- transform(simulated_data(W), x1 = x1 + sin(6 * u))
  for (estimator in c("ml", "robust")) {
    fit <- sar_varying(
      y ~ x1 + x2, data, W, varying = ~z, index = ~u, smoother = "spline", estimator = estimator
    )
    moved <- update(fit, data = transform(data, x1 = x1 + 2000))
    expect_close(
      predict(moved, interval = "confidence"), predict(fit, interval = "confidence"), 1e-4, 1
    )
  }
})

test_that("a skewed index, or one with outliers, has its curve where most of its values lie", {
  set.seed(1)
  truth <- 1 + sin(2 * pi * data$u)
  data$y <- sar_simulate(W, data$x1 + truth * data$centred, 0.4, sd = 0.5)
  error_with <- function(index) {
    fit <- sar_varying(y ~ x1, cbind(data, index), W, ~centred, ~index)
    curve <- smooth_terms(fit, index[-(1:2)], terms = "centred")
    sqrt(mean((curve$estimate - truth[-(1:2)])^2))
  }
  uneven <- list(
    qexp(data$u), qlnorm(data$u), qlnorm(data$u, sdlog = 2.5), c(50, -1e4, data$u[-(1:2)])
  )
  expect_lt(max(vapply(uneven, error_with, numeric(1))), 2 * error_with(data$u))
})

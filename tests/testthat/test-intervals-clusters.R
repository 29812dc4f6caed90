# Few clusters, kernels, the score that is centred by blocks, and short dynamic panels.

set.seed(1)
points <- random_points(120)
W <- weights_knn(points, 5)
w <- unname(as.matrix(W))
zone <- findInterval(points[, 1], 1:3 / 4) + 4 * (points[, 2] > 0.5) + 1
shared <- function() (rnorm(120) + rnorm(8)[zone]) / sqrt(2)
data <- data.frame(zone, x1 = shared(), x2 = rnorm(120))
data$y <- sar_simulate(W, 2 * data$x1 - 2 * data$x2, 0.4, errors = shared())
x <- cbind(1, data$x1, data$x2)

expect_rule <- function(fit, z, kernel) {
  dense <- dense_small_sample(z, residuals(fit), kernel)
  expect_close(vcov(fit), dense$covariance, 1e-6, 1e-3)
  expect_close(confint(fit)[, 2], coef(fit) + qt(0.975, dense$df) * errors_of(fit), 1e-6)
}

test_that("clusters and kernels follow one dense rule", {
  h <- dense_instruments(x, w)
  projected <- h %*% crossprod(h, cbind(w %*% data$y, x))
  blocks <- outer(zone, zone, "==") + 0
  bartlett <- pmax(1 - as.matrix(dist(points)) / 0.2, 0)
  expect_rule(slx(y ~ x1 + x2, data, W, FALSE, cluster = ~zone), x, blocks)
  expect_rule(slx(y ~ x1 + x2, data, W, FALSE, hac_cutoff = 0.2), x, bartlett)
  two_stage <- function(...) allowing_weak(sar(y ~ x1 + x2, data, W, estimator = "2sls", ...))
  expect_rule(two_stage(cluster = ~zone), projected, blocks)
  expect_rule(two_stage(hac_cutoff = 0.2), projected, bartlett)
  long <- simulated_panel(weights_lattice(3), 16)
  lags <- pmax(1 - abs(outer(long$year, long$year, "-")) / 7, 0)
  expect_rule(
    fit_panel(slx, long, weights_lattice(3), durbin = FALSE, se = "driscoll_kraay"),
    cbind(1, long$x1, long$x2), lags
  )
})

# The reference scales each coefficient apart, and the rule all of them at once.
test_that("Columbus has about the reference interval for seven clusters", {
  case <- columbus_case()
  case$data$run <- rep(1:7, each = 7)
  fit <- sar(case$formula, case$data, case$W, estimator = "2sls", cluster = ~run)
  expect_close(diff(confint(fit)["rho", ]) / 2, 0.3953, 0.01)
  expect_output(print(summary(fit)), "3.54 to 5.06\\s+degrees")
})

test_that("predictions with few clusters do not depend on the origin of a regressor", {
  limits <- function(formula) {
    predict(slx(formula, data, W, FALSE, cluster = ~zone), interval = "confidence")
  }
  expect_close(limits(y ~ I(x1 + 1000) + x2), limits(y ~ x1 + x2), 1e-6)
})

test_that("one treated cluster, and effects across clusters, keep a test's size", {
  set.seed(2)
  data$treated <- zone == 1
  data$pair <- sample(rep(1:60, 2))
  rejections <- replicate(300, {
    data$y <- shared()
    p <- function(...) tidy(slx(data = data, W = W, durbin = FALSE, cluster = ~zone, ...))$p.value
    sapply(c(TRUE, FALSE), function(on) {
      c(p(y ~ treated, small_sample = on)[2], p(y ~ x1, effects = ~pair, small_sample = on)) < 0.05
    })
  })
  rates <- apply(rejections, 1:2, mean)
  expect_true(all(rates[, 1] > 0.015 & rates[, 1] < 0.085))
  expect_true(all(rates[, 2] > 0.1))
  fit <- slx(y ~ treated + x1, data, W, FALSE, cluster = ~zone)
  expect_match(summary(fit)$advice, "Only one cluster determines `treatedTRUE`")
  expect_length(summary(update(fit, . ~ x1))$advice, 0)
})

test_that("with clusters, the robust estimator solves the score that is centred by blocks", {
  for (is_lag in c(TRUE, FALSE)) {
    fit <- (if (is_lag) sar else sar_error)(y ~ x1 + x2, data, W, cluster = ~zone)
    expect_identical(fit$estimator, "robust")
    score <- function(theta) dense_block_score(theta, data$y, x, w, zone, is_lag)
    expect_lt(abs(newton_root(score, coef(fit)[1]) - coef(fit)[1]), 0.02 * errors_of(fit)[1])
  }
  apart <- as_weights(w * outer(zone, zone, "=="), "row")
  expect_error(
    quietly(sar_error(y ~ x1, data, apart, cluster = ~zone)), "crosses the border",
    class = "semisar_error_data"
  )
})

test_that("errors that a cluster shares bias no model that is given the clusters", {
  set.seed(3)
  map <- weights_lattice(60)
  cells <- data.frame(x = rnorm(3600), z = rnorm(3600), u = runif(3600))
  cells$block <- (0:3599 %% 60) %/% 4 + 15 * (0:3599 %/% 240)
  errors <- rnorm(3600) + rnorm(225)[cells$block + 1]
  cells$y <- sar_simulate(map, cells$x + cells$z, 0.3, errors = errors)
  varying <- function(formula, ...) sar_varying(y ~ x, ..., varying = ~z, index = ~u)
  for (model in list(sar, sar_nonlinear, varying)) {
    gap <-
      function(...) with(tidy(model(y ~ x + z, cells, map, ...))[1, ], (estimate - 0.3) / std.error)
    expect_lt(abs(gap(cluster = ~block)), 3)
    expect_gt(gap(), 6)
  }
})

test_that("a short dynamic panel has the jackknife (18.7) over its units", {
  set.seed(4)
  map <- weights_knn(random_points(30), 4)
  long <- simulated_panel(map, 6, tau = 0.3)
  fit <- fit_panel(sar, long, map, effects = ~id, dynamic = "time")
  pieces <- dense_dynamic_pieces(long, map, ~id, c("rho", "tau"))
  at <- pieces(coef(fit))
  parts <- function(values) {
    at <- pieces(values)
    centres <- solve(at$q^2, sapply(at$kernels, function(k) diag(at$q %*% k)))
    rowsum(at$e * (at$z - cbind(centres, 0, 0) * at$e), at$units)
  }
  slopes <- array(-jacobian(function(values) c(parts(values)), coef(fit)), c(30, 4, 4))
  whole <- colSums(slopes)
  changes <- sapply(1:30, function(g) solve(whole - slopes[g, , ], parts(coef(fit))[g, ]))
  pairs <- lapply(at$kernels, function(k) {
    rowsum(t(rowsum(at$e * k, at$units)) * at$e, at$units) * (1 - diag(30))
  })
  between <- outer(1:2, 1:2, Vectorize(function(j, k) sum(pairs[[j]] * t(pairs[[k]]))))
  map <- solve(whole)[, 1:2]
  expected <- tcrossprod(changes) + 30 / 29 * map %*% between %*% t(map)
  expect_close(errors_of(fit), sqrt(diag(expected)), 1e-3)
  shares <- rowsum((at$z %*% t(solve(whole)))^2, at$units)
  df <- colSums(shares)^2 / colSums(shares^2)
  expect_close(confint(fit)[, 2], coef(fit) + qt(0.975, df) * errors_of(fit), 1e-4)
})

test_that("a dynamic score without a root gives the flattest point, with a wide interval", {
  set.seed(5)
  map <- weights_lattice(5)
  rootless <- NULL
  for (sample in 1:40) {
    y <- effects <- rnorm(25)
    long <- do.call(rbind, lapply(-15:4, function(year) {
      y <<- sar_simulate(map, effects + 0.7 * y, 0.2)
      data.frame(id = map$ids, year, y, z = rnorm(25))
    })[-(1:15)])
    fit <- function(...) {
      or_refused(fit_panel(sar, long, map, formula = y ~ z, effects = ~id, dynamic = "time", ...))
    }
    flattest <- if (is.null(fit(small_sample = FALSE))) fit()
    if (is.null(flattest)) next
    expect_match(summary(flattest)$advice, "has no root", all = FALSE)
    rootless <- rbind(rootless, confint(flattest, "tau"))
  }
  expect_gt(nrow(rootless), 3)
  expect_gt(mean(rootless[, 1] < 0.7 & rootless[, 2] > 0.7), 0.7)
})

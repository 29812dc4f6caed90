# Bases that grow, and what the summary of a varying fit says of each function.

set.seed(1)
W <- weights_knn(random_points(1200), 4)
data <- data.frame(x = rnorm(1200), z = rnorm(1200, 2), u = runif(1200))
waves <- function(u) sinpi(16 * u)
at <- seq(0.05, 0.95, 0.01)

covered <- function(band, truth) mean(band$conf.low <= truth & truth <= band$conf.high)

test_that("a coefficient with eight waves is followed, unless `k` forbids it", {
  data$y <- sar_simulate(W, data$x + waves(data$u) * data$z, rho = 0.4)
  fit <- sar_varying(y ~ x, data, W, ~z, ~u)
  expect_gt(covered(smooth_terms(fit, at, terms = "z"), waves(at)), 0.88)
  expect_length(summary(fit)$advice, 0)
  fixed <- update(fit, k = 10)
  expect_identical(summary(fixed)$smooths$size, c(10L, 10L))
  expect_lt(covered(smooth_terms(fixed, at, terms = "z"), waves(at)), 0.5)
  expect_error(update(fit, k = 900), "Lower `k`")
})

test_that("s() grows without `k`, under any estimator, and only where it has to", {
  data$y <- sar_simulate(W, data$x^2 / 10 + waves(data$u), rho = 0.4, sd = 0.5)
  for (estimator in c("robust", "ml", "2sls")) {
    fit <- sar(y ~ s(x) + s(u), data, W, estimator = estimator)
    expect_identical(summary(fit)$smooths$size[1], 9L)
    band <- smooth_terms(fit, at, terms = "s(u)")
    expect_gt(covered(band, waves(at) - mean(waves(data$u))), 0.88)
    expect_close(predict(fit, data), predict(fit))
  }
  expect_identical(summary(sar(y ~ s(u, k = 10), data, W))$smooths$size, 9L)
})

test_that("a few large errors do not grow a basis", {
  sizes <- replicate(10, {
    data$y <- sar_simulate(W, data$u * data$z, rho = 0.4, errors = rt(1200, 2) * abs(data$z - 2))
    ncol(sar_varying(y ~ 1, data, W, ~z, ~u)$frame$basis)
  })
  expect_identical(unique(sizes), 24L)
})

test_that("the summary tests each function for constancy, as anova() does", {
  data$y <- sar_simulate(W, data$x * data$u + data$z + sinpi(data$u), rho = 0.4)
  fit <- sar_varying(y ~ 1, data, W, ~ x + z, ~u)
  for (one in list(fit, update(fit, estimator = "ml"))) {
    tests <- utils::tail(summary(one)$tests, 3)
    expect_identical(
      tests$test, paste("Wald test that", c("the intercept", "x", "z"), "is constant")
    )
    expect_identical(tests$p.value < 0.001, c(TRUE, TRUE, FALSE))
  }
  expect_close(anova(update(fit, y ~ z, varying = ~x), fit)[2, "Chisq"], tests$statistic[3], 1e-6)
})

test_that("the average of a function is its impact without the feedback", {
  data$y <- sar_simulate(W, data$x + data$z * data$u, rho = 0.4)
  for (estimator in c("robust", "ml")) {
    fit <- sar_varying(y ~ x, data, W, ~z, ~u, estimator = estimator)
    impact <- subset(impacts(fit, 0), term == "z" & order == 0 & effect == "direct")
    columns <- c("estimate", "std.error")
    expect_close(subset(tidy(fit), term == "average z")[columns], impact[columns], 1e-6)
  }
})

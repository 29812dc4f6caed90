# What the summary says of a fit's reliability.

test_that("no summary of a default fit to real data advises against it", {
  for (name in c("columbus", "boston", "elect80")) {
    case <- real_data(name)
    for (model in list(sar, sdm, sar_error, slx, sar_nonlinear)) {
      fit <- expect_silent(model(case$formula, case$data, case$symmetric))
      # Which regressors belong in the model is the user's choice, and no default.
      advice <- summary(fit)$advice
      expect_length(advice[!startsWith(advice, "The lags of the regressors belong")], 0)
    }
  }
})

test_that("dummies for compact groups are named as a source of bias in a probit", {
  set.seed(1)
  W <- weights_lattice(30)
  data <- data.frame(x = rnorm(900), cell = paste(0:899 %% 30 %/% 5, 0:899 %/% 150))
  data$y <- sar_simulate(W, data$x, rho = 0.4) > 0
  advice <- function(data) summary(sar(y ~ x + cell, data, W, family = "probit"))$advice
  expect_match(advice(data), "compact groups bias rho")
  expect_length(advice(transform(data, cell = sample(cell))), 0)
})

test_that("the summary says when weak regressors cannot tell rho from lambda", {
  set.seed(1)
  W <- weights_knn(random_points(150), 5)
  data <- data.frame(x = rnorm(150))
  flagged <- function(slope, model = sarar) {
    mean(replicate(20, {
      data$y <- sar_simulate(W, slope * data$x, rho = 0.4, lambda = 0.3)
      any(grepl("hard to tell apart", summary(model(y ~ x, data, W))$advice))
    }))
  }
  expect_gt(flagged(0.3), 0.5)
  expect_identical(flagged(4), 0)
  expect_identical(flagged(0.3, sar), 0)
})

test_that("rejected instruments are mentioned, and are among the tests", {
  set.seed(1)
  W <- weights_lattice(25)
  data <- data.frame(x = rnorm(625), z = rnorm(625), q = rnorm(625))
  data$p <- data$q + rnorm(625)
  data$y <- sar_simulate(W, data$x + data$z + spatial_lag(W, 2 * data$x - data$z), rho = 0.2)
  fit <- sar(y ~ x + z, data, W, estimator = "2sls")
  expect_match(summary(fit)$advice, "rejects the instruments")
  expect_length(summary(allowing_weak(update(fit, durbin = TRUE)))$advice, 0)
  fit <- update(fit, endogenous = ~p, instruments = ~q, effects = ~ I(x > 0))
  expect_true(all(summary(fit)$tests$test %in% spatial_tests(fit)$test))
})

test_that("every choice that an error lists is accepted", {
  set.seed(1)
  W <- weights_lattice(8)
  data <- simulated_data(W)
  for (model in list(sar, sar_error, slx, sar_nonlinear)) {
    for (wrong in list(list(se = "none"), list(estimator = "none"), list(se = "yatchew"))) {
      fit <- function(argument) do.call(model, c(list(y ~ x1 + x2, data, W), argument))
      said <- tryCatch(class(allowing_weak(fit(wrong))), semisar_error = conditionMessage)[1]
      offered <- regmatches(said, gregexpr("(?<=\")[a-z0-9_]+(?=\", )", said, perl = TRUE))[[1]]
      for (value in offered) {
        right <- stats::setNames(list(value), names(wrong))
        expect_s3_class(allowing_weak(fit(right)), "semisar_fit")
      }
      expect_true(length(offered) > 0 || said == "semisar_nonlinear")
    }
  }
})

test_that("a dummy for one row leaves the test of the instruments whatever the scale", {
  set.seed(1)
  W <- weights_lattice(12)
  data <- transform(simulated_data(W), alone = seq_len(144) == 5)
  statistics <- vapply(c(1, 7, 1e3, 1e6), function(scale) {
    fit <- allowing_weak(sar(I(scale * y) ~ x1 + x2 + alone, data, W, estimator = "2sls"))
    tests <- summary(fit)$tests
    tests$statistic[startsWith(tests$test, "Overidentification")]
  }, numeric(1))
  expect_close(statistics, rep(statistics[1], 4))
})

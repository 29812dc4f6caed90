# Runs the call that a line of advice gives.
followed <- function(fit, pattern, envir = parent.frame()) {
  line <- grep(pattern, summary(fit)$advice, value = TRUE)
  testthat::expect_length(line, 1)
  quietly(eval(str2lang(sub(".* Use (.*)\\.$", "\\1", line)), list(fit = fit), envir))
}

test_that("unequal variances are pointed out on real data, with a call that mends them", {
  for (name in c("columbus", "boston")) {
    case <- real_data(name)
    fits <- list(
      sar(case$formula, case$data, case$symmetric, se = "observed"),
      sar_error(case$formula, case$data, case$symmetric),
      slx(case$formula, case$data, case$symmetric),
      sar(case$formula, case$data, case$symmetric, estimator = "2sls")
    )
    for (fit in fits) {
      better <- followed(fit, "Unequal variances")
      expect_true(better$se %in% c("robust", "hc"))
      expect_length(summary(better)$advice, 0)
    }
  }
  crime <- fits[[1]]
  expect_output(
    print(summary(crime)), "! Unequal .* update\\(crime, estimator = \"robust\", se = NULL"
  )
})

test_that("with islands, the row sums free rho from the unit of the response", {
  case <- real_data("elect80")
  W <- spdata("elect80")$e80_queen
  shares <- quietly(sar(case$formula, case$data, W))
  expect_warning(
    cents <- quietly(update(shares, log(100 * pc_turnout) ~ .)), "4 islands.*0.58 and not 0.25",
    class = "semisar_warning_biased"
  )
  expect_close(c(spatial_of(shares), spatial_of(cents)), c(0.577419, 0.254817), 1e-5)
  for (fit in list(shares, cents)) {
    mended <- followed(fit, "origin of y")
    expect_close(spatial_of(mended), 0.584012, 1e-5)
    expect_false(any(grepl("origin", summary(mended)$advice)))
  }
  expect_identical(mended$model_name, "SAR")
})

test_each_model("the row sums make a fit free of the origin of y", function(model, name) {
  W <- awkward_weights()$binary
  data <- simulated_data(W)
  shift <- function(by) {
    data$y <- data$y + by
    model(y ~ x1 + x2 + z, data, W, row_sums = TRUE)
  }
  expect_close(spatial_of(shift(100)), spatial_of(shift(0)), 1e-6)
  expect_match(summary(model(y ~ x1, data, W))$advice, "row_sums = TRUE", all = FALSE)
}, models = c("sar", "sdm", "sac", "varying", "sar_robust", "sac_robust", "varying_robust"))

test_that("a smooth index, a wide bandwidth, a curved f and heavy tails are pointed out", {
  set.seed(1)
  W <- weights_knn(random_points(400), 5)
  data <- simulated_data(W)
  data$east <- W$coords[, 1]
  data$y <- sar_simulate(W, data$x1 / 3, 0.5)
  expect_identical(
    followed(sar_varying(y ~ x1, data, W, ~1, ~east, 0.08), "spatially smooth")$estimator, "robust"
  )
  wide <- sar_varying(y ~ x1, data, W, ~1, ~u, 3)
  expect_identical(followed(wide, "bandwidth exceeds")$parts[["mean"]], "spline")
  data$y <- sar_simulate(W, data$x1 + data$z + 2 * sin(12 * data$u), 0.5, sd = 0.5)
  unlike <- sar_varying(y ~ x1, data, W, ~z, ~u, kernel = "biweight")
  expect_identical(followed(unlike, "one bandwidth")$parts[["mean"]], "spline")
  data$y <- sar_simulate(W, 2 * data$x1, f = function(v) 0.8 * sqrt(0.1 + v^2), sd = 0.3)
  expect_identical(followed(sar_nonlinear(y ~ x1, data, W, 3), "curved")$estimator, "robust")
  data$y <- sar_simulate(W, data$x1, 0.4, errors = rexp(400))
  skewed <- sar_nonlinear(y ~ x1, data, W, estimator = "ml")
  expect_identical(followed(skewed, "non-normal")$estimator, "robust")
})

test_that("clean data seldom get any advice", {
  set.seed(1)
  W <- weights_knn(random_points(150), 5)
  models <- all_models[c("sar", "sem", "slx", "nonlinear", "nonlinear_ml", "varying")]
  said <- replicate(25, {
    data <- simulated_data(W)
    vapply(models, function(model) {
      length(suppressWarnings(summary(model(y ~ x1 + x2 + z * u, data, W)))$advice) > 0
    }, logical(1))
  })
  expect_lt(mean(said), 0.06)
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

test_that("an error that echoes back from a unit's only neighbour is not an unequal variance", {
  set.seed(1)
  W <- as_weights(as.list(1:2000 + c(1, -1)))
  data <- data.frame(x = rnorm(2000))
  alarms <- replicate(20, {
    data$y <- sar_simulate(W, data$x / 2, rho = 0.5)
    any(grepl("Unequal", summary(sar(y ~ x, data, W))$advice))
  })
  expect_lte(mean(alarms), 0.1)
})

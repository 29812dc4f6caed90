# What the summary says of a fit's reliability.

test_that("no summary of a default fit to real data advises against it", {
  for (name in c("columbus", "boston", "elect80")) {
    case <- real_data(name)
    for (model in list(sar, sdm, sar_error, slx, sar_nonlinear)) {
      fit <- expect_silent(model(case$formula, case$data, case$symmetric))
      expect_length(summary(fit)$advice, 0)
    }
  }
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

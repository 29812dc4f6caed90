# The default test of linearity, and the average slope that stands for rho.

set.seed(1)
W <- weights_knn(random_points(400), 4)
data <- data.frame(x = rnorm(400), z = rnorm(400))
data$y <- sar_simulate(W, data$x - data$z / 2, f = saturating, sd = 0.5)
fit <- sar_nonlinear(y ~ x + z, data, W)

test_that("the summary, linearity_test() and anova() give one test, whatever the estimator", {
  test <- linearity_test(fit)
  expect_close(test$statistic, dense_linearity(fit$frame, 3), 0.005)
  expected <- c(test$statistic, test$parameter, test$p.value)
  expect_close(summary(fit)$tests[1, -1], expected)
  expect_close(anova(sar(y ~ x + z, data, W), fit)[2, c("Chisq", "Df", "Pr(>Chisq)")], expected)
  for (other in list(update(fit, durbin = TRUE), update(fit, estimator = "differencing"))) {
    expect_close(linearity_test(other)$statistic, test$statistic, 1e-6)
  }
  flat <- anova(fit, lm(y ~ x + z, data))[2, ]
  expect_close(flat[c("Df", "Chisq")], c(3, test$statistic + tidy(fit)$statistic[1]^2))
  expect_error(linearity_test(fit, "score", B = 9), "no bootstrap")
  withr::local_pdf(NULL)
  expect_invisible(plot(test))
})

test_that("omitted lags of the regressors are named, and do not pass for a curve", {
  set.seed(2)
  skewed <- transform(data, x = rexp(400))
  mean <- skewed$x - 0.8 * spatial_lag(W, skewed$x)
  summaries <- replicate(100, simplify = FALSE, {
    skewed$y <- sar_simulate(W, 2 * mean, rho = 0.6, sd = 0.5)
    summary(sar_nonlinear(y ~ x, skewed, W))
  })
  expect_lt(mean(vapply(summaries, function(one) one$tests$p.value[1] < 0.05, NA)), 0.12)
  expect_match(gather(summaries, "advice"), "durbin = TRUE")
  expect_length(gather(summaries, "advice"), 100)
  expect_identical(nrow(summary(update(fit, durbin = TRUE))$tests), 1L)
})

test_that("the average slope is the first row of every table", {
  row <- tidy(fit, conf.int = TRUE)[1, ]
  expect_identical(row$term, "average slope of f")
  expect_close(row$estimate, mean(smooth_terms(fit, spatial_lag(W, data$y), TRUE)$estimate))
  expect_close(confint(fit, row$term), row[c("conf.low", "conf.high")])
  expect_output(print(summary(fit)), "average slope of f +0.[0-9]+ +0.[0-9]+")
  skip_if_not_installed("modelsummary")
  table <- modelsummary::modelsummary(fit, output = "data.frame")
  expect_identical(
    unlist(table[1, c(2, 4)], use.names = FALSE), c(row$term, sprintf("%.3f", row$estimate))
  )
})

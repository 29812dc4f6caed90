# Input that would bias the estimates is mended, refused or warned of, and no other input is.

set.seed(1)
W <- weights_lattice(25, type = "queen")
data <- simulated_data(W, rho = 0.7, sd = 1)

test_that("an island made by dropping rows does not tie rho to the origin of the response", {
  lost <- which(as.matrix(W)[1, ] > 0)
  far <- transform(data, y = replace(y + 100, lost, NA))
  for (estimator in c("ml", "robust", "2sls")) {
    fit <- function(rows) quietly(sar(y ~ x1 + x2, rows, W, estimator = estimator))
    expect_close(spatial_of(expect_silent(fit(far))), spatial_of(fit(transform(far, y = y - 100))))
    expect_lt(abs(spatial_of(fit(far)) - 0.7), 3 * errors_of(fit(far))[["rho"]])
  }
})

test_that("a cut of many scattered units stops, and that of a few, or of a region, does not", {
  lost <- sample(625, 200)
  fit <- function(model, cut, ...) quietly(model(y ~ x1 + x2, data, W, subset = -cut, ...))
  for (model in list(sar, sdm)) {
    expect_error(fit(model, lost), "towards zero, by roughly", class = "semisar_error_cut")
    expect_silent(fit(model, lost[1:12]))
    expect_silent(fit(model, 1:250))
  }
  expect_error(fit(sar_nonlinear, lost, estimator = "ml"), "slope of f is biased")
  expect_error(fit(slx, lost), "lag.x. is biased")
})

test_that("a regressor that is made from the response is refused, unless it has instruments", {
  other <- weights_lattice(25)
  data$near <- spatial_lag(W, data$y)
  formulas <- list(
    y ~ x1 + spatial_lag(other, y), exp(y / 9) ~ x1 + I(as.matrix(other) %*% y), y ~ x1 + ave(y, g)
  )
  for (formula in formulas) {
    expect_error(sar(formula, data, W), "the response", class = "semisar_error")
  }
  expect_error(sar_error(y ~ x1 + near, data, W), "`near`", class = "semisar_error")
  expect_silent(sar(I(y / (u + 1)) ~ x1 + u, data, W))
  expect_silent(sar(data[["y"]] ~ data[["x1"]], W = W))
  expect_silent(fit <- allowing_weak(sar(
    y ~ x1 + x2, data, W, endogenous = ~ spatial_lag(other, y),
    instruments = ~ spatial_lag(other, x1)
  )))
  expect_error(impacts(fit), "feeds back", class = "semisar_error")
})

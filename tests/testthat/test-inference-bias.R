# Fitting warns where the estimate is badly off, and only there.

set.seed(1)
W <- weights_lattice(25, type = "queen")
data <- simulated_data(W, rho = 0.7, sd = 1)

test_that("an island made by dropping rows gets a warning with the size of its effect", {
  lost <- which(as.matrix(W)[1, ] > 0)
  far <- transform(data, y = replace(y + 100, lost, NA))
  for (estimator in c("ml", "robust", "2sls")) {
    fit <- function(...) quietly(sar(y ~ x1 + x2, far, W, estimator = estimator, ...))
    expect_warning(
      allowing_weak(fit()), "1 island \\(1\\).*row_sums", class = "semisar_warning_biased"
    )
    expect_silent(fit(row_sums = TRUE))
  }
  mended <- quietly(sar(y ~ x1 + x2, far, W, row_sums = TRUE))
  expect_warning(quietly(update(mended, row_sums = FALSE)), sprintf("about %.2f", coef(mended)[1]))
  expect_silent(quietly(sar(y ~ x1 + x2, transform(far, y = y - 100), W)))
})

test_that("many missing units get a warning, and a few, or a compact region, do not", {
  lost <- sample(625, 200)
  holed <- transform(data, y = replace(y, lost, NA), id = 1:625)
  fit <- function(model, rows, ...) quietly(model(y ~ x1 + x2, rows, W, ...))
  for (model in list(sar, sdm)) {
    expect_warning(fit(model, holed), "towards zero, by roughly", class = "semisar_warning_biased")
    expect_warning(fit(model, holed[-lost, ], id = "id"), class = "semisar_warning_biased")
    expect_silent(fit(model, transform(data, y = replace(y, lost[1:12], NA))))
    expect_silent(fit(model, transform(data, y = replace(y, 1:250, NA))))
  }
  expect_warning(fit(sar_nonlinear, holed, estimator = "ml"), "slope of f is biased")
  expect_warning(fit(slx, holed), "lag.x. is biased")
  # A subset is the user's choice, so it is left to the summary.
  expect_silent(training <- fit(sar, data, subset = -lost))
  expect_match(summary(training)$advice, "outside `subset`", all = FALSE)
})

test_that("a regressor that is made from the response is named as endogenous", {
  other <- weights_lattice(25)
  data$near <- spatial_lag(W, data$y)
  formulas <- list(
    y ~ x1 + spatial_lag(other, y), exp(y / 9) ~ x1 + I(as.matrix(other) %*% y), y ~ x1 + ave(y, g)
  )
  for (formula in formulas) {
    expect_warning(sar(formula, data, W), class = "semisar_warning_endogenous")
  }
  expect_warning(sar_error(y ~ x1 + near, data, W), "`near`", class = "semisar_warning_endogenous")
  expect_silent(sar(I(y / (u + 1)) ~ x1 + u, data, W))
  expect_silent(sar(data[["y"]] ~ data[["x1"]], W = W))
  expect_silent(fit <- allowing_weak(sar(
    y ~ x1 + x2, data, W, endogenous = ~ spatial_lag(other, y),
    instruments = ~ spatial_lag(other, x1)
  )))
  expect_warning(impacts(fit), "leave out the feedback")
})

test_that("dynamic and random-effects fits mention unequal variances, and only then", {
  map <- weights_lattice(12)
  long <- simulated_panel(map, 6, tau = 0.3, shock = 0)
  uneven <- transform(long, y = y + 2 * rnorm(864) * x2^2)
  for (options in list(list(random = TRUE), list(effects = ~id, dynamic = TRUE))) {
    advice <- function(rows) summary(do.call(fit_panel, c(list(sar, rows, map), options)))$advice
    expect_match(advice(uneven), "Unequal variances", all = FALSE)
    expect_false(any(grepl("Unequal variances", advice(long))))
  }
})

test_that("the summary says where the base level of a lagged factor matters, and mends it", {
  binary <- as_weights(W, "binary")
  fits <- lapply(list(data, transform(data, g = relevel(g, "c"))), function(rows) {
    fit <- slx(y ~ x1 + g, rows, binary)
    line <- grep("base level of g", summary(fit)$advice, value = TRUE)
    eval(str2lang(sub(".* Use (.*)\\.$", "\\1", line)))
  })
  expect_close(fitted(fits[[1]]), fitted(fits[[2]]))
})

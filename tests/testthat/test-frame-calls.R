# Unusual columns and calls, against every model.

test_each_model("integer64, units and list columns act as plain numbers", function(model, name) {
  for (package in c("bit64", "units")) skip_if_not_installed(package)
  W <- weights_knn(random_points(90), 5, ids = 2^53 - 1:90)
  data <- simulated_data(W)[c("y", "x1", "x2", "z", "u")]
  data$x1 <- round(100 * data$x1)
  odd <- data
  odd$x1 <- bit64::as.integer64(data$x1)
  odd$x2 <- units::set_units(data$x2, "m^2")
  odd$notes <- as.list(1:90)
  expected <- model(y ~ x1 + x2, data, W)
  fit <- model(y ~ . - z - u, odd, W)
  expect_same_fit(fit, expected)
  guess <- function(...) suppressWarnings(predict(...))
  expect_equal(guess(fit, odd), guess(expected))
  expect_identical(nobs(model(y ~ x1, odd, W, subset = x2 > -1)), sum(data$x2 > -1))
  expect_error(model(y ~ x1 + notes, odd, W), "notes", class = "semisar_error_data")
  odd$x2 <- units::set_units(odd$x2, "km^2")
  expect_error(predict(fit, odd), "`x2` was in m m in the fit", class = "semisar_error_data")
  odd$key <- bit64::as.integer64(W$ids) + 1000L
  expect_same_fit(
    model(y ~ x1, odd[90:1, ], as_weights(W, ids = odd$key), id = "key"), model(y ~ x1, data, W)
  )
})

test_that("a function of the geometry is a regressor", {
  skip_if_not_installed("sf")
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  counties <- sf::st_transform(counties, 32119)
  counties$size <- as.numeric(sf::st_area(counties))
  fit <- sar(SID74 ~ log(sf::st_area(geometry)), counties, counties)
  expect_same_fit(fit, sar(SID74 ~ log(size), counties, counties))
  expect_equal(predict(fit, counties), predict(fit))
})

test_each_model("regressors named rho and lambda are only regressors", function(model, name) {
  W <- weights_knn(random_points(90), 5)
  data <- transform(simulated_data(W), rho = x1, lambda = x2)
  fit <- model(y ~ rho + lambda, data, W)
  expected <- model(y ~ x1 + x2, data, W)
  expect_same_fit(fit, expected)
  expect_close(impacts(fit)[3:4], impacts(expected)[3:4], floor = 1e-6)
  expect_close(anova(fit)$Chisq, anova(expected)$Chisq)
  smaller <- function(formula) model(formula, data, W)
  expect_identical(
    anova(smaller(y ~ lambda), fit)$Chisq, anova(smaller(y ~ x2), expected)$Chisq
  )
  expect_identical(anova(fit, lm(y ~ rho, data))$Df, anova(expected, lm(y ~ x1, data))$Df)
})

test_that("subset passes through wrappers to where it was written", {
  set.seed(1)
  W <- weights_lattice(10)
  data <- transform(simulated_data(W), half = rep(1:2, each = 50))
  keep <- u <- rep(c(TRUE, FALSE), 50)
  models <- list(
    sar, sdm, sar_error, sarar, slx, sar_nonlinear, function(...) sar_varying(..., index = ~u),
    function(...) sar_nonlinear_by(..., by = ~ I(half > 0))[[1]]
  )
  for (model in models) {
    inner <- function(...) quietly(model(y ~ x1 + x2, data, W, ...))
    outer <- function(...) inner(...)
    caller <- function(keep) outer(subset = keep & u > 0.05)
    fit <- suppressWarnings(caller(1:100 > 7))
    expect_named(residuals(fit), as.character(which(1:100 > 7 & data$u > 0.05)))
  }
})

test_each_model("other packages' spellings get ours", function(model, name) {
  W <- weights_lattice(8)
  data <- simulated_data(W)
  refused <- function(call, pattern) expect_error(call, pattern, class = "semisar_error")
  refused(model(y ~ x1, data, listw = W), "`listw`. Where weights are needed, pass them as `W`")
  refused(model(y ~ x1, data, W, Durbin = TRUE), "Use `durbin`")
  refused(model(y ~ x1, data, W, zero.policy = TRUE), "need no setting")
  refused(model(y ~ x1, data, W, method = "LU"), "`logdet`")
  refused(model(y ~ x1, data, weights = as_listw(W)), "go in `W`")
  refused(model(y ~ x1, data, W, durbn = TRUE), "Unknown argument: `durbn`")
  refused(model(y ~ x1 | x2, data, W), "instruments")
  refused(model(y ~ x1 + (1 | g), data, W), "group effects")
  panel <- cbind(rbind(data, data), key = W$ids)
  refused(model(y ~ x1, panel, W), "panel in long form")
  refused(model(y ~ x1, panel, W, id = "key"), "panel in long form")
})

test_that("a lag of the response is refused without a control function too", {
  set.seed(1)
  W <- weights_lattice(8)
  data <- transform(simulated_data(W), near = spatial_lag(W, y))
  expect_error(sar_nonlinear(y ~ x1 + near, data, W, control_function = FALSE), "combination")
})

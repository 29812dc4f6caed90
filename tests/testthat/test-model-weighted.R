# Case weights.

set.seed(1)
W <- weights_delaunay(random_points(150))
w <- as.matrix(W)
data <- transform(simulated_data(W), size = exp(rnorm(150)))
data$y <- with(data, sar_simulate(W, 1 + x1 - x2 + z * u, 0.4, 0.3, sd = 1 / sqrt(size)))
root <- sqrt(data$size)
weighted_models <- grep("nonlinear", names(all_models), value = TRUE, invert = TRUE)

test_that("the likelihood is the dense one, and the error model spatialreg's", {
  fit <- sac_ml(y ~ x1, data, W, weights = size)
  likelihood <- function(p) {
    a <- diag(150) - p[1] * w
    b <- diag(150) - p[2] * w
    e <- b %*% (a %*% data$y - p[3] - p[4] * data$x1)
    sum(dnorm(e, 0, p[5] / root, log = TRUE)) + dense_log_det(w, p[1]) + dense_log_det(w, p[2])
  }
  at <- c(coef(fit), sigma(fit))
  expect_close(logLik(fit), likelihood(at))
  expect_lt(max(abs(jacobian(likelihood, at))), 1e-3)
  expect_close(
    impacts(fit)$estimate, averages_of(dense_impact_matrix(at[1] * w, w, at[4])), 1e-7
  )
  expect_equal(unname(weights(fit)), data$size)
  skip_if_not_installed("spatialreg")
  peer <- spatialreg::errorsarlm(y ~ x1, data, as_listw(W), weights = size)
  ours <- sem_ml(y ~ x1, data, W, weights = size)
  expect_close(c(coef(ours), logLik(ours)), c(coef(peer), logLik(peer)), 1e-5)
  expect_close(errors_of(ours)[-1], peer$rest.se, 1e-5)
})

test_that("least squares is lm's, with its intervals, and smooths are mgcv's", {
  plain <- lm(y ~ x1 + g, data, weights = size)
  fit <- slx_ols(y ~ x1 + g, data, W, FALSE, weights = size)
  expect_same_fit(fit, plain)
  expect_close(c(logLik(fit), residuals(fit)), c(logLik(plain), residuals(plain)))
  expect_close(
    predict(fit, data[1:5, ], interval = "prediction"),
    predict(plain, data[1:5, ], interval = "prediction", weights = data$size[1:5])
  )
  expect_error(predict(fit, data[1:5, c("x1", "g")], interval = "prediction"), "Add `size`")
  expect_close(spatial_tests(plain, W)$statistic, spatial_tests(fit)$statistic)
  peer <- mgcv::gam(y ~ x1 + s(u, by = z), data = data, weights = size, method = "REML")
  for (estimator in c("ml", "robust")) {
    smooth <- sar_ml(y ~ x1 + s(u, by = z), data, W, rho = 0, weights = size, estimator = estimator)
    expect_close(c(fitted(smooth), smooth$mean), rep(fitted(peer), 2), 1e-3, floor = 1)
  }
})

test_that("two-stage least squares and the local smoother are the weighted ones", {
  x <- cbind(1, data$x1)
  z <- root * cbind(w %*% data$y, x)
  projected <- qr.fitted(qr(root * dense_instruments(x, w)), z)
  fit <- sar(y ~ x1, data, W, estimator = "2sls", weights = size)
  expect_close(coef(fit), qr.coef(qr(projected), root * data$y))
  varying <- varying_ml(y ~ 1, data, W, ~z, ~u, 0.4, rho = 0, weights = size)
  kernel <- pmax(1 - ((data$u - 0.5) / 0.4)^2, 0)
  local <- lm(y ~ z * I(u - 0.5), data, weights = size * kernel)
  expect_close(smooth_terms(varying, 0.5)$estimate, coef(local)[1:2])
  expect_lt(glr_test(update(varying, rho = NULL), B = 99)$p.value, 0.05)
})

test_each_model("the scale of the weights changes only sigma", function(model, name) {
  plain <- model(y ~ x1 + x2, data, W)
  equal <- model(y ~ x1 + x2, data, W, weights = rep(4, 150))
  expect_same_fit(equal, plain, 1e-5)
  expect_close(c(sigma(equal) / 2, residuals(equal)), c(sigma(plain), residuals(plain)), 1e-4, 1)
  expect_close(simulate(equal, seed = 1), simulate(plain, seed = 1), 1e-4, floor = 1)
  fit <- model(y ~ x1 + x2, data, W, weights = size)
  expect_lt(errors_of(fit)[["x1"]], errors_of(plain)[["x1"]])
  expect_output(print(summary(fit)), "Case weights: size")
  rest <- data$y - spatial_parameter(fit, "rho") * w %*% data$y - predict(fit, type = "trend")
  expect_close(rest - spatial_parameter(fit, "lambda") * w %*% rest, residuals(fit), 1e-6, 1)
}, weighted_models)

test_that("the best predictor of new units uses their weights", {
  fit <- quietly(sar(y ~ x1, data, W, weights = size, subset = 1:145))
  a <- diag(150) - coef(fit)[1] * w
  mean <- solve(a, coef(fit)[2] + coef(fit)[3] * data$x1)
  precision <- crossprod(root * a)
  new <- 146:150
  expected <- mean[new] - solve(precision[new, new], precision[new, -new] %*% (data$y - mean)[-new])
  expect_close(predict(fit, data[new, ], W, type = "blup"), expected)
})

test_that("very unequal weights leave the series its accuracy", {
  set.seed(2)
  large <- weights_knn(random_points(4000), 5)
  data <- transform(simulated_data(large), size = exp(rnorm(4000, sd = 2)))
  fit <- sar_ml(y ~ x1 + x2, data, large, weights = size, logdet = "series")
  exact <- update(fit, logdet = "sparse")
  expect_lt(abs(coef(fit)[1] - coef(exact)[1]), 0.01 * errors_of(exact)[1])
  expect_close(errors_of(fit), errors_of(exact), 0.002)
})

test_that("weights that are not case weights get a clear error", {
  refused <- function(pattern, ...) {
    expect_error(sar(y ~ x1, data, W, ...), pattern, class = "semisar_error")
  }
  refused("positive and finite, but are -1 in rows 3", weights = replace(size, 3, -1))
  refused("are 0 in rows 3", weights = replace(size, 3, 0))
  refused("Spatial weights go in `W`", weights = W)
  refused("Spatial weights go in `W`", weights = w)
  refused("each of the 150 rows", weights = 1:3)
  expect_error(sar_nonlinear(y ~ x1, data, W, weights = size, diff_order = 2), "case weights")
  expect_error(anova(sar(y ~ x1, data, W), sdm(y ~ x1, data, W, weights = size)), "`weights`")
})

test_that("case weights may be missing, a formula or a name", {
  fit <- sar(y ~ x1, data, W, weights = size)
  expect_same_fit(sar(y ~ x1, data, W, weights = ~size), fit)
  expect_same_fit(sar(y ~ x1, data, W, weights = "size"), fit)
  expect_same_fit(
    quietly(sar(y ~ x1, data, W, weights = replace(size, 3, NA), missing_response = "drop")),
    quietly(update(fit, subset = -3))
  )
})

test_that("new rows get their weights on the scale of the fit's", {
  width <- function(fit, ...) {
    limits <- quietly(predict(fit, ..., interval = "prediction"))
    limits[, "upr"] - limits[, "lwr"]
  }
  train <- function(...) quietly(sar(y ~ x1, data, W, ..., subset = -(1:5)))
  expected <- width(train(weights = size), data[1:5, ], W)
  expect_close(width(train(weights = size / sum(size)), data[1:5, ], W), expected, 1e-5)
  expect_error(width(train(weights = prop.table(size)), data[1:5, ], W), "Store the weights")
  fit <- sar(y ~ x1, data, W, weights = size)
  estimation <- drop(predict(fit, interval = "confidence") %*% c(0, -1, 1))
  noise <- function(rows) width(fit, rows)^2 - estimation^2
  expect_close(noise(transform(data, size = 4 * size)), noise(data) / 4)
})

test_that("the profile likelihood of a weighted fit peaks at logLik()", {
  withr::local_pdf(NULL)
  fit <- sar_ml(y ~ x1, data, W, weights = 100 * size)
  peak <- environment(profile_panels(fit, 0.95)[[1]])$path$log_likelihood
  expect_close(max(peak), logLik(fit), 1e-4)
})

# The weighted W differs by period, so one period cannot stand for all.
test_that("a weighted panel is the weighted cross-section of its rows", {
  small <- weights_knn(random_points(30), 3)
  long <- transform(simulated_panel(small), size = exp(rnorm(120)))
  stacked <- as_weights(dense_stacked(long, small))
  for (model in list(sar_ml, sac_ml)) {
    expect_same_fit(
      fit_panel(model, long, small, weights = size),
      model(y ~ x1 + x2, long[-1], stacked, weights = size)
    )
  }
})

test_that("populations as case weights leave an asymmetric W on the series route", {
  set.seed(1)
  links <- Matrix::sparseMatrix(rep(1:900, 3), (0:899 + sample(899, 2700, TRUE)) %% 900 + 1, x = 1)
  network <- as_weights(links, "row")
  units <- data.frame(x = rnorm(900), size = exp(1.5 * rnorm(900)))
  units$y <- sar_simulate(network, units$x, rho = 0.7, sd = 1 / sqrt(units$size))
  for (estimator in c("ml", "robust")) {
    fits <- lapply(c("series", "eigen"), function(route) {
      sar(y ~ x, units, network, weights = size, logdet = route, estimator = estimator)
    })
    expect_identical(fits[[1]]$logdet$rho$route, "series")
    expect_lt(max(abs(coef(fits[[1]]) - coef(fits[[2]])) / errors_of(fits[[2]])), 0.03)
    expect_close(errors_of(fits[[1]]), errors_of(fits[[2]]), 0.01)
  }
})

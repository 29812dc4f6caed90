sigmoid <- function(v) plogis(2 * v) - 0.5

nonlinear_data <- function(W, f = sigmoid, sd = 0.3) {
  data <- data.frame(x1 = rnorm(nrow(W), sd = 2), x2 = rnorm(nrow(W), sd = 2))
  data$y <- sar_simulate(W, data$x1 + data$x2, f = f, sd = sd)
  data
}

test_that("coefficients, their published covariance and V equal a plain version", {
  set.seed(1)
  for (W in awkward_weights()[c("dense", "knn", "spectral")]) {
    w <- as.matrix(W)
    data <- nonlinear_data(W)
    x <- cbind(data$x1, data$x2, w %*% data$x1)
    linear <- mean(dense_sar(data$y, cbind(1, x), w)$residuals^2)
    for (m in c(1, 10)) {
      for (control in c(TRUE, FALSE)) {
        fit <- yatchew(y ~ x1 + x2, data, W, m, ~x1, control, se = "yatchew")
        expected <- dense_nonlinear(data$y, x, w, m, control)
        expect_close(c(coef(fit), vcov(fit)), expected[c("coefficients", "covariance")])
        expect_close(fit$partial_response, data$y - expected$z %*% expected$coefficients, floor = 1)
        v <- sqrt(m * 120) * (linear / expected$s2 - 1)
        test <- linearity_test(fit, "yatchew", B = 0)
        expect_close(c(test$statistic, test$p.value), c(v, pnorm(-v)), floor = 1)
      }
    }
  }
})

test_that("the spline statistic is the fall in the sum of squares of two regressions", {
  skip_if_not_installed("splines")
  set.seed(1)
  W <- weights_knn(random_points(202), 5)
  data <- nonlinear_data(W)
  lagged <- spatial_lag(W, data$y)
  x <- as.matrix(data[1:2])
  z <- dense_nonlinear(data$y, cbind(x, as.matrix(W) %*% x), as.matrix(W), 1)$z
  fall <- 1 - deviance(lm(data$y ~ z + splines::ns(lagged, 4))) / deviance(lm(data$y ~ z + lagged))
  expect_close(linearity_test(yatchew(y ~ x1 + x2, data, W), B = 1)$statistic, fall)
})

test_that("both smoothers recover f and its derivative", {
  set.seed(1)
  W <- weights_lattice(50)
  data <- nonlinear_data(W)
  at <- seq(-2, 2, by = 0.25)
  for (smoother in c("spline", "kernel")) {
    fit <- yatchew(y ~ x1 + x2, data, W, smoother = smoother)
    curve <- smooth_terms(fit, at)
    expect_named(curve, c("term", "at", "estimate", "std.error", "conf.low", "conf.high"))
    expect_lt(max(abs(curve$estimate - sigmoid(at)) / curve$std.error), 4)
    expect_lt(max(curve$std.error), 0.04)
    slopes <- smooth_terms(fit, at, derivative = TRUE)$estimate
    expect_lt(mean(abs(slopes - 2 * dlogis(2 * at))), 0.06)
    differences <- jacobian(function(shift) smooth_terms(fit, at + shift)$estimate, 0)
    expect_close(slopes, differences, 1e-6, floor = 1)
  }
  expect_warning(smooth_terms(fit, 100), class = "semisar_warning_extrapolation")
})

test_that("impacts are the finite differences of the solved model, with delta-method errors", {
  set.seed(1)
  W <- weights_knn(random_points(100), 4)
  w <- as.matrix(W)
  data <- nonlinear_data(W)
  fit <- yatchew(y ~ x1 + x2, data, W, 3, durbin = ~x1)
  solved <- function(x1) {
    mean <- cbind(x1, data$x2, w %*% x1) %*% coef(fit)[1:3]
    sar_simulate(W, mean, f = function(at) curve_at(fit, at), errors = residuals(fit))
  }
  expect_close(solved(data$x1), data$y, floor = 1)
  s <- jacobian(solved, data$x1, 1e-4)
  expect_close(impacts(fit)$estimate[1:3], averages_of(s), 1e-6)
  expect_close(unit_impacts(fit)[1:100, 3:5], c(diag(s), rowSums(s), colSums(s)), 1e-6)

  basis <- as.matrix(curve_basis(fit$curve$breaks, fit$lagged_response, TRUE))
  by_order <- function(p) {
    v <- drop(crossprod(basis, p[-(1:4)])) * w
    parts <- sapply(0:3, function(q) averages_of(dense_impact_matrix(v, w, p[1], p[3], q)))
    t(cbind(parts, averages_of(dense_impact_matrix(v, w, p[1], p[3])) - rowSums(parts)))
  }
  at <- fit$parameters$values
  gradient <- jacobian(by_order, at)
  result <- impacts(fit, orders = 0:3)[1:15, ]
  expect_close(result$estimate, by_order(at), floor = 1e-3)
  expected <- sqrt(diag(gradient %*% fit$parameters$covariance %*% t(gradient)))
  expect_close(result$std.error, expected, 1e-4, floor = 1e-4)

  fit <- with_parameters(
    fit, fit$parameters$values * ifelse(fit$parameters$block == "curve", 20, 1)
  )
  expect_error(impacts(fit), "not stable", class = "semisar_error_range")
  expect_error(unit_impacts(fit), class = "semisar_error_range")
})

test_that("the tests of linearity hold their level and have power", {
  set.seed(1)
  W <- weights_knn(random_points(200), 5)
  p_values <- function(f, samples) {
    replicate(samples, {
      fit <- yatchew(y ~ x1 + x2, nonlinear_data(W, f), W, 1)
      c(
        linearity_test(fit, B = 39)$p.value,
        linearity_test(fit, B = 39, bootstrap = "wild")$p.value,
        linearity_test(fit, "yatchew", B = 39)$p.value
      )
    })
  }
  null <- p_values(function(v) 0.6 * v, 200)
  # Four standard errors around the mean of a uniform p-value, and around its 10% quantile.
  expect_lt(max(abs(rowMeans(null) - 0.5125)), 4 * sqrt(1 / 12 / 200))
  expect_lt(max(abs(rowMeans(null <= 0.1) - 0.1)), 4 * sqrt(0.09 / 200))
  expect_lte(max(p_values(sigmoid, 5)[1:2, ]), 0.05)
})

test_that("the paper's workflow runs on the election data, with a curve for each state", {
  case <- real_data("elect80")
  state <- substr(case$data$FIPS, 1, 2)
  data <- cbind(case$data, state)[state %in% c("13", "21", "48", "10"), ]
  W <- weights_distance(data[c("long", "lat")], groups = data$state, longlat = TRUE)
  warnings <- capture_warnings(fits <- sar_nonlinear_by(case$formula, data, W, ~state))
  expect_match(warnings, "Skipped 1 group: 10", all = FALSE)
  expect_named(fits, c("13", "21", "48"))
  texas <- data[data$state == "48", ]
  alone <- weights_distance(texas[c("long", "lat")], longlat = TRUE)
  expect_same_fit(fits[["48"]], sar_nonlinear(case$formula, texas, alone))
  expect_same_fit(fits[["48"]], quietly(update(fits[["48"]])))
  expect_output(print(fits[2:3]), "2 groups")
  fewer <- sar_nonlinear_by(case$formula, texas, alone, ~state, subset = -(1:4))
  expect_identical(nobs(fewer[["48"]]), 250L)
  for (fit in fits) expect_length(linearity_test(fit, B = 99)$replicates, 99)
})

test_that("data that cannot support the model get an error or a warning", {
  set.seed(1)
  W <- weights_lattice(10)
  data <- nonlinear_data(W)
  expect_error(
    yatchew(y ~ x1, data, W, 60), "Lower `diff_order`", class = "semisar_error_data"
  )
  expect_error(yatchew(y ~ 1, data, W), "instruments", class = "semisar_error_data")
  expect_length(coef(yatchew(y ~ 1, data, W, control_function = FALSE)), 0)
  everyone <- suppressWarnings(as_weights(matrix(0.01, 100, 100)))
  expect_error(yatchew(y ~ x1, data, everyone), "W y is constant")
  expect_warning(yatchew(round(y) ~ x1, data, W), class = "semisar_warning_ties")
  data$noise <- rnorm(100)
  expect_warning(yatchew(y ~ noise, data, W), class = "semisar_warning_weak")
  fit <- yatchew(y ~ x1 + x2, data, W)
  expect_error(logLik(fit), class = "semisar_error_likelihood")
  expect_error(linearity_test(fit, B = 0), "`B`")
  expect_error(linearity_test(sar(y ~ x1, data, W)), "sar_nonlinear")
})

test_that("with ids, ties do not make the fit depend on the order of the rows", {
  set.seed(1)
  W <- weights_lattice(12)
  data <- cbind(round(nonlinear_data(W)), key = 1:144)
  fit <- function(rows) suppressWarnings(yatchew(y ~ x1 + x2, data[rows, ], W, id = "key"))
  rows <- sample(144)
  expect_same_fit(fit(rows), fit(1:144))
  expect_equal(fit(rows)$partial_response, fit(1:144)$partial_response[rows])
  expect_close(residuals(fit(rows)), residuals(fit(1:144))[rows], floor = 1)
})

test_that("skewed errors are not taken for a curve where units have few neighbours", {
  set.seed(1)
  W <- weights_knn(random_points(4000), 1)
  x <- rnorm(4000)
  rejected <- replicate(40, {
    y <- sar_simulate(W, x / 2, 0.5, errors = rexp(4000) - 1)
    fit <- suppressWarnings(yatchew(y ~ x, W = W))
    p_value <- function(...) linearity_test(fit, B = 19, ...)$p.value
    c(p_value(), p_value(bootstrap = "wild")) <= 0.05
  })
  expect_lte(sum(rejected[1, ]), qbinom(0.999, 40, 0.05))
  expect_gt(sum(rejected[2, ]), qbinom(0.999, 40, 0.05))
})

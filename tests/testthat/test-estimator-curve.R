curved_data <- function(W, f = function(v) 0.8 * tanh(v), ...) {
  data <- data.frame(x1 = rnorm(nrow(W)), x2 = rnorm(nrow(W)))
  data$y <- sar_simulate(W, (data$x1 - data$x2) / 2, f = f, ...)
  data
}

# The likelihood (9.4) in (intercept, slopes, coefficients of splines::ns()), at the fit's knots.
dense_curve_likelihood <- function(fit, w) {
  knots <- fit$curve$breaks
  basis <- function(at) {
    splines::ns(at, knots = knots[-c(1, length(knots))], Boundary.knots = range(knots))
  }
  y <- fit$frame$y
  lagged <- drop(w %*% y)
  z <- cbind(fit$frame$x, basis(lagged))
  slopes <- cbind(0 * fit$frame$x, (basis(lagged + 1e-6) - basis(lagged - 1e-6)) / 2e-6)
  at <- qr.coef(qr(z), y - fit$residuals)
  list(at = at, basis = basis, z = z, slopes = slopes, value = function(p) {
    dense_log_det(drop(slopes %*% p) * w, 1) -
      length(y) / 2 * (log(2 * pi * mean((y - z %*% p)^2)) + 1)
  })
}

test_that("the fit is the maximum of the dense likelihood, whose Hessian is the information", {
  set.seed(1)
  for (W in awkward_weights(100)[c("row", "knn", "islands", "spectral", "negative", "diagonal")]) {
    data <- curved_data(W, function(v) 0.5 * tanh(v))
    fit <- quietly(nonlinear_ml(y ~ x1 + x2, data, W, se = "observed"))
    dense <- dense_curve_likelihood(fit, as.matrix(W))
    expect_close(logLik(fit), dense$value(dense$at))
    expect_identical(attr(logLik(fit), "df"), length(dense$at) + 1)
    gradient <- function(p) jacobian(dense$value, p, 1e-4)
    covariance <- solve(-jacobian(gradient, dense$at, 1e-3))
    expect_lt(max(abs(covariance %*% gradient(dense$at)) / sqrt(diag(covariance))), 1e-4)
    expect_close(errors_of(fit), sqrt(diag(covariance))[2:3], 1e-4)
    rows <- cbind(1, 0, 0, dense$basis(c(-0.2, 0.3)))
    expect_close(
      smooth_terms(fit, c(-0.2, 0.3))$std.error^2, delta_variances(rows, covariance), 1e-3
    )
  }
})

test_that("the robust covariance is the sandwich (9.5)", {
  set.seed(1)
  W <- weights_knn(random_points(120), 4)
  fit <- nonlinear_ml(y ~ x1 + x2, curved_data(W, sd = runif(120, 0.3, 1.5)), W)
  dense <- dense_curve_likelihood(fit, as.matrix(W))
  g <- as.matrix(W) %*% solve(diag(120) - drop(dense$slopes %*% dense$at) * as.matrix(W))
  squares <- (residuals(fit) / sigma(fit))^2
  centring <- diag(g) * dense$slopes
  scores <- residuals(fit) / (1 - hat(dense$z, FALSE)) * dense$z / sigma(fit)^2 - centring -
    outer(squares - 1, colMeans(centring))
  pairs <- t(squares * dense$slopes) %*% (g * t(g) * (1 - diag(120))) %*% (squares * dense$slopes)
  bread <- solve(-jacobian(function(p) jacobian(dense$value, p, 1e-4), dense$at, 1e-3))
  root <- qr.R(qr(dense$z))
  spectrum <- eigen(t(solve(root)) %*% pairs %*% solve(root), TRUE)
  pairs <- crossprod(sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors) %*% root)
  covariance <- bread %*% (crossprod(scores) + pairs) %*% bread
  rows <- cbind(1, 0, 0, dense$basis(c(-0.2, 0.3)))
  expect_close(errors_of(fit), sqrt(diag(covariance))[2:3], 1e-4)
  expect_close(smooth_terms(fit, c(-0.2, 0.3))$std.error^2, delta_variances(rows, covariance), 1e-3)
})

test_that("the linear SAR is nested in it, and the basis grows with the need", {
  set.seed(1)
  W <- weights_knn(random_points(1500), 4)
  fit_to <- function(f) nonlinear_ml(y ~ x1 + x2, curved_data(W, f), W)
  fit <- fit_to(function(v) 0.5 * v)
  linear <- sar_ml(y ~ x1 + x2, fit$frame$data, W)
  expect_identical(fit$effective_df, 5)
  test <- summary(fit)$tests[1, ]
  expect_close(test[c("statistic", "df")], c(2 * (logLik(fit) - logLik(linear)), 3))
  expect_close(anova(linear, fit)[2, c("Chisq", "Df")], test[c("statistic", "df")])
  expect_gt(fit_to(function(v) 0.25 * sin(3.5 * v))$effective_df, fit$effective_df)
  expect_s3_class(linearity_test(fit, B = 7), "htest")
  expect_error(update(linear, estimator = "differencing"), class = "semisar_error_argument")
})

test_that("on house sales it is far more accurate than differencing, and its band covers", {
  skip_on_cran()
  set.seed(1)
  W <- as_weights(as_weights(spdata("house")$LO_nb)$matrix[1:1500, 1:1500], "row")
  at <- seq(-1, 1, 0.5)
  draws <- replicate(40, {
    data <- curved_data(W)
    vapply(c("ml", "differencing"), function(estimator) {
      band <- smooth_terms(quietly(sar_nonlinear(y ~ x1 + x2, data, W, estimator = estimator)), at)
      errors <- band$estimate - 0.8 * tanh(at)
      c(mean(errors^2), mean(abs(errors) < 1.96 * band$std.error))
    }, numeric(2))
  })
  means <- apply(draws, 1:2, mean)
  expect_lt(sqrt(means[1, 1] / means[1, 2]), 0.6)
  expect_gt(means[2, 1], 0.88)
})

test_that("data that cannot determine a curve are refused", {
  W <- weights_lattice(7)
  set.seed(1)
  data <- data.frame(x = rnorm(49), y = exp(W$coords[, 1] / 2) + W$coords[, 2]^2)
  expect_error(
    nonlinear_ml(y ~ x + I(spatial_lag(W, y)), data, W), "lag of the response"
  )
  expect_error(
    nonlinear_ml(y ~ x, data[1:16, ], weights_lattice(4)), "at least 22 rows"
  )
})

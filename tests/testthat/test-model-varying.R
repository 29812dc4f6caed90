test_that("the Boston figures are reproduced", {
  case <- real_data("boston")
  fit <- varying_ml(
    log(CMEDV) ~ PTRATIO + I(TAX / 100) + log(DIS), case$data, case$symmetric,
    varying = ~ CRIM + RM, index = ~ sqrt(LSTAT), bandwidth = 0.8
  )
  expect_close(coef(fit), c(0.451920, -0.0087906, -0.0197913, -0.0869633), 1e-5)
  expect_close(c(glr_test(fit, B = 1)$statistic, fit$effective_df), c(86.1626, 19.1441), 1e-5)
  expect_close(attr(logLik(fit), "df"), 5 + 19.1441, 1e-5)
})

test_that("fits equal the dense version for each kernel and kind of weights", {
  set.seed(1)
  weights <- awkward_weights()[c("knn", "binary", "islands", "negative")]
  for (j in 1:4) {
    kernel <- names(dense_kernels)[j]
    w <- as.matrix(weights[[j]])
    data <- simulated_data(weights[[j]])
    z <- cbind(1, data$z)
    x <- cbind(data$x1, data$x2, w %*% data$x1)
    s <- dense_smoother(z, data$u, 0.3, kernel)
    expected <- dense_sar(data$y, x, w, diag(120) - s)
    fit <- quietly(varying_ml(y ~ x1 + x2, data, w, ~z, ~u, 0.3, kernel, durbin = ~x1))
    expect_close(c(coef(fit), logLik(fit)), expected[c("coefficients", "log_likelihood")], 1e-6)
    expect_equal(vcov(fit), expected$covariance, tolerance = 1e-6, ignore_attr = TRUE)
    expect_close(fit$effective_df, sum(diag(s)))
    expect_close(
      glr_test(fit, B = 1)$statistic, expected$log_likelihood - expected$profile(0), 1e-6
    )
    restricted <- dense_smoother(z[, 1, drop = FALSE], data$u, 0.3, kernel)
    null <- dense_sar(data$y, cbind(data$z, x), w, diag(120) - restricted)
    test <- glr_test(fit, "constant", B = 1, terms = ~z)
    expect_close(test$statistic, expected$log_likelihood - null$log_likelihood, 1e-6)

    local <- dense_local_weights(0.37, z, data$u, 0.3, kernel)
    gradient <- local %*% cbind(w %*% data$y, x)
    expect_close(smooth_terms(fit, 0.37)$estimate, local %*% data$y - gradient %*% coef(fit))
  }
})

test_that("impacts of a varying term equal the dense formula", {
  set.seed(1)
  W <- awkward_weights(90)$sinks
  w <- as.matrix(W)
  data <- simulated_data(W)
  fit <- quietly(varying_ml(y ~ x1 + z, data, W, ~z, ~u, 0.4, durbin = ~z))
  expect_named(coef(fit), c("rho", "x1", "lag.z"))
  local <- t(
    sapply(data$u, function(at) dense_local_weights(at, cbind(1, data$z), data$u, 0.4)[2, ])
  )
  # The first three parameters are the coefficients, and the others the errors.
  dense <- function(p, q = NULL) {
    rest <- data$y - cbind(w %*% data$y, data$x1, w %*% data$z) %*% p[1:3] + p[-(1:3)]
    dense_impact_matrix(p[1] * w, w, drop(local %*% rest), p[3], q)
  }
  at <- c(coef(fit), numeric(90))
  covariance <- diag(sum(residuals(fit)^2) / (87 - fit$effective_df), 93)
  covariance[1:3, 1:3] <- vcov(fit)
  for (q in list(NULL, 2)) {
    result <- impacts(fit, orders = q)
    result <- result[result$term == "z" & (if (is.null(q)) TRUE else result$order %in% q), ]
    gradient <- jacobian(function(p) averages_of(dense(p, q)), at)
    expect_close(result$estimate, averages_of(dense(at, q)), 1e-7)
    expect_close(result$std.error^2, diag(gradient %*% covariance %*% t(gradient)), 1e-4)
  }
  expect_equal(impact_matrix(fit, "z"), dense(at), ignore_attr = TRUE)
  expect_close(
    unit_impacts(fit)[91:180, 3:5], c(diag(dense(at)), rowSums(dense(at)), colSums(dense(at))),
    floor = 1e-3
  )
})

test_that("a huge bandwidth gives the linear SAR with z and z times u", {
  set.seed(1)
  W <- weights_knn(random_points(150), 4)
  data <- simulated_data(W)
  linear <- sar_ml(y ~ x1 + x2 + z * u, data, W)
  for (kernel in names(dense_kernels)) {
    fit <- varying_ml(y ~ x1 + x2, data, W, ~z, ~u, 1e8, kernel)
    expect_close(coef(fit), coef(linear)[names(coef(fit))], 1e-7)
    expect_close(errors_of(fit), errors_of(linear)[names(coef(fit))], 1e-7)
    expect_close(c(logLik(fit), AIC(fit)), c(logLik(linear), AIC(linear)))
  }
})

test_that("the special cases equal their dense versions", {
  set.seed(1)
  W <- weights_lattice(11)
  w <- as.matrix(W)
  data <- simulated_data(W)
  remove <- function(z) diag(121) - dense_smoother(z, data$u, 0.3)
  fit <- function(formula, varying, ...) varying_ml(formula, data, W, varying, ~u, 0.3, ...)
  expected <- function(x, z) dense_sar(data$y, x, w, remove(z))$coefficients
  expect_close(coef(fit(y ~ x1, ~1)), expected(cbind(data$x1), cbind(rep(1, 121))), 1e-6)
  expect_close(coef(fit(y ~ 1, ~z)), expected(matrix(0, 121, 0), cbind(1, data$z)), 1e-6)
  expect_close(coef(fit(y ~ x1, ~ z - 1)), expected(cbind(1, data$x1), cbind(data$z)), 1e-6)
  m <- remove(cbind(1, data$z))
  plain <- fit(y ~ x1, ~z, rho = 0)
  expect_close(coef(plain), c(0, qr.coef(qr(m %*% data$x1), m %*% data$y)))
  expect_lt(glr_test(plain, "constant", B = 19, terms = "z")$p.value, 1)
  expect_error(glr_test(plain), "fixed")
  expect_identical(unname(coef(fit(y ~ x1 + u, ~z))["u"]), NA_real_)
  expect_error(fit(y ~ x1, ~u), "cannot be told apart", class = "semisar_error_data")
  expect_error(glr_test(plain, "constant", terms = "x1"), "among the varying terms")
})

test_that("cross-validation scores are leave-one-out errors, and the least is chosen", {
  set.seed(1)
  W <- weights_lattice(12)
  data <- simulated_data(W, 0)
  data$y <- data$y + 2 * sin(2 * pi * data$u)
  fit <- varying_ml(y ~ 1, data, W, ~z, ~u, rho = 0)
  expect_identical(fit$bandwidth, fit$cv$bandwidth[which.min(fit$cv$score)])
  z <- cbind(1, data$z)
  scored <- which(data$u >= quantile(data$u, 0.025) & data$u <= quantile(data$u, 0.975))
  errors <- vapply(scored, function(i) {
    local <- dense_local_weights(data$u[i], z[-i, ], data$u[-i], fit$bandwidth)
    data$y[i] - drop(z[i, ] %*% local %*% data$y[-i])
  }, numeric(1))
  expect_close(min(fit$cv$score), mean(errors^2))
  rule <- update(fit, bandwidth = "rule")$bandwidth
  expect_close(rule, 2.34 * min(sd(data$u), IQR(data$u) / 1.349) * 144^-0.2)
  constancy <- function(fit) withr::with_seed(1, glr_test(fit, "constant", B = 19))
  expect_equal(constancy(fit), constancy(update(fit, bandwidth = rule)))
})

test_that("awkward index variables give a sound fit by default", {
  set.seed(1)
  W <- weights_lattice(25)
  u <- runif(625)
  indices <- list(
    skewed = qlnorm(u, sdlog = 1.5), tied = round(6 * u), year = 1990 + round(30 * u),
    far = 1e6 + u, outliers = c(50, -1e4, u[-(1:2)]), dates = as.Date("2020-01-01") + round(300 * u)
  )
  data <- data.frame(x = rnorm(625), z = rnorm(625), dummy = u > 0.6 & runif(625) < 0.5)
  data$y <- sar_simulate(W, data$x + (1 + u) * data$z + data$dummy, 0.5, sd = 0.5)
  for (index in indices) {
    for (method in list(NULL, list(estimator = "ml"), list(kernel = "gaussian"))) {
      fit <- do.call(
        sar_varying, c(list(y ~ x, cbind(data, index), W, ~ z + dummy, ~index), method)
      )
      expect_lt(max(abs(coef(fit) - c(0.5, 1)) / errors_of(fit)), 4)
      expect_true(all(is.finite(as.matrix(smooth_terms(fit)[-1]))))
      middle <- smooth_terms(fit, median(as.numeric(index)))
      expect_lt(abs(middle$estimate[2] - 1.5), 0.2)
      expect_lt(abs(impacts(fit)$estimate[6] - 3), 0.5)
    }
  }
})

test_that("a bandwidth that is too small names the smallest usable one", {
  set.seed(1)
  W <- weights_lattice(10)
  data <- simulated_data(W)
  fit <- function(bandwidth) varying_ml(y ~ x1, data, W, ~z, ~u, bandwidth)
  error <- expect_error(fit(1e-4), class = "semisar_error_bandwidth")
  smallest <- as.numeric(sub(".*bandwidth is ([0-9.]+)\\. .*", "\\1", conditionMessage(error)))
  expect_true(all(is.finite(coef(fit(smallest)))))
  expect_error(fit(0.99 * smallest), class = "semisar_error_bandwidth")
  expect_error(fit(-1), class = "semisar_error_argument")
  expect_error(varying_ml(y ~ x1, data, W), "`index` is missing")
  expect_error(varying_ml(y ~ x1, data, W, index = ~g), "numeric")
})

test_that("both likelihood ratio tests hold their level and have power", {
  set.seed(1)
  W <- weights_lattice(10)
  p_values <- function(rho, wave, samples) {
    replicate(samples, {
      data <- data.frame(x = rnorm(100), z = rnorm(100), u = runif(100))
      data$y <- sar_simulate(W, data$x + (1 + wave * sin(6 * data$u)) * data$z, rho)
      fit <- varying_ml(y ~ x, data, W, ~z, ~u, 0.3)
      c(
        glr_test(fit, B = 39)$p.value, glr_test(fit, "constant", B = 39)$p.value,
        glr_test(fit, "constant", B = 39, terms = "z", bootstrap = "wild")$p.value
      )
    })
  }
  null <- p_values(0, 0, 200)
  expect_lt(max(abs(rowMeans(null) - 0.5125)), 4 * sqrt(1 / 12 / 200))
  expect_lt(max(abs(rowMeans(null <= 0.1) - 0.1)), 4 * sqrt(0.09 / 200))
  expect_lte(max(p_values(0.6, 2, 5)), 0.05)
})

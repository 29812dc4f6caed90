test_that("score tests are the score over the information, also with a diagonal or islands", {
  set.seed(1)
  for (W in awkward_weights(70)[c("diagonal", "sinks", "binary")]) {
    w <- as.matrix(W)
    data <- simulated_data(W, 0.2)
    plain <- lm(y ~ x1 + x2, data)
    e <- residuals(plain)
    s2 <- mean(e^2)
    x <- model.matrix(plain)
    # The parameters are rho, lambda, two Durbin terms, the coefficients and the variance.
    directions <- cbind(w %*% fitted(plain), 0, w %*% x[, -1], x, 0)
    information <- crossprod(directions) / s2
    information[1:2, 1:2] <- information[1:2, 1:2] + sum(w * t(w)) + sum(w^2)
    information[8, ] <- information[, 8] <- c(c(1, 1, 0, 0, 0, 0, 0) * sum(diag(w)) / s2, 35 / s2^2)
    score <- drop(crossprod(directions, e)) / s2 +
      (1:8 <= 2) * (sum(e * w %*% e) / s2 - sum(diag(w)))
    statistic <- function(tested) {
      used <- c(tested, 5:8)
      sum(score[used] * solve(information[used, used], score[used]))
    }
    tests <- classical_tests(plain, W, row_sums = FALSE)
    expect_close(
      tests$statistic[c(2, 3, 6, 7, 10)], lapply(list(2, 1, 1:2, 3:4, c(1, 3, 4)), statistic)
    )
    expect_close(tests$statistic[11], 70 * summary(lm(e^2 ~ x))$r.squared)
  }
})

test_that("rows that lm() dropped are dropped from the weights", {
  set.seed(1)
  W <- weights_lattice(9, type = "queen", ids = paste0("u", 1:81))
  data <- simulated_data(W)
  data$x1[5] <- NA
  for (rows in list(1:81, 3:70)) {
    keep <- setdiff(rows, 5)
    expected <- spatial_tests(lm(y ~ x1, data[keep, ]), as_weights(as.matrix(W)[keep, keep], "row"))
    expect_equal(quietly(spatial_tests(lm(y ~ x1, data, subset = rows), W)), expected)
  }
  expect_output(print(expected), "Moran's I is")
  expect_error(spatial_tests(lm(y ~ x1, data[1:40, ]), W), class = "semisar_error_weights")
  expect_error(spatial_tests(lm(y ~ x1, data)), "`W` is missing")
  expect_error(spatial_tests(lm(y ~ x1, data, weights = u * (x2 > 0)), W), "must be positive")
  expect_error(spatial_tests(loess(y ~ x1, data), W), class = "semisar_error_argument")
})

test_that("the Anselin-Kelejian test equals its formula", {
  set.seed(1)
  W <- weights_knn(random_points(80), 4)
  w <- as.matrix(W)
  data <- simulated_data(W, 0.4, 0.3)
  x <- cbind(1, data$x1, data$x2)
  dense <- dense_two_stage(data$y, x, w)
  e <- dense$residuals
  z <- cbind(w %*% data$y, x)
  along <- crossprod(z, crossprod(w, e))
  spread <- sum((w + t(w))^2) / 2 +
    4 * sum(along * solve(crossprod(crossprod(dense$instruments, z)), along)) / mean(e^2)
  tests <- classical_tests(sar(y ~ x1 + x2, data, W, estimator = "2sls", se = "classical"))
  expect_close(tests$statistic[1], (sum(e * w %*% e) / mean(e^2))^2 / spread)
})

test_each_model("each fit gets the tests that are valid for it", function(model, name) {
  W <- weights_distance(random_points(90), 0.3)
  data <- simulated_data(W)
  fit <- model(y ~ x1 + x2, data, W, subset = -1)
  expected <- list(
    sar = "LM error: residuals", sar_ml = "LM error: residuals", sdm = "Common factor",
    two_stage = "Anselin-Kelejian", sem = "Hausman", sem_ml = "Hausman", slx = "Moran"
  )[[name]]
  tests <- spatial_tests(fit)
  expect_match(tests$test, c(expected, "Breusch-Pagan")[1], all = FALSE)
  expect_true(all(tests$p.value >= 0 & tests$p.value <= 1))
  expect_equal(spatial_tests(fit, W), tests)
})

test_that("the Hausman test equals its formula for asymmetric weights", {
  set.seed(1)
  W <- weights_knn(random_points(80), 4)
  data <- simulated_data(W, 0.4, 0.3)
  fit <- sem_ml(y ~ x1 + x2, data, W)
  influence <- solve(crossprod(model.matrix(fit)), t(model.matrix(fit)))
  spread <- sigma(fit) * influence %*% solve(diag(80) - coef(fit)[1] * as.matrix(W))
  gap <- influence %*% data$y - coef(fit)[-1]
  expected <- sum(gap * solve(tcrossprod(spread) - vcov(fit)[-1, -1], gap))
  expect_close(classical_tests(fit)$statistic[1], expected, 1e-6)
})

test_that("the default tests follow (18.9), which allows for unequal variances", {
  set.seed(1)
  W <- weights_knn(random_points(80), 4)
  w <- (as.matrix(W) + t(as.matrix(W))) / 2
  data <- simulated_data(W)
  plain <- lm(y ~ x1 + x2, data)
  e <- residuals(plain)
  r <- qr.resid(plain$qr, diag(80))
  v <- e^2 / diag(r)
  inner <- r %*% w %*% r
  score <- sum(e * w %*% e) - sum(diag(inner) * v)
  variance <- 2 * (sum(inner^2) - sum(diag(inner))^2 / 77) * sum(w^2 * tcrossprod(v)) / sum(w^2)
  a <- drop(r %*% as.matrix(W) %*% fitted(plain))
  expect_close(spatial_tests(plain, W)$statistic[c(1:3, 5)], c(
    score / sqrt(variance), score^2 / variance, (score + sum(a * e))^2 / (variance + sum(v * a^2)),
    sum(a * e)^2 / sum(v * a^2)
  ))
})

test_that("they keep their size where the classical tests do not", {
  set.seed(2)
  W <- weights_lattice(15)
  spread <- ifelse(seq_len(225) <= 45, 4, 1)
  data <- data.frame(x = rnorm(225))
  rejections <- replicate(300, {
    data$y <- sar_simulate(W, 3 * data$x, 0.3, errors = spread * rnorm(225))
    fits <- list(lm(y - 0.3 * spatial_lag(W, y) ~ x, data), sar(y ~ x, data, W))
    sapply(c(FALSE, TRUE), function(classical) {
      p <- function(fit, row) spatial_tests(fit, W, classical = classical)$p.value[row]
      mapply(p, fits, 2:1) < 0.05
    })
  })
  rates <- apply(rejections, 1:2, mean)
  expect_true(all(rates[1:2] > 0.015 & rates[1:2] < 0.085))
  expect_true(all(rates[3:4] > 0.15))
})

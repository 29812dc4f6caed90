# The mean of y and the matrix that whitens it, for the trend `mu`.
dense_process <- function(fit, w, mu) {
  n <- nrow(w)
  if (is.null(fit$curve)) {
    a <- diag(n) - spatial_parameter(fit, "rho") * w
    mean <- drop(solve(a, mu))
  } else {
    mean <- sar_simulate(w, mu, f = function(at) curve_at(fit, at), sd = 0)
    a <- diag(n) - curve_at(fit, w %*% mean, TRUE) * w
  }
  list(
    mean = mean,
    covariance = solve(crossprod((diag(n) - spatial_parameter(fit, "lambda") * w) %*% a))
  )
}

dense_trend <- function(fit, data, w) {
  x <- cbind("(Intercept)" = 1, x1 = data$x1, x2 = data$x2, lag.x1 = drop(w %*% data$x1))
  shared <- intersect(colnames(x), names(coef(fit)))
  trend <- drop(x[, shared] %*% coef(fit)[shared])
  if (!inherits(fit, "semisar_varying")) {
    return(trend + if (has_smooths(fit$frame)) smooth_terms(fit, data$u)$estimate else 0)
  }
  trend + rowSums(cbind(1, data$z) * matrix(smooth_terms(fit, data$u)$estimate, ncol = 2))
}

conditional <- function(process, y, wanted, given) {
  gain <- process$covariance[wanted, given, drop = FALSE] %*% solve(
    process$covariance[given, given]
  )
  list(
    mean = process$mean[wanted] + drop(gain %*% (y - process$mean)[given]),
    variance = diag(process$covariance[wanted, wanted] - gain %*% process$covariance[given, wanted])
  )
}

test_each_model("predictions for the same units equal the dense formulas", function(model, name) {
  W <- weights_knn(random_points(100), 4)
  w <- as.matrix(W)
  data <- simulated_data(W, 0.4, 0.3)
  fit <- model(y ~ x1 + x2, data, W, durbin = ~x1)
  guess <- function(...) suppressWarnings(predict(fit, ...))
  process <- dense_process(fit, w, dense_trend(fit, data, w))
  expect_close(guess(type = "trend"), dense_trend(fit, data, w), floor = 1)
  expect_close(guess(), process$mean, floor = 1)
  alone <- vapply(1:5, function(i) conditional(process, data$y, i, -i)$mean, numeric(1))
  expect_close(guess(type = "blup")[1:5], alone, floor = 1)
  changed <- transform(data, x1 = x1 + (1:100 == 7))
  expected <- dense_process(fit, w, dense_trend(fit, changed, w))$mean
  expect_close(guess(changed), expected, floor = 1)
  expect_close(guess(changed[100:1, ]), rev(expected), floor = 1)
  expect_close(guess(changed, W), expected, floor = 1)
  expect_close(guess(changed, W, type = "blup"), guess(changed, type = "blup"), floor = 1)
  if (!startsWith(name, "nonlinear")) {
    expect_close(
      guess(changed, type = "blup")[1:5], alone + (expected - process$mean)[1:5], floor = 1
    )
  }
})

test_each_model("predictions for new units equal the dense formulas", function(model, name) {
  W <- weights_knn(random_points(120), 5, ids = paste0("u", 1:120))
  w <- as.matrix(W)
  data <- cbind(simulated_data(W, 0.4, 0.3), key = W$ids)
  new <- sort(sample(120, 15))
  fit <- model(y ~ x1 + x2, data, W, durbin = ~x1, subset = -new)
  guess <- function(...) quietly(suppressWarnings(predict(...)))
  process <- dense_process(fit, w, suppressWarnings(dense_trend(fit, data, w)))
  expected <- conditional(process, data$y, new, -new)
  unseen <- data[new, names(data) != "y"]
  expect_close(guess(fit, unseen, W), process$mean[new], floor = 1)
  expect_close(guess(fit, unseen, W, "blup"), expected$mean, floor = 1)
  everyone <- guess(fit, data, W, "blup")
  old <- setdiff(1:120, new)
  left_out <- vapply(
    old[1:20], function(i) conditional(process, data$y, i, setdiff(old, i))$mean, 0
  )
  expect_close(everyone[c(new, old[1:20])], c(expected$mean, left_out), floor = 1)
  keyed <- model(y ~ x1 + x2, data[rev(old), ], W, durbin = ~x1, id = "key")
  expect_close(guess(keyed, unseen[15:1, ], W, "blup"), rev(expected$mean), 1e-5, floor = 1)

  half_width <- function(type, interval) {
    limits <- guess(fit, unseen, W, type, interval)
    (limits[, "upr"] - limits[, "fit"]) / qt(0.975, reference_df(fit))
  }
  variances <- list(reduced = diag(process$covariance)[new], blup = expected$variance)
  for (type in names(variances)) {
    estimation <- if (is_linear_in_columns(fit)) half_width(type, "confidence") else 0
    expect_close(
      half_width(type, "prediction")^2 - estimation^2, sigma(fit)^2 * variances[[type]], 1e-6
    )
  }
})

test_that("confidence intervals follow the delta method", {
  set.seed(1)
  W <- weights_knn(random_points(60), 4)
  w <- as.matrix(W)
  data <- simulated_data(W, 0.4, 0.3)
  fit <- quietly(sarar(y ~ x1 + x2, data, W, durbin = ~x1, subset = 1:50))
  for (type in c("trend", "reduced", "blup")) {
    gradient <- jacobian(at = coef(fit), function(p) {
      fit <- with_parameters(fit, p)
      trend <- dense_trend(fit, data, w)
      process <- dense_process(fit, w, trend)
      blup <- conditional(process, data$y, 51:60, 1:50)$mean
      list(trend = trend[51:60], reduced = process$mean[51:60], blup = blup)[[type]]
    })
    limits <- predict(fit, data[51:60, ], W, type, "confidence", level = 0.9)
    expected <- qnorm(0.95) * sqrt(diag(gradient %*% vcov(fit) %*% t(gradient)))
    expect_close(limits[, "upr"] - limits[, "fit"], expected, 1e-4)
  }
})

test_that("bases and levels come from the fit, and faults in new data are named", {
  set.seed(1)
  W <- weights_lattice(8)
  data <- simulated_data(W)
  data$ranked <- as.ordered(data$g)
  fit <- sar(y ~ poly(x1, 2) + ranked, data, W)
  few <- transform(data[2:3, ], ranked = as.character(ranked))
  expect_equal(predict(fit, few, type = "trend"), predict(fit, type = "trend")[2:3])
  expect_error(predict(fit, few), "pass a `W`")
  expect_error(predict(fit, data["x1"]), "lacks the columns `ranked`")
  expect_error(predict(fit, transform(data, ranked = "q")), "new levels \"q\"")
  data$x1[5] <- NA
  expect_error(predict(fit, data), "missing values in rows 5")
  expect_identical(which(is.na(predict(fit, data, type = "trend"))), c("5" = 5L))
  expect_identical(which(is.na(quietly(predict(fit, data, W)))), c("5" = 5L))
  expect_error(predict(fit, W = as_weights(W, "spectral")), class = "semisar_error_weights")
  expect_error(predict(fit, type = "trend", interval = "prediction"), "no prediction interval")
  expect_error(predict(fit, listw = W), "`listw`")
  smooth <- sar_varying(y ~ x2, data, W, index = ~u)
  expect_warning(
    predict(smooth, transform(data, u = u + 1)), class = "semisar_warning_extrapolation"
  )
})

test_that("a region of the same size with other links is predicted from its own weights", {
  set.seed(1)
  maps <- replicate(2, weights_knn(random_points(80), 4), simplify = FALSE)
  fit <- sar(y ~ x1, simulated_data(maps[[1]]), maps[[1]])
  other <- data.frame(x1 = rnorm(80))
  filter <- diag(80) - coef(fit)[["rho"]] * as.matrix(maps[[2]])
  expected <- solve(filter, cbind(1, other$x1) %*% coef(fit)[-1])
  expect_close(predict(fit, other, W = maps[[2]]), expected, 1e-7)
})

# Endogenous regressors, clusters and Conley's errors in the moment estimators.

endogenous_case <- function(n = 300) {
  points <- random_points(n)
  W <- weights_knn(points, 5)
  data <- data.frame(x = rnorm(n), q1 = rnorm(n), q2 = rnorm(n), shock = rnorm(n))
  data$region <- paste(ceiling(6 * points[, 1]), ceiling(5 * points[, 2]))
  data$p <- data$q1 + data$q2 + data$x / 2 + data$shock
  data$y <- sar_simulate(W, 1 + 2 * data$x - data$p, 0.4, 0.3, errors = data$shock + rnorm(n))
  list(data = data, W = W, w = as.matrix(W), points = points)
}

dense_iv <- function(y, z, h) {
  projected <- qr.fitted(qr(h), z)
  bread <- solve(crossprod(projected))
  b <- drop(bread %*% crossprod(projected, y))
  e <- drop(y - z %*% b)
  list(b = b, e = e, influence = projected %*% bread * e, classical = bread * sum(e^2))
}

set.seed(1)
case <- endogenous_case()
data <- case$data
w <- case$w
outside <- as.matrix(data[c("x", "q1", "q2")])
h <- cbind(1, outside, w %*% outside, w %*% w %*% outside)
z <- cbind(w %*% data$y, 1, data$x, data$p)
fit <- sar(y ~ x, data, case$W, endogenous = ~p, instruments = ~ q1 + q2)

test_that("two-stage least squares and its tests are the dense ones", {
  dense <- dense_iv(data$y, z, h)
  expect_close(c(coef(fit), vcov(fit)), c(dense$b, crossprod(dense$influence)))
  expect_same_fit(update(fit, . ~ x + p, endogenous = "p", estimator = "2sls"), fit)
  fit <- update(fit, se = "classical")
  expect_close(vcov(fit), dense$classical / 296)
  conditional_f <- function(j) {
    rest <- dense_iv(z[, j], z[, -j], h)$e
    sum(qr.fitted(qr(h), rest)^2) / 7 / (sum(qr.resid(qr(h), rest)^2) / 290)
  }
  control <- qr.resid(qr(h), data$p)
  wider <- dense_iv(data$y, cbind(z, control), cbind(h, control))
  tests <- summary(fit)$tests
  expect_close(tests$statistic, c(
    conditional_f(1), conditional_f(4), 300 * sum(qr.fitted(qr(h), dense$e)^2) / sum(dense$e^2),
    wider$b[5]^2 / (wider$classical[5, 5] / 295)
  ))
  expect_identical(tests$df, c(7, 7, 6, 1))
  expect_output(print(fit), "Endogenous: p; instruments: q1, q2")
})

test_that("the three models are sphet's", {
  skip_if_not_installed("sphet")
  models <- list(lag = sar, error = sar_error, sarar = sarar)
  data$lags <- h[, c(6:7, 9:10)]
  for (name in names(models)) {
    # Its error model does not lag the instruments, whatever `lag.instr` says.
    peer <- sphet::spreg(
      y ~ x, data, as_listw(case$W), endog = ~p, model = name, het = TRUE, lag.instr = TRUE,
      instruments = if (name == "error") ~ q1 + q2 + lags else ~ q1 + q2
    )
    ours <- models[[name]](y ~ x, data, case$W, endogenous = ~p, instruments = ~ q1 + q2, se = "hc")
    spatial <- seq_along(spatial_of(ours))
    expect_close(c(coef(ours)[-spatial], coef(ours)[spatial]), coef(peer), 1e-4)
    expect_close(
      c(errors_of(ours)[-spatial], errors_of(ours)[spatial]), sqrt(Matrix::diag(peer$var)), 1e-4
    )
  }
})

test_that("effects are removed from the instruments after they are lagged", {
  within <- function(x) qr.resid(qr(model.matrix(~region, data)), x)
  absorbed <- update(fit, effects = ~region)
  expect_close(coef(absorbed), dense_iv(within(data$y), within(z[, -2]), within(h[, -1]))$b)
  for (model in list(sar_error, sarar)) {
    other <- model(
      y ~ x, data, case$W, endogenous = ~p, instruments = ~ q1 + q2, effects = ~region
    )
    expect_lt(abs(coef(other)[["p"]] + 1), 3 * errors_of(other)[["p"]])
    expect_lt(utils::tail(summary(other)$tests$p.value, 1), 1e-6)
  }
})

test_that("powers and lags of an endogenous regressor are endogenous, and the rest is refused", {
  durbin <- suppressWarnings(update(fit, . ~ . + I(p^2), durbin = ~p))
  expect_identical(names(durbin$other_stages), c("p", "I(p^2)", "lag.p"))
  expect_length(predict(fit, data[c("x", "p")]), 300)
  expect_identical(nobs(quietly(update(fit, data = replace(data, "q1", list(c(NA, 1:299)))))), 299L)
  refused <- function(pattern, ...) expect_error(update(fit, ...), pattern, class = "semisar_error")
  refused("1 instrument for 2 endogenous columns", endogenous = ~ p + shock, instruments = ~q1)
  refused("0 instruments for 1 .*already holds x", instruments = ~x)
  refused("response `y`", instruments = ~ q1 + y)
  refused("go together", instruments = NULL)
  refused("moment estimator", estimator = "ml")
  refused("reproduce an endogenous", instruments = ~ I(2 * p))
  expect_error(sar_nonlinear(y ~ x, data, case$W, endogenous = ~p), "Only sar")
  data$noise <- rnorm(300)
  expect_warning(
    sar_error(y ~ x, data, case$W, endogenous = ~p, instruments = ~noise), "for p are weak"
  )
})

test_that("clusters and a cut-off give the dense covariances", {
  scores <- dense_iv(data$y, z, h)$influence
  groups <- length(unique(data$region))
  fit <- update(fit, small_sample = FALSE)
  clustered <- update(fit, cluster = ~region)
  expect_close(vcov(clustered), crossprod(rowsum(scores, data$region)) * groups / (groups - 1))
  expect_close(diff(confint(clustered)[1, ]), 2 * qt(0.975, groups - 1) * errors_of(clustered)[1])
  kernel <- pmax(1 - as.matrix(dist(case$points)) / 0.15, 0)
  expect_close(vcov(update(fit, hac_cutoff = 0.15)), t(scores) %*% kernel %*% scores)
  expect_match(summary(update(fit, cluster = ~ I(x > 0)))$advice, "only 2 clusters")
  expect_warning(update(fit, hac_cutoff = 100), "Most pairs")
  expect_error(update(fit, cluster = ~region, se = "hc"), "\"cluster\"")
  expect_error(sar(y ~ x, data, w, hac_cutoff = 1), "Pass `coords`")
  expect_error(sar(y ~ x, data, w, estimator = "ml", cluster = ~region), "bias this estimator")
})

test_that("a cut-off is in kilometres for degrees", {
  skip_if_not_installed("sf")
  degrees <- sweep(5 * case$points, 2, c(10, 55), "+")
  places <- sf::st_as_sf(as.data.frame(degrees), coords = 1:2, crs = 4326)
  kernel <- pmax(1 - unclass(sf::st_distance(places)) / 60000, 0)
  plain <- lm(y ~ x, data)
  scores <- model.matrix(plain) %*% summary(plain)$cov.unscaled * residuals(plain)
  conley <- slx(y ~ x, data, case$W, FALSE, coords = places, hac_cutoff = 60, small_sample = FALSE)
  expect_close(vcov(conley), t(scores) %*% kernel %*% scores, 1e-4)
})

test_that("GMM with clusters holds its level under shocks that whole clusters share", {
  set.seed(2)
  W <- weights_lattice(24)
  data <- data.frame(block = paste((W$coords[, 1] - 1) %/% 3, (W$coords[, 2] - 1) %/% 3))
  shared <- function() rnorm(64)[factor(data$block)] + rnorm(576)
  data$x <- shared()
  covered <- replicate(200, {
    data$y <- sar_simulate(W, data$x, lambda = 0.4, errors = shared())
    holds <- function(...) {
      limits <- confint(sar_error(y ~ x, data, W, estimator = "gmm", ...))[-2, ]
      limits[, 1] < c(0.4, 1) & c(0.4, 1) < limits[, 2]
    }
    c(holds(cluster = ~block), holds())
  })
  expect_gt(min(rowMeans(covered)[1:2]), 0.9)
  expect_lt(rowMeans(covered)[3], 0.5)
})

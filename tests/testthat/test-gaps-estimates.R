# Incomplete rows stay in the map: the estimates.

gap_case <- function(n = 140) {
  W <- weights_knn(random_points(n), 4)
  data <- simulated_data(W)
  data$y <- sar_simulate(W, 1 + data$x1 - data$x2, 0.5, errors = rnorm(n) * exp(data$z / 2))
  list(W = W, w = unname(as.matrix(W)), data = data, unit = diag(n))
}

test_that("slx() is lm() on the full lags, whatever a row lacks that is not lagged", {
  set.seed(1)
  case <- gap_case()
  data <- with_holes(transform(case$data, size = 1 + u), y = 1:30, x2 = 28:40, size = 50, g = 60:61)
  fit <- quietly(slx(y ~ x1 + x2 + g, data, case$W, durbin = ~x1, weights = size))
  data$lag.x1 <- drop(case$w %*% data$x1)
  peer <- lm(y ~ x1 + x2 + g + lag.x1, data, weights = size)
  expect_close(coef(fit), coef(peer))
  expect_identical(nobs(fit), nobs(peer))
  expect_equal(residuals(fit), residuals(peer))
  expect_equal(df.residual(fit), df.residual(peer))
  expect_close(logLik(fit), logLik(peer))
  expect_close(vcov(quietly(update(fit, estimator = "ols"))), vcov(peer), 1e-7)
  skip_if_not_installed("sandwich")
  expect_close(vcov(fit), sandwich::vcovHC(peer), 1e-7)
  expect_close(sandwich::vcovHC(fit, "HC2"), sandwich::vcovHC(peer, "HC2"), 1e-7)
  expect_close(vcov(quietly(update(fit, se = "hc"))), sandwich::vcovHC(peer, "HC0"), 1e-7)
  clustered <- sandwich::vcovCL(peer, round(20 * data$u), type = "HC0")
  expect_close(sandwich::vcovCL(fit, round(20 * data$u), type = "HC0"), clustered, 1e-7)
})

test_that("a missing lagged regressor is a free coefficient", {
  set.seed(2)
  case <- gap_case()
  holes <- seq(5, 140, 9)
  data <- with_holes(case$data, x1 = holes)
  fit <- quietly(slx(y ~ x1 + x2, data, case$W, estimator = "ols"))
  x <- zero_for_missing(cbind(data$x1, data$x2))
  peer <- lm(data$y ~ x + I(case$w %*% x) + case$unit[, holes] + case$w[, holes])
  expect_close(coef(fit), coef(peer)[1:5])
  expect_close(vcov(fit), vcov(peer)[1:5, 1:5], 1e-7)
})

test_that("the robust estimator solves the dense equations, whatever is missing", {
  set.seed(3)
  case <- gap_case()
  lags <- list(case$w)
  x <- cbind(1, case$data$x1, case$data$x2)
  unseen <- with_holes(case$data, y = sample(140, 45))
  fit <- function(model, data, ...) quietly(model(y ~ x1 + x2, data, case$W, ...))
  expect_gap_root(fit(sar, unseen), unseen$y, x, lags)
  expect_gap_root(fit(sarar, unseen), unseen$y, x, lags)
  expect_gap_root(fit(sar_error, unseen), unseen$y, x, list(), m = case$w)
  expect_gap_root(
    fit(sar, unseen, effects = ~g), unseen$y, x[, -1], lags, dense_dummies(unseen, ~g)
  )

  mixed <- with_holes(case$data, y = 1:12, x1 = 10:22)
  own <- case$unit[, 13:22]
  expect_gap_root(
    fit(sar, mixed), replace(mixed$y, 10:12, 0), x, lags,
    cbind(own, case$unit[, 10:12], case$w[, 10:12])
  )
  expect_gap_root(
    fit(sdm, mixed), replace(mixed$y, 10:12, 0), cbind(x, case$w %*% x[, -1]), lags,
    cbind(case$unit[, 10:22], case$w[, 10:22])
  )
})

test_that("so it does with case weights and with several matrices", {
  set.seed(4)
  case <- gap_case()
  x <- cbind(1, case$data$x1, case$data$x2)
  data <- with_holes(transform(case$data, size = exp(z)), y = 1:20, size = 21:24)
  s <- sqrt(replace(data$size, 21:24, stats::quantile(data$size, 0.5, TRUE, type = 1)))
  weighted <- quietly(sar(y ~ x1 + x2, data, case$W, weights = size))
  expect_gap_root(weighted, s * data$y, s * x, list(rescaled(case$w, s)), case$unit[, 21:24])

  other <- weights_knn(random_points(140), 3)
  several <- quietly(sar(y ~ x1 + x2, data, weights_set(a = case$W, b = other)))
  expect_gap_root(several, data$y, x, list(case$w, unname(as.matrix(other))))
})

test_that("no estimate depends on the stand-ins", {
  set.seed(5)
  case <- gap_case()
  data <- with_holes(case$data, y = c(1:8, 20), x1 = 15:24, g = 30)
  models <- alist(
    sar(y ~ x1 + g, data, case$W), sdm(y ~ x1 + g, data, case$W), sarar(y ~ x1, data, case$W),
    sdm(y ~ x1, data, case$W, estimator = "ml"), sarar(y ~ x1, data, case$W, estimator = "ml")
  )
  for (model in models) {
    fit <- quietly(eval(model))
    moved <- fit
    moved$frame$gaps$filled[c(1:8, 20)] <- moved$frame$gaps$filled[c(1:8, 20)] + rnorm(9)
    change <- replace(numeric(140), 15:24, rnorm(10))
    moved$frame$x[, "x1"] <- moved$frame$x[, "x1"] + change
    if (has_durbin(fit$frame$design)) {
      moved$frame$x[, "lag.x1"] <- moved$frame$x[, "lag.x1"] + case$w %*% change
    }
    refit <- refitted_by(moved, fit$estimator)
    expect_lt(max(abs(coef(refit) - coef(fit)) / errors_of(fit)), 0.01)
  }
})

test_that("the likelihood has the within score, and is its integral", {
  set.seed(6)
  case <- gap_case()
  data <- with_holes(case$data, y = 1:6, x1 = 5:20)
  fit <- quietly(sar(y ~ x1 + x2, data, case$W, estimator = "ml"))
  x <- cbind(1, case$data$x1, data$x2)
  absorbed <- independent_part(cbind(case$unit[, 1:20], case$w[, 1:6]))
  q <- diag(140) - absorbed %*% solve(crossprod(absorbed), t(absorbed))
  df <- 140 - ncol(absorbed)
  trace <- Vectorize(function(rho) sum(q * (case$w %*% solve(diag(140) - rho * case$w))))
  adjusted <- function(rho) {
    e <- lm.fit(q %*% x, q %*% (case$data$y - rho * case$w %*% case$data$y))$residuals
    -df / 2 * (log(2 * pi * sum(e^2) / df) + 1) - integrate(trace, 0, rho)$value
  }
  best <- optimise(adjusted, c(0, 0.9), maximum = TRUE, tol = 1e-8)
  expect_close(coef(fit)[["rho"]], best$maximum, 1e-5)
  expect_close(logLik(fit), best$objective, 1e-4)
  expect_identical(attr(logLik(fit), "nobs"), as.double(df))
})

test_that("a robust fit has the likelihood of the responses that were seen", {
  set.seed(7)
  case <- gap_case()
  data <- with_holes(case$data, y = sample(140, 40))
  seen <- !is.na(data$y)
  x <- cbind(1, data$x1, data$x2)
  marginal <- function(rho) {
    inverse <- solve(diag(140) - rho * case$w)[seen, ]
    root <- chol(tcrossprod(inverse))
    white <- backsolve(root, cbind(data$y[seen], inverse %*% x), transpose = TRUE)
    e <- lm.fit(white[, -1], white[, 1])$residuals
    -50 * (log(2 * pi * mean(e^2)) + 1) - sum(log(diag(root)))
  }
  best <- optimise(marginal, c(0, 0.9), maximum = TRUE, tol = 1e-8)
  expect_close(logLik(quietly(sar(y ~ x1 + x2, data, case$W))), best$objective, 1e-6)
})

test_that("two-stage least squares absorbs the same columns", {
  set.seed(8)
  case <- gap_case()
  data <- with_holes(case$data, y = 1:10)
  fit <- allowing_weak(quietly(sar(y ~ x1 + x2, data, case$W, estimator = "2sls")))
  absorbed <- independent_part(cbind(case$unit[, 1:10], case$w[, 1:10]))
  x <- cbind(1, data$x1, data$x2)
  y <- zero_for_missing(data$y)
  lagged <- lm.fit(cbind(dense_instruments(x, case$w), absorbed), case$w %*% y)$fitted.values
  expect_close(coef(fit), lm.fit(cbind(lagged, x, absorbed), y)$coefficients[1:4], 1e-7)
})

test_that("a row that a panel lacks is a row of missing values", {
  set.seed(9)
  W <- weights_knn(random_points(40), 4)
  whole <- simulated_panel(W, 5)
  blank <- with_holes(whole, y = 1:12, x1 = 1:12, x2 = 1:12)
  for (options in list(list(effects = ~ id + year), list(random = TRUE), list(dynamic = TRUE))) {
    fit <- function(data) do.call(fit_gaps, c(list(sar, data, W), options))
    expect_close(coef(fit(whole[-(1:12), ])), coef(fit(blank)), 2e-3, floor = 0.1)
  }
  w <- dense_stacked(whole, W)
  expect_gap_root(
    fit_gaps(sar, whole[-(1:12), ], W, effects = ~id), whole$y, cbind(whole$x1, whole$x2), list(w),
    cbind(dense_dummies(whole, ~id), diag(200)[, 1:12], w[, 1:12])
  )
})

test_that("random effects beside gaps are generalised least squares at their variances", {
  set.seed(10)
  W <- weights_knn(random_points(60), 4)
  whole <- simulated_panel(W, 4, shock = 0)
  fit <- fit_gaps(sar, with_holes(whole, y = 1:6, x1 = 5:20), W, random = TRUE)
  w <- dense_stacked(whole, W)
  same_unit <- outer(whole$id, whole$id, "==")
  root <- chol(diag(240) + (fit$unit_sigma / sigma(fit))^2 * same_unit)
  columns <- cbind(1, whole$x1, whole$x2, diag(240)[, 1:20], w[, 1:6])
  target <- whole$y - coef(fit)[["rho"]] * w %*% whole$y
  white <- backsolve(root, cbind(target, columns), transpose = TRUE)
  expect_close(coef(fit)[-1], lm.fit(white[, -1], white[, 1])$coefficients[1:3], 1e-6)
  complete <- fit_gaps(sar, whole, W, random = TRUE)
  expect_close(c(fit$unit_sigma, sigma(fit)), c(complete$unit_sigma, sigma(complete)), 0.15)
})

test_that("a dynamic panel may have entry, exit and gaps", {
  set.seed(11)
  W <- weights_knn(random_points(36), 4)
  whole <- simulated_panel(W, 6, tau = 0.3, eta = 0.1)
  absent <- with(whole, id %in% W$ids[1:4] & year < 2003 | id %in% W$ids[5:8] & year > 2004 |
                   id %in% W$ids[9:10] & year == 2004)
  data <- whole[!absent, ]
  fit <- fit_panel(sar, data, W, effects = ~id, dynamic = TRUE)
  lags <- dense_time_lags(data, W)
  starts <- rowSums(lags$tau) == 0
  absorbed <- cbind(dense_dummies(data, ~id), diag(nrow(data))[, starts])
  expect_gap_root(fit, data$y, cbind(data$x1, data$x2), lags, absorbed)
  expect_identical(nobs(fit), sum(!starts))

  by_period <- lapply(split(data$id, data$year), function(ids) {
    as_weights(as.matrix(W)[ids, ids], "row")
  })
  expect_close(coef(fit_gaps(sar, data, by_period, effects = ~id, dynamic = TRUE)), coef(fit), 1e-5)

  unseen <- with_holes(whole, y = which(whole$year > 2001)[1:12])
  expect_gap_root(
    fit_gaps(sar, unseen, W, effects = ~id, dynamic = TRUE), unseen$y, cbind(whole$x1, whole$x2),
    dense_time_lags(whole, W), cbind(dense_dummies(whole, ~id), diag(216)[, whole$year == 2001])
  )
})

test_that("with a quarter of a large map incomplete, every model finds the truth", {
  set.seed(12)
  W <- weights_knn(random_points(3000), 3)
  data <- data.frame(x = rnorm(3000), z = rnorm(3000), u = runif(3000))
  data$y <- sar_simulate(W, data$x + data$z, 0.6, errors = rnorm(3000) * exp(data$x / 2))
  for (name in c("y", "x")) {
    holed <- replace(data, name, list(replace(data[[name]], runif(3000) < 0.25, NA)))
    rows <- lapply(list(
      sar(y ~ x + z, holed, W), sdm(y ~ x + z, holed, W), sar_nonlinear(y ~ x + z, holed, W),
      sar_varying(y ~ z, holed, W, ~x, ~u)
    ), function(fit) shown_coefficients(fit)[1, ]) |> quietly()
    rows <- do.call(rbind, rows)
    expect_lt(max(abs(rows$estimate - 0.6) / rows$std.error), 3.5)
    expect_lt(max(rows$std.error), 0.04)
  }
})

test_that("beside gaps, a regressor that is constant over time leaves random effects stable", {
  set.seed(7)
  map <- weights_lattice(7)
  long <- simulated_panel(map)
  long$fixed <- ave(long$x1, long$id)
  long$y[c(3, 60, 111)] <- NA
  sigma_of <- function(rows) {
    formula <- y ~ x1 + fixed
    quietly(sar(formula, long[rows, ], map, id = "id", time = "year", random = TRUE))$unit_sigma
  }
  expect_close(sigma_of(rev(seq_len(nrow(long)))), sigma_of(seq_len(nrow(long))), 1e-7)
})

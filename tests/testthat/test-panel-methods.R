set.seed(7)
W <- weights_knn(random_points(30), 4)
long <- simulated_panel(W, 5, lambda = 0.3, tau = 0.3, shock = 0)
w <- dense_stacked(long, W)
one <- diag(nrow(long))

test_that("fixed effects are the coefficients of their dummies", {
  fit <- fit_panel(sarar, long, W, effects = ~ id + year)
  b <- one - coef(fit)[["lambda"]] * w
  x <- model.matrix(~ 0 + x1 + x2 + factor(id, W$ids) + factor(year), long)
  expected <- qr.coef(qr(b %*% x), b %*% (long$y - coef(fit)[["rho"]] * w %*% long$y))
  expect_close(c(fixef(fit)$id[W$ids], fixef(fit)$year[-1]), expected[-(1:2)], 1e-6)
  expect_close(predict(fit), solve(one - coef(fit)[["rho"]] * w, x %*% expected), 1e-6)
})

test_that("intervals allow for the estimated effects, as with their dummies", {
  new <- transform(long, x1 = x1 + z)
  fit <- fit_panel(slx_ols, long, W, effects = ~ id + year, durbin = FALSE)
  plain <- lm(y ~ x1 + x2 + id + factor(year), long)
  for (interval in c("confidence", "prediction")) {
    expect_close(
      predict(fit, new, interval = interval), predict(plain, new, interval = interval), 1e-6
    )
  }
  fit <- fit_panel(sar_ml, long, W, effects = ~id)
  d <- dense_dummies(long, ~id)
  inverse <- function(p) solve(one - p[1] * w)
  gradient <- jacobian(function(p) {
    rest <- long$y - p[1] * w %*% long$y - p[2] * long$x1 - p[3] * long$x2
    inverse(p) %*% (p[2] * new$x1 + p[3] * new$x2 + d %*% crossprod(d, rest))
  }, coef(fit))
  variances <- rowSums(gradient %*% vcov(fit) * gradient) +
    rowSums((sigma(fit) * inverse(coef(fit)) %*% d)^2)
  limits <- predict(fit, new, interval = "confidence")
  expect_close(limits[, "upr"] - limits[, "fit"], qnorm(0.975) * sqrt(variances), 1e-4)
})

test_that("a new period is predicted from the units' effects, and unknown levels are refused", {
  past <- long[long$year < 2005, ]
  future <- long[long$year == 2005, ]
  block <- dense_stacked(future, W)
  trend <- function(fit) coef(fit)[["x1"]] * future$x1 + coef(fit)[["x2"]] * future$x2
  reduced <- function(fit, mean) solve(diag(30) - coef(fit)[["rho"]] * block, mean)
  fit <- fit_panel(sar, past, W, effects = ~id)
  expect_close(predict(fit, future), reduced(fit, trend(fit) + fixef(fit)$id[future$id]))
  fit <- fit_panel(sar, past, W, random = TRUE)
  expect_close(
    predict(fit, future), reduced(fit, coef(fit)[2] + trend(fit) + ranef(fit)[future$id])
  )
  fit <- fit_panel(sar, past, W, effects = ~id, dynamic = TRUE)
  last <- past$y[match(paste(future$id, 2004), paste(past$id, past$year))]
  carried <- coef(fit)[["tau"]] * last + coef(fit)[["eta"]] * block %*% last
  expected <- reduced(fit, trend(fit) + fixef(fit)$id[future$id] + carried)
  expect_close(predict(fit, future[names(future) != "y"]), expected)
  both <- rbind(future, transform(future, year = 2006))
  expect_close(predict(fit, both, interval = "prediction")[1:30, 1], expected)
  expect_error(
    predict(fit, both[names(both) != "y"]), "one period at a time", class = "semisar_error_data"
  )
  expect_identical(unname(is.na(predict(fit, past))), past$year == 2001)
  fit <- fit_panel(sar, past, W, effects = ~ id + year)
  expect_error(predict(fit, future), "levels of `year`", class = "semisar_error_data")
})

test_that("intervals with random effects are those of the best linear predictor", {
  fit <- fit_panel(slx_ols, long, W, random = TRUE, durbin = FALSE)
  both <- cbind(1, long$x1, long$x2, outer(long$id, W$ids, "=="))
  precision <- crossprod(both) / sigma(fit)^2 + diag(rep(c(0, fit$unit_sigma^-2), c(3, 30)))
  limits <- predict(fit, interval = "confidence")
  expect_close(
    limits[, 3] - limits[, 1], qnorm(0.975) * sqrt(rowSums(both %*% solve(precision) * both)), 1e-6
  )
})

test_that("simulations have the moments of the fitted process", {
  fit <- fit_panel(sar, long, W, effects = ~ id + year, dynamic = TRUE)
  later <- long[long$year > 2001, ]
  p <- as.list(coef(fit))
  block <- dense_stacked(later, W)
  lag <- outer(later$id, later$id, "==") * outer(later$year - 1, later$year, "==")
  first <- (later$year == 2002) * long$y[match(paste(later$id, 2001), paste(long$id, long$year))]
  carry <- p$tau * diag(120) + p$eta * block
  mean <- p$x1 * later$x1 + p$x2 * later$x2 + fixef(fit)$id[later$id] +
    fixef(fit)$year[paste(later$year)]
  set.seed(1)
  shocks <- mean + carry %*% first + rnorm(120, sd = sigma(fit))
  expect_close(
    simulate(fit, seed = 1), solve(diag(120) - p$rho * block - carry %*% lag, shocks), 1e-7
  )
  fit <- fit_panel(slx, long, W, random = TRUE, durbin = FALSE)
  draws <- as.matrix(simulate(fit, 2000, seed = 1))
  expect_close(mean(cov(t(draws))[outer(long$id, long$id, "==") & !one]), fit$unit_sigma^2, 0.03)
  expect_lt(max(abs(rowMeans(draws) - cbind(1, long$x1, long$x2) %*% coef(fit))), 0.2)
})

test_that("long-run impacts and their errors follow the dense steady state", {
  block <- as.matrix(W)
  for (model in list(sdm, slx, sar_error)) {
    fit <- fit_panel(model, long, W, effects = ~ id + year, dynamic = TRUE)
    steady <- function(p, settled) {
      value <- function(name) sum(p[names(coef(fit)) == name])
      feedback <- value("rho") * block + settled * (value("tau") * diag(30) + value("eta") * block)
      dense_impact_matrix(feedback, block, value("x1"), value("lag.x1"))
    }
    for (horizon in c("short", "long")) {
      averages <- function(p) averages_of(steady(p, horizon == "long"))
      table <- impacts(fit, horizon = horizon)[1:3, ]
      gradient <- jacobian(averages, coef(fit))
      expect_close(table$estimate, averages(coef(fit)), floor = 1e-3)
      expect_close(table$std.error, sqrt(diag(gradient %*% vcov(fit) %*% t(gradient))), 1e-5, 1e-3)
      expect_output(print(table), paste0(horizon, "-run"), ignore.case = TRUE)
    }
    expect_close(unit_impacts(fit, "long")$emitted[1:30], colSums(steady(coef(fit), TRUE)))
    expect_close(impact_matrix(fit, "x1", horizon = "long"), steady(coef(fit), TRUE), floor = 1)
  }
})

test_that("long-run limits are the values at which a test of the ratio just rejects", {
  set.seed(1)
  longer <- simulated_panel(W, 20, tau = 0.3)
  fit <- fit_panel(sdm_ml, longer, W, effects = ~ id + year, dynamic = TRUE)
  is <- function(...) names(coef(fit)) %in% c(...)
  statistic <- function(value) {
    weights <- is("x1", "lag.x1") + value * is("rho", "tau", "eta")
    (sum(weights * coef(fit)) - value) / sqrt(drop(weights %*% vcov(fit) %*% weights))
  }
  at_limits <- function(row) c(statistic(row$conf.low), statistic(row$conf.high))
  for (variables in list(NULL, "x1")) {
    total <- impacts(fit, horizon = "long", variables = variables)[3, ]
    expect_close(total$statistic, statistic(0), 1e-5)
    expect_close(at_limits(total), qnorm(c(0.975, 0.025)), 1e-5)
    half <- tidy(rbind(impacts(fit), total), conf.level = 0.5)[7, ]
    expect_close(at_limits(half), qnorm(c(0.75, 0.25)), 1e-5)
  }
  fit$parameters$covariance <- 400 * fit$parameters$covariance
  loose <- impacts(fit, orders = 0:1, horizon = "long")
  expect_true(any(is.infinite(c(loose$conf.low, loose$conf.high))))
  expect_true(all(loose$conf.low <= loose$estimate & loose$estimate <= loose$conf.high))
  withr::local_pdf(NULL)
  expect_invisible(plot(loose))
})

test_that("tests on within residuals are those of a regression with the dummies", {
  fit <- fit_panel(slx_ols, long, W, effects = ~ id + year, durbin = FALSE)
  tests <- classical_tests(fit)
  plain <- classical_tests(lm(y ~ x1 + x2 + id + factor(year), long), w)
  expect_close(attr(tests, "moran"), attr(plain, "moran"))
  q <- qr.resid(qr(dense_dummies(long, ~ id + year)), one)
  inner <- q %*% w %*% q
  e <- residuals(fit)
  score <- sum(e * w %*% e) / (sum(e^2) / 116) - sum(diag(inner))
  variance <- sum(inner^2) + sum(inner * t(inner)) - 2 * sum(diag(inner))^2 / 116
  expect_close(tests$statistic[tests$test == "LM error"], score^2 / variance, 1e-6)
  expect_equal(classical_tests(fit, as.matrix(W)), tests)
})

test_that("the summary says where random effects are related to the regressors", {
  set.seed(8)
  grid <- weights_lattice(15, 15)
  fit <- fit_panel(sar, simulated_panel(grid, 3), grid, random = TRUE, effects = ~year)
  advice <- grep("related to the regressors", summary(fit)$advice, value = TRUE)
  expect_match(advice, "random = FALSE, effects = ~id + year", fixed = TRUE)
})

test_that("varying coefficients beside effects are a regression on splines", {
  skip_if_not_installed("splines")
  data <- transform(long, y = y + sin(3 * u) * z)
  fit <- fit_panel(
    varying_ml, data, W, varying = ~z, index = ~u, bandwidth = 0.5, effects = ~ id + year,
    se = "cluster"
  )
  basis <- function(u) splines::bs(u, knots = mean(range(long$u)), Boundary.knots = range(long$u))
  data$b <- basis(data$u)
  plain <- fit_panel(
    sar_ml, data, W, effects = ~ id + year, se = "cluster", formula = y ~ x1 + x2 + b + z + z:b
  )
  expect_close(vcov(fit), vcov(plain)[1:3, 1:3], 1e-6)
  at <- c(0.2, 0.7)
  rows <- cbind(1, basis(at))
  band <- smooth_terms(fit, at)[3:4, ]
  expect_close(band$estimate, rows %*% coef(plain)[8:12], 1e-6)
  expect_close(band$std.error, sqrt(diag(rows %*% vcov(plain)[8:12, 8:12] %*% t(rows))), 1e-6)
  expect_lt(abs(mean(smooth_terms(fit, long$u)$estimate[1:150])), 1e-10)
  averages <- function(p) {
    averages_of(dense_impact_matrix(p[1] * w, w, drop(cbind(1, basis(long$u)) %*% p[8:12])))
  }
  gradient <- jacobian(averages, coef(plain))
  table <- impacts(fit)[7:9, ]
  expect_close(table$estimate, averages(coef(plain)), 1e-6)
  expect_close(table$std.error, sqrt(diag(gradient %*% vcov(plain) %*% t(gradient))), 1e-4)
  expect_close(predict(fit), predict(plain), 1e-6)
  set.seed(1)
  constant <- fit_panel(sar_ml, data, W, effects = ~ id + year, formula = y ~ x1 + x2 + b + z)
  test <- glr_test(fit, "constant", 19, "z")
  expect_close(test$statistic, logLik(plain) - logLik(constant), 0.01)
  expect_length(glr_test(fit, B = 19)$replicates, 19)
})

test_that("a curved feedback beside effects is recovered, and found to be curved", {
  set.seed(9)
  grid <- weights_lattice(25, 25)
  effect <- rnorm(625)
  data <- do.call(rbind, lapply(1:4, function(year) {
    x1 <- rnorm(625) + effect
    y <- sar_simulate(grid, effect + x1 + year / 4, f = function(v) 0.8 * tanh(v))
    data.frame(id = 1:625, year, x1, y)
  }))
  fit <- fit_panel(sar_nonlinear, data, grid, effects = ~ id + year, formula = y ~ x1)
  band <- smooth_terms(fit, -1:2, derivative = TRUE)
  expect_lt(max(abs(band$estimate - 0.8 / cosh(-1:2)^2) / band$std.error), 3)
  expect_lt(abs(coef(fit) - 1) / errors_of(fit), 3)
  expect_lt(linearity_test(fit)$p.value, 0.01)
  expect_lt(linearity_test(fit, B = 99)$p.value, 0.02)
  lagged <- spatial_lag(dense_stacked(transform(data, id = paste(id)), grid), data$y)
  parts <- predict(fit, type = "trend") + smooth_terms(fit, lagged)$estimate
  expect_close(parts, fitted(fit), 1e-7, floor = 1)
})

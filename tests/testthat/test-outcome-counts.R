# Counts whose rates are not lognormal, suppressed counts, and limits that differ by row.

set.seed(6)
W <- weights_lattice(25)
data <- outcome_data(W)
data$mean <- exp(1.5 + sar_simulate(W, 0.4 * data$x, rho = 0.3, sd = 0))
counts <- function(formula, ...) sar(formula, data, W, family = "poisson", ...)

test_that("fitted counts and their impacts follow the data, however skewed the rates", {
  data$skewed <- rnbinom(625, size = 0.2, mu = data$mean)
  fit <- sar(skewed ~ x, data, W, family = "poisson")
  expect_gt(mean(predict(fit)), 1.5 * mean(data$skewed))
  expect_close(mean(fitted(fit)), mean(data$skewed), 0.01)
  expect_close(fitted(fit) + residuals(fit), data$skewed, 1e-10, 1)
  total <- coef(fit)[["x"]] / (1 - coef(fit)[["rho"]])
  expect_close(impacts(fit)$estimate[3], mean(fitted(fit)) * total)
  rate <- function(power, i) {
    given <- lapply(fit$conditional, `[`, i)
    z <- seq(-25, 9, 0.002)
    prior <- dnorm(z, given$means, sqrt(given$variances))
    sum(exp(power * z) * dpois(data$skewed[i], exp(z)) * prior)
  }
  expect_close(fitted(fit)[1:5], sapply(1:5, function(i) rate(1, i) / rate(0, i)), 1e-5)
})

test_that("the summary tests the zeros and the dispersion", {
  p_values <- function(y) {
    data$y <- y
    summary(sar(y ~ x, data, W, family = "poisson"))$tests$p.value[2:3]
  }
  rates <- data$mean * exp(rnorm(625, sd = 0.4))
  expect_gt(min(p_values(rpois(625, rates))), 0.001)
  expect_lt(p_values(rpois(625, rates) * (runif(625) > 0.3))[1], 1e-4)
  expect_lt(p_values(rpois(625, 5 * data$mean * exp(rnorm(625, sd = 2 / data$mean))))[2], 1e-4)
  expect_match(summary(counts(count * (trials %% 3 > 0) ~ x))$advice, "more zeros", all = FALSE)
})

test_that("impacts in per cent are those on the log of the rate", {
  fit <- counts(count ~ x + offset(log(size)) + log(size), durbin = ~x)
  b <- coef(fit)
  w <- as.matrix(W)
  inverse <- solve(diag(625) - b[["rho"]] * w)
  table <- impacts(fit, type = "percent", variables = FALSE)
  slopes <- inverse %*% (b[["x"]] * diag(625) + b[["lag.x"]] * w)
  expect_close(table$estimate[1:3], 100 * averages_of(slopes), 1e-5)
  gradient <- 100 * c(b[["x"]] + b[["lag.x"]], 0, 1 - b[[1]], 0, 1 - b[[1]]) / (1 - b[[1]])^2
  expect_close(table$std.error[3], sqrt(gradient %*% vcov(fit) %*% gradient), 1e-5)
  by_order <- impacts(fit, 0:2, type = "percent", variables = FALSE)
  expect_close(sum(by_order$estimate[1:4]), table$estimate[1])
  expect_close(
    impacts(fit, type = "percent", variables = "size")$estimate[3],
    100 * b[["log(size)"]] * mean(inverse %*% (1 / data$size)), 1e-4
  )
  expect_output(print(table), "in per cent")
})

test_that("suppressed counts and limits by row have the likelihood of their ranges", {
  z <- seq(-8, 8, 0.1)
  for (least in 0:1) {
    data$shown <- ifelse(data$count < least, 0, clamped(data$count, c(4, 15)))
    fit <- slx(shown ~ x + offset(log(size)), data, W, FALSE, family = "poisson", censor = c(4, 15))
    from <- ifelse(data$shown == 4, least, data$shown)
    to <- ifelse(data$shown == 15, Inf, data$shown)
    dense <- dense_maximum(at = tidy(fit)$estimate, scales = tidy(fit)$std.error, function(b) {
      rates <- data$size * exp(outer(b[1] + b[2] * data$x, b[3] * z, "+"))
      sum(log((ppois(to, rates) - ppois(from - 1, rates)) %*% dnorm(z) * 0.1))
    })
    expect_lt(max(abs(dense$step)), 0.01)
    expect_close(logLik(fit), dense$value, 1e-6)
    is_possible <- unlist(simulate(fit, seed = 1)) %in% c(if (least == 1) 0, 4:15)
    expect_true(all(is_possible))
  }
  skip_if_not_installed("survival")
  data$top <- ifelse(data$g == "a", Inf, data$size / 4)
  data$capped <- pmin(data$z, data$top)
  fit <- slx(capped ~ x, data, W, FALSE, family = "tobit", censor = ~ cbind(-Inf, top))
  peer <- survival::survreg(survival::Surv(capped, capped < top) ~ x, data, dist = "gaussian")
  expect_close(c(coef(fit), sigma(fit), logLik(fit)), c(coef(peer), peer$scale, logLik(peer)), 1e-5)
  expect_identical(coef(update(fit, censor = cbind(-Inf, data$top))), coef(fit))
  expect_close(predict(fit, transform(data, top = Inf)), predict(peer), 1e-5, 1)
  uncensored <- mean(pnorm(data$top, predict(peer), peer$scale))
  expect_close(impacts(fit)$estimate[1], coef(peer)[["x"]] * uncensored, 1e-5)
})

test_that("limits that cannot be read are refused with the remedy", {
  refused <- function(call, pattern) expect_error(quietly(call), pattern, class = "semisar_error")
  refused(counts(ifelse(count < 5, NA, count) ~ x, censor = c(5, Inf)), "Record a suppressed count")
  refused(counts(count ~ x, censor = c(4, Inf)), "within `censor")
  refused(counts(pmax(count, 4) ~ x, censor = c(4.5, Inf)), "whole numbers")
  refused(sar(censored ~ x, data, W, family = "tobit", censor = ~size), "cbind")
  refused(sar(censored ~ x, data, W, family = "tobit", censor = ~ cbind(x, 1.5)), "below the upper")
})

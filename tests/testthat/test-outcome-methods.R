# What is done with a fit of a limited outcome, against dense formulas.

set.seed(2)
W <- weights_knn(random_points(90), 4)
w <- unname(as.matrix(W))
data <- outcome_data(W)

# E(y) of the last class if the data were `changed`.
expected_at <- function(kind, fit, changed, values = fit$parameters$values) {
  fit <- with_parameters(fit, values)
  latent <- dense_latent(fit, w, values, model.matrix(fit, data = changed))
  dense_expectation(kind, fit, latent$mean, diag(latent$covariance), changed$size)
}

# The same, but that a count is in proportion to its rate given the data.
impacted_at <- function(kind, fit, changed, ...) {
  expected <- expected_at(kind, fit, changed, ...)
  if (kind == "poisson") expected * fitted(fit) / expected_at(kind, fit, data, ...) else expected
}

for (kind in names(outcome_calls)) for (model in c("sdm", "sar_error")) {
  test_that(paste("impacts and predictions are those of the dense model:", kind, model), {
    fit <- fit_outcome(kind, data, W, match.fun(model), durbin = TRUE)
    change <- function(name, low, high, rows = TRUE, ...) {
      at <- function(values) replace(data, name, list(replace(data[[name]], rows, values[rows])))
      impacted_at(kind, fit, at(high), ...) - impacted_at(kind, fit, at(low), ...)
    }
    slope <- function(...) change("x", data$x - 0.02, data$x + 0.02, ...) / 0.04
    level <- function(...) change("g", rep("a", 90), rep("b", 90), ...)
    expect_close(last_class(predict(fit)), expected_at(kind, fit, data), 1e-5, 0.01)

    suffix <- if (kind == "ordered") ", class = high"
    units <- unit_impacts(fit)
    table <- last_class(impacts(fit, se = "delta"))
    for (term in c("x", "gb")) {
      effect <- if (term == "x") slope else level
      rows <- units[units$term == paste0(term, suffix), ]
      column <- impact_matrix(fit, paste0(term, suffix), 7)
      expect_close(column, effect(7), 1e-3, 0.1)
      expect_close(rows$received, effect(), 2e-3, 0.1)
      expect_close(rows$direct[7], column[7])
      expect_close(rows$emitted[7], sum(column), if (term == "x") 1e-8 else 0.1, 0.1)
      expect_close(table$estimate[table$term == term][-2], colMeans(rows[c("direct", "received")]))
    }
    by_variable <- last_class(impacts(fit, variables = TRUE, se = "delta"))
    expect_close(
      by_variable[1:9, c("estimate", "std.error")], table[c("estimate", "std.error")], 1e-5, 0.01
    )

    errors <- tidy(fit)$std.error
    gradient <- vapply(seq_along(errors), FUN.VALUE = 0, function(j) {
      step <- 1e-4 * errors * (seq_along(errors) == j)
      mean(level(values = fit$parameters$values + step) - level()) / step[j]
    })
    noise <- (kind == "poisson") * table$estimate[6]^2 / sum(data$count)
    expect_close(
      table$std.error[6], sqrt(gradient %*% fit$parameters$covariance %*% gradient + noise), 2e-3
    )
    moved <- transform(data, x = x + (g == "a"))
    expect_close(
      last_class(counterfactual(fit, moved))$estimate,
      impacted_at(kind, fit, moved) - impacted_at(kind, fit, data), 1e-5, 0.1
    )
  })
}

test_that("impacts at given values, by group, and of an exposure follow the predictions", {
  fit <- fit_outcome("poisson", data, W, terms = y ~ x * g + I(x^2))
  slope <- function(name, ...) {
    at <- transform(data, ...)
    moved <- function(by) predict(fit, replace(at, name, at[[name]] + by))
    (moved(1e-5) - moved(-1e-5)) / 2e-5 * fitted(fit) / predict(fit)
  }
  total <- function(...) with(impacts(fit, se = "delta", ...), estimate[effect == "total"])
  held <- factor("b", levels(data$g))
  expect_close(
    total(variables = "x", at = list(x = 1, g = "b")), mean(slope("x", x = 1, g = held)), 1e-6
  )
  expect_close(total(variables = "x", by = ~g), tapply(slope("x"), data$g, mean), 1e-6)
  expect_close(
    impacts(fit, variables = "size")$estimate, c(1, 0, 1) * mean(slope("size")), 1e-6, 1e-6
  )
})

test_that("percentile limits are those of many plain draws, and use no random numbers", {
  fit <- fit_outcome("probit", data, W, terms = y ~ x)
  set.seed(1)
  state <- .Random.seed
  table <- impacts(fit)
  expect_identical(.Random.seed, state)
  draws <- coef(fit) + t(chol(vcov(fit))) %*% matrix(rnorm(3 * 6000), 3)
  totals <- apply(draws[, draws[1, ] < 0.999], 2, function(values) {
    latent <- dense_latent(fit, w, setNames(values, names(coef(fit))), fit$frame$x)
    scale <- sqrt(diag(latent$covariance))
    mean(dnorm(latent$mean / scale) / scale) * values[3] / (1 - values[1])
  })
  # A 2.5% point of 6,000 draws has an error of about 0.04 standard deviations.
  for (level in c(0.95, 0.8)) {
    limits <- quantile(totals, (1 + c(-level, level)) / 2)
    expect_close(confint(table, 3, level), limits, 0.15 * sd(totals), 1)
  }
  expect_gt(table$conf.high[3] - table$estimate[3], table$estimate[3] - table$conf.low[3])
  expect_close(confint(table, 2, 1 - table$p.value[2])[1], 0, 1e-8, 1)
  expect_close(sqrt(diag(vcov(table))), table$std.error)
})

test_that("predictions given the other responses are those of the dense cavities", {
  fit <- fit_outcome("probit", data, W)
  latent <- dense_latent(fit, w)
  ends <- cbind(ifelse(data$binary, 0, -Inf), ifelse(data$binary, Inf, 0))
  cavities <- dense_propagation(latent$mean, latent$covariance, function(i, z) 1, ends)$cavities
  expect_close(predict(fit, type = "blup"), pnorm(cavities[, 1] / sqrt(cavities[, 2])), 1e-5, 0.1)
  expect_equal(fitted(fit), predict(fit, type = "blup"))
  expect_close(predict(fit, type = "link"), latent$mean, 1e-8, 1)
})

for (kind in names(outcome_calls)) {
  test_that(paste("new units are predicted as kept ones are, and every method runs:", kind), {
    gaps <- data
    gaps[c(5, 50, 70), c("binary", "class", "censored", "count", "successes")] <- NA
    kept <- fit_outcome(kind, gaps, W, id = "id", missing_response = "keep")
    dropped <- fit_outcome(kind, gaps, W, id = "id")
    dropped <- replace(with_parameters(dropped, kept$parameters$values), "sigma", kept$sigma)
    for (type in c("reduced", "blup")) {
      expect_close(
        last_class(quietly(predict(dropped, data[c(70, 5, 50), ], W, type))),
        last_class(predict(kept, type = type))[c(70, 5, 50)], 1e-5, 0.1
      )
    }
    draws <- simulate(kept, 4000, seed = 1)
    numbers <- vapply(draws, FUN.VALUE = data$x, function(y) {
      if (is.matrix(y)) y[, 1] / rowSums(y) else if (is.factor(y)) y == "high" else y + 0
    })
    noise <- apply(numbers, 1, sd) / sqrt(4000) + 1e-3
    expect_lt(max(abs(rowMeans(numbers) - last_class(predict(kept))) / noise, na.rm = TRUE), 4.5)
    expect_close(mean(residuals(kept, "pearson")^2, na.rm = TRUE), 1, 0.35)

    file <- withr::local_tempfile()
    saveRDS(kept, file)
    expect_identical(tidy(readRDS(file), TRUE), tidy(kept, TRUE))
    expect_output(print(summary(kept)), "Outcome: .*Log-likelihood")
    expect_identical(c(glance(kept)$nobs, nrow(augment(kept))), c(87L, 90L))
    withr::local_pdf(NULL)
    expect_no_error(plot(kept, c("residuals", "map", "impacts")))
    wider <- fit_outcome(kind, gaps, W, sdm, id = "id", missing_response = "keep")
    expect_close(anova(kept, wider)[2, c("Df", "Chisq")], c(3, 2 * (logLik(wider) - logLik(kept))))
    at_zero <- fit_outcome(kind, gaps, W, id = "id", missing_response = "keep", rho = 0)
    expect_close(summary(kept)$tests$statistic[1], anova(at_zero, kept)$Chisq[2], 1e-5)
  })
}

test_that("a confidence interval of a probability is the delta method's for its probit", {
  fit <- fit_outcome("probit", data, W, terms = y ~ x)
  index <- function(values) qnorm(expected_at("probit", fit, data, values))
  gradient <- sapply(
    1:3, function(j) (index(coef(fit) + 1e-6 * (1:3 == j)) - index(coef(fit))) / 1e-6
  )
  upper <- index(coef(fit)) + qnorm(0.95) * sqrt(delta_variances(gradient, vcov(fit)))
  expect_close(predict(fit, interval = "confidence", level = 0.9)[, "upr"], pnorm(upper), 1e-4)
})

test_that("the tests of a glm are the dense quadratic forms of its scores", {
  fit <- glm(count ~ x + offset(log(size)), poisson, data)
  u <- data$count - fitted(fit)
  x <- model.matrix(fit)
  rest <- diag(90) - fitted(fit) * x %*% solve(crossprod(x, fitted(fit) * x), t(x))
  centred <- u %*% w %*% u - sum(diag(w %*% rest %*% (u^2 * t(rest))))
  table <- spatial_tests(fit, W)
  expect_close(table$statistic[2], centred^2 / sum((w^2 + w * t(w)) * outer(u^2, u^2)), 1e-5)
  expect_lt(max(table$p.value), 0.05)
  expect_equal(spatial_tests(glm(z ~ x, gaussian, data), W), spatial_tests(lm(z ~ x, data), W))
  set.seed(1)
  rejected <- replicate(300, {
    data$count <- rpois(90, exp(1 + data$x / 2 + rnorm(90) / 2))
    spatial_tests(glm(count ~ x, poisson, data), W)$p.value < 0.05
  })
  expect_lt(max(abs(rowMeans(rejected) - 0.05)), 0.04)
})

test_that("one very unlikely binary response does not decide Moran's test", {
  counties <- real_data("elect80")
  formula <- pc_turnout > 0.6 ~ pc_college + pc_homeownership + pc_income
  fit <- suppressWarnings(glm(formula, binomial("probit"), counties$data))
  expect_gt(max(abs(residuals(fit, "pearson"))), 1000)
  table <- spatial_tests(fit, counties$symmetric)
  expect_close(table$statistic[1], sqrt(table$statistic[2]), 0.1)
  e <- residuals(fit, "response")
  expect_close(
    attr(table, "moran")[["estimate"]], sum(e * spatial_lag(counties$symmetric, e)) / sum(e^2)
  )
})

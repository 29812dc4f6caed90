# Intervals that follow the integrated score.

test_that("the limits of rho are where the dense deviance reaches its critical value", {
  set.seed(1)
  W <- weights_knn(random_points(60), 4)
  data <- simulated_data(W)
  fit <- sar(y ~ x1 + x2, data, W)
  for (level in c(0.8, 0.95, 0.99)) {
    deviances <- vapply(confint(fit, "rho", level), FUN.VALUE = 1, function(limit) {
      dense_deviance(data$y, model.matrix(fit), as.matrix(W), coef(fit)[[1]], limit)
    })
    expect_close(sqrt(deviances), rep(qt((1 + level) / 2, 56), 2), 0.02)
  }
})

# The reference limits are from dense code with adaptive quadrature.
test_that("Columbus has the reference intervals", {
  case <- columbus_case()
  limits <- function(model, names) confint(model(case$formula, case$data, case$W), names)
  expect_close(limits(sar, "rho"), c(0.229, 0.715), 0.01, 1)
  expect_close(limits(sar_error, "lambda"), c(0.245, 0.876), 0.01, 1)
  expect_close(limits(sarar, c("rho", "lambda")), c(-0.392, -0.372, 0.689, 0.891), 0.01, 1)
})

test_that("an impact's interval is the union of its intervals over those of rho", {
  case <- columbus_case()
  fit <- sar(case$formula, case$data, case$W)
  v <- vcov(fit)[c(1, 3), c(1, 3)]
  levels <- 2 * pnorm(seq(0.01, qnorm(0.975), length.out = 60)) - 1
  rhos <- vapply(levels, confint, numeric(2), object = fit, parm = "rho")
  slopes <- coef(fit)[["INC"]] + v[1, 2] / v[1, 1] * (rhos - coef(fit)[[1]])
  reach <- sqrt(det(v) / v[1, 1] * pmax(qnorm(0.975)^2 - qnorm((1 + levels) / 2)^2, 0))
  totals <- sapply(c(-1, 1), function(side) (slopes + side * rep(reach, each = 2)) / (1 - rhos))
  expect_close(impacts(fit)[3, c("conf.low", "conf.high")], range(totals), 0.02)
})

test_that("tests, intervals, tables and counterfactuals agree", {
  case <- columbus_case()
  for (model in list(sar, sdm, sarar)) {
    fit <- model(case$formula, case$data, case$W)
    table <- tidy(fit)
    for (row in which(table$p.value > 1e-6)) {
      limits <- confint(fit, row, 1 - table$p.value[row])
      expect_lt(min(abs(limits)), 1e-6 * table$std.error[row])
    }
    effects <- impacts(fit)
    at_p <- confint(effects, level = 1 - effects$p.value[2])[2, ]
    expect_lt(min(abs(at_p)), 1e-6)
    change <- counterfactual(fit, transform(case$data, INC = INC + 1), ~1)
    expect_close(change[c("conf.low", "conf.high")], effects[3, c("conf.low", "conf.high")], 1e-4)
    expect_close(anova(fit)["rho", 3], table$p.value[1])
    skip_if_not_installed("lmtest")
    expect_close(lmtest::coeftest(fit)[, 4], table$p.value)
    expect_close(lmtest::coefci(fit), confint(fit))
    skip_if_not_installed("car")
    expect_close(car::linearHypothesis(fit, "rho")[2, "Pr(>Chisq)"], table$p.value[1])
  }
})

test_that("where rho may be one, its interval ends there and the total impact is unbounded", {
  set.seed(1)
  W <- weights_lattice(6, type = "queen")
  reached <- 0
  for (sample in 1:20) {
    data <- data.frame(x = rnorm(36))
    data$y <- sar_simulate(W, data$x / 2, 0.85)
    fit <- or_refused(sar(y ~ x, data, W))
    if (is.null(fit)) next
    upper <- confint(fit)["rho", 2]
    table <- impacts(fit, 0:1)
    expect_lte(upper, 1)
    expect_true(all(is.finite(table$conf.high[table$order %in% 0:1])))
    if (upper < 0.999) next
    reached <- reached + 1
    expect_identical(impacts(fit)$conf.high[3], Inf)
    withr::with_pdf(NULL, expect_invisible(plot(impacts(fit))))
  }
  expect_gt(reached, 0)
})

test_that("a table of impacts in other units keeps the shape of its intervals", {
  case <- columbus_case()
  table <- scaled <- impacts(sar(case$formula, case$data, case$W))
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  scaled[columns] <- 100 * table[columns]
  expect_close(confint(scaled, level = 0.9), 100 * confint(table, level = 0.9))
  expect_close(vcov(scaled), 1e4 * vcov(table))
})

test_that("small_sample = FALSE and another covariance give Wald's intervals", {
  case <- columbus_case()
  fit <- sar(case$formula, case$data, case$W)
  wald <- coef(fit) + qnorm(0.975) * errors_of(fit)
  expect_close(confint(update(fit, small_sample = FALSE))[, 2], wald)
  expect_close(tidy(fit, TRUE, vcov = vcov(fit))$conf.high, wald)
  expect_error(update(fit, small_sample = NA), class = "semisar_error_argument")
})

test_that("the interval of an indirect impact covers on Columbus, where Wald's does not", {
  case <- columbus_case()
  inverse <- solve(diag(49) - 0.5 * as.matrix(case$W))
  data <- data.frame(x1 = c(scale(case$data$INC)), x2 = c(scale(case$data$HOVAL)))
  truth <- -0.37 * (2 - mean(diag(inverse)))
  set.seed(1)
  covered <- replicate(200, {
    data$y <- drop(inverse %*% (-0.37 * data$x1 - 0.3 * data$x2 + 0.6 * rnorm(49)))
    row <- impacts(sar(y ~ x1 + x2, data, case$W))[2, ]
    gaps <- abs(c(row$estimate - truth, mean(c(row$conf.low, row$conf.high)) - truth))
    gaps <= c(1.96 * row$std.error, (row$conf.high - row$conf.low) / 2)
  })
  expect_gt(mean(covered[2, ]), max(0.91, mean(covered[1, ])))
})

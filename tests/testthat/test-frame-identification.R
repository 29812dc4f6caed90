# What the data do not identify is NA or an error, and never zero.

set.seed(1)
W <- weights_lattice(7)
long <- transform(simulated_panel(W, 5), area = sin(as.integer(id)))
long$age <- long$year - 1980 + as.integer(long$id) %% 9
within_fit <- function(formula, model = sar, ...) {
  fit_panel(model, long, W, effects = ~ id + year, formula = formula, ...)
}
peers <- function(classes) as_weights(outer(classes, classes, "==") - diag(length(classes)), "row")
pupils <- data.frame(x = rnorm(120), u = runif(120), class = rep(1:20, each = 6))
pupils$y <- pupils$x + rnorm(120)

test_that("groups of one size with an effect for each are refused by every estimator", {
  equal <- peers(pupils$class)
  models <- list(
    list(sar), list(sar_ml), list(sdm, estimator = "2sls"), list(sar_error), list(sem_ml),
    list(sar_error, estimator = "gmm"), list(sarar), list(sar_varying, index = ~u),
    list(varying_ml, index = ~u), list(sar_nonlinear), list(nonlinear_ml)
  )
  for (model in models) {
    fit <- function(formula, ...) {
      quietly(do.call(model[[1]], c(list(formula, pupils, equal, ...), model[-1])))
    }
    expect_error(fit(y ~ x, effects = ~class), "do not identify", class = "semisar_error_fit")
    expect_error(fit(y ~ x + factor(class)), "do not identify", class = "semisar_error_fit")
  }
  expect_error(sar(y ~ x, pupils, peers(rep(1, 120))), "do not identify")
  absorbed <- slx(y ~ x, pupils, equal, effects = ~class)
  for (fit in list(absorbed, slx(y ~ x + factor(class), pupils, equal, ~x))) {
    expect_true(all(is.na(quietly(impacts(fit))$estimate[1:3])))
  }
})

test_that("groups of different sizes, a fixed rho and no effects are all identified", {
  mixed <- transform(pupils, class = rep(1:30, rep(c(2, 3, 7), 10)))
  mixed$y <- sar_simulate(peers(mixed$class), mixed$x, rho = 0.4, sd = 0.05)
  fit <- sar(y ~ x, mixed, peers(mixed$class), effects = ~class)
  expect_lt(abs(coef(fit)[["rho"]] - 0.4), 3 * errors_of(fit)[["rho"]])
  expect_silent(sar(y ~ x, pupils, peers(pupils$class)))
  expect_silent(sar(y ~ x, pupils, peers(pupils$class), effects = ~class, rho = 0.3))
})

test_that("an absorbed term makes the impacts of its variable NA, and leaves the others", {
  fit <- within_fit(y ~ x1 + area + age + I(age^2))
  expect_message(table <- impacts(fit, variables = TRUE), "`area`, `age` is not estimable")
  expect_identical(unique(table$term[is.na(table$estimate)]), c("area", "age"))
  expect_true(all(is.na(table[-(1:3), -(1:2)])))
  expect_equal(table$estimate[1:3], impacts(within_fit(y ~ x1 + I(age^2)))$estimate[1:3])
  expect_output(print(table), "area +NA")
  units <- quietly(unit_impacts(fit, variables = c("x1", "age")))
  expect_identical(is.na(units$emitted), units$term == "age")
  expect_error(quietly(impact_matrix(fit, "age", variables = "age")), "not estimable")
  withr::local_pdf(NULL)
  expect_invisible(plot(table))
})

test_that("a regressor that the effects confound with dummies has no impact", {
  fit <- fit_panel(sar, long, W, effects = ~id, formula = y ~ x1 + age + factor(year))
  table <- quietly(impacts(fit))
  expect_identical(unique(table$term[!is.na(table$estimate)]), "x1")
  varying <- within_fit(y ~ x1, sar_varying, varying = ~ area + z, index = ~u)
  table <- quietly(impacts(varying, variables = c("area", "z")))
  expect_identical(is.na(table$estimate), table$term == "area")
})

test_that("the lags of period dummies count as zero, without a word", {
  fit <- fit_panel(sdm, long, W, effects = ~id, formula = y ~ x1 + factor(year))
  expect_silent(table <- impacts(fit, variables = TRUE))
  expect_false(anyNA(table$estimate))
})

test_that("an empty cell has no impact, prediction or mean, whichever level is the base", {
  data <- transform(simulated_data(W), high = factor(u > 0.4))
  data$high[data$g == "c"] <- "FALSE"
  cells <- transform(expand.grid(g = levels(data$g), high = levels(data$high)), x1 = 0)
  for (base in c("a", "c")) {
    data$g <- relevel(data$g, base)
    fit <- sar(y ~ x1 + g * high, data, W)
    table <- quietly(impacts(fit, variables = c("x1", "high")))
    expect_identical(is.na(table$estimate), table$term != "x1")
    expect_warning(
      trend <- predict(fit, cells, type = "trend"), class = "semisar_warning_estimable"
    )
    expect_identical(unname(which(is.na(trend))), 6L)
    expect_error(predict(fit, transform(data, high = "TRUE")), "not estimable")
    expect_equal(predict(fit, data), predict(fit))
    if (!requireNamespace("emmeans", quietly = TRUE)) next
    means <- function(model) summary(emmeans::emmeans(model, ~ g * high))$emmean
    expect_close(means(slx(y ~ x1 + g * high, data, W, FALSE)), means(lm(y ~ x1 + g * high, data)))
  }
})

test_that("a prediction cannot change what the effects absorb", {
  fit <- within_fit(y ~ x1 + area)
  expect_equal(predict(fit, transform(long, x1 = x1 + 0)), predict(fit))
  expect_error(predict(fit, transform(long, area = area + 1)), "not estimable")
})

test_that("emmeans compares within the levels of an absorbed factor, and not between them", {
  skip_if_not_installed("emmeans")
  data <- transform(simulated_data(W), high = factor(u > 0.5))
  fit <- quietly(slx(y ~ g:high + x1, data, W, FALSE, effects = ~g))
  plain <- lm(y ~ g + g:high + x1, data)
  contrasts <- function(model, spec) summary(pairs(quietly(emmeans::emmeans(model, spec))))$estimate
  expect_close(contrasts(fit, ~ high | g), contrasts(plain, ~ high | g))
  expect_true(all(is.na(contrasts(fit, ~ g | high))))
})

test_that("an instrument that the effects absorb is blamed on them", {
  expect_error(within_fit(y ~ x1, endogenous = ~x2, instruments = ~area), "effects absorb area")
})

# Tests of the effects, of cross-sectional dependence, and of spatial terms beside random effects.

row_of <- function(tests, pattern) tests[grep(pattern, tests$test, fixed = TRUE), ]

test_that("the CD and F tests equal plm's", {
  case <- produc_case()
  tests <- function(effects) {
    spatial_tests(slx_ols(
      case$formula, case$data, case$W, FALSE, id = "state", time = "year", effects = effects
    ))
  }
  peer <- function(...) plm::plm(case$formula, case$data, ...)
  expect_close(row_of(tests(~state), "CD")$statistic, plm::pcdtest(peer())$statistic)
  expected <- plm::pFtest(peer(), peer(model = "pooling"))
  expect_close(
    row_of(tests(~state), "effects: state")[-1], c(expected$statistic, 47, expected$p.value), 1e-7
  )
  two_way <- tests(~ state + year)
  expected <- plm::pFtest(peer(effect = "twoways"), peer())
  expect_close(
    row_of(two_way, "effects: year")[-1], c(expected$statistic, 16, expected$p.value), 1e-7
  )
  expect_close(row_of(two_way, "CD")$statistic, plm::pcdtest(peer(effect = "twoways"))$statistic)
  expect_identical(row_of(two_way, "CD")$p.value, NA_real_)
  expect_output(print(two_way), "CD has no p-value")
})

test_that("the p-value of CD follows the correlations, in a wide and in a long panel", {
  set.seed(1)
  for (periods in c(5, 30)) {
    W <- weights_lattice(3, 4)
    data <- simulated_panel(W, periods, rho = 0, shock = 0.2)
    fit <- fit_panel(slx_ols, data, W, effects = ~id)
    r <- cor(tapply(residuals(fit), data[c("year", "id")], sum))
    r <- r[upper.tri(r)]
    expect_close(row_of(spatial_tests(fit), "CD")$p.value, 2 * pnorm(-abs(sum(r)) / sqrt(sum(r^2))))
  }
})

test_that("the F test holds the smaller model's spatial parameters, and counts what is absorbed", {
  set.seed(2)
  W <- weights_lattice(5, 5)
  data <- transform(simulated_panel(W, 5), size = exp(z))
  formula <- y ~ x1 + region
  fit <- fit_panel(sar_ml, data, W, formula = formula, effects = ~ id[year], weights = size)
  rho <- coef(fit_panel(sar_ml, data, W, formula = formula, weights = size))[["rho"]]
  data$rest <- data$y - rho * drop(dense_stacked(data, W) %*% data$y)
  small <- lm(rest ~ x1 + region, data, weights = size)
  expected <- anova(small, update(small, . ~ . + id * I(year - 2000)))
  expect_close(
    row_of(spatial_tests(fit), "id[year]")[-1], expected[2, c("F", "Df", "Pr(>F)")], 1e-5
  )
})

test_that("tests beside random effects are those of the fitted models", {
  set.seed(3)
  W <- weights_lattice(6, 6)
  data <- simulated_panel(W, rho = 0.2, shock = 0)
  fit <- function(model, ...) fit_panel(model, data, W, durbin = FALSE, ...)
  gain <- function(large, small) 2 * as.numeric(logLik(large) - logLik(small))
  models <- list(slx = slx_ols, sar = sar_ml, sem = sem_ml, sac = sac_ml)
  random <- lapply(models, fit, random = TRUE)
  tests <- spatial_tests(random$slx)
  expect_close(
    tests$statistic[grep("^LR .*given random", tests$test)],
    sapply(random[c("sem", "sar", "sac")], gain, random$slx), 1e-6
  )
  expect_close(
    row_of(spatial_tests(random$sar), "LR error")$statistic, gain(random$sac, random$sar), 1e-5
  )
  expect_close(
    row_of(spatial_tests(random$sem), "LR lag")$statistic, gain(random$sac, random$sem), 1e-5
  )
  expect_close(
    row_of(spatial_tests(random$sar), "of the random effects")$statistic,
    gain(random$sar, fit(sar_ml)), 1e-6
  )
  clustered <- spatial_tests(fit(slx_ols, random = TRUE, se = "cluster"))
  expect_close(
    row_of(clustered, "Wald lag, ")$p.value,
    summary(fit(sar_ml, random = TRUE, se = "cluster"))$coefficients["rho", 4], 1e-6
  )
})

test_that("with unequal row sums, tests do not depend on an origin", {
  set.seed(1)
  W <- weights_lattice(6, 6, style = "binary")
  data <- simulated_panel(W)
  tests <- function(formula, ...) spatial_tests(fit_panel(sdm, data, W, formula = formula, ...))
  expect_close(
    tests(I(y + 50) ~ I(x1 + 9), effects = ~ id + year)$statistic,
    tests(y ~ x1, effects = ~ id + year)$statistic, 1e-5
  )
  first <- data[data$year == 2001, ]
  plain <- function(formula) spatial_tests(lm(formula, first), W, "id")$statistic
  expect_close(plain(I(y + 50) ~ I(x1 + 9)), plain(y ~ x1), 1e-6)
})

# An argument of another package's generic is honoured or refused, and never dropped.

set.seed(1)
W <- weights_knn(random_points(150), 4)
data <- transform(simulated_data(W), region = rep(1:15, 10), size = exp(rnorm(150)), o = rnorm(150))
fit <- slx_ols(y ~ x1 + x2 + g, data, W, FALSE, weights = size)
plain <- lm(y ~ x1 + x2 + g, data, weights = size)
lagged <- sar_ml(y ~ x1 + x2, data, W)
refused <- function(call, pattern = NULL) {
  expect_error(call, pattern, class = "semisar_error_argument")
}

test_that("base R's generics honour or refuse their arguments", {
  for (type in c("response", "working", "pearson", "deviance")) {
    expect_close(residuals(fit, type), residuals(plain, type))
  }
  expect_length(coef(update(lagged, . ~ . + I(2 * x1)), complete = FALSE), 4)
  refused(residuals(fit, type = "partial"))
  refused(logLik(fit, REML = TRUE), "restricted")
  refused(extractAIC(fit, scale = 2))
  refused(model.matrix(fit, contrasts.arg = list(g = "contr.sum")))
  refused(model.frame(fit, subset = 1:9))
  refused(augment(fit, interval = "confidence"), "newdata")
  refused(augment(fit, se_fit = TRUE))
  for (method in list(summary, confint, vcov, fitted, glance)) {
    refused(method(fit, vcov = "HC3"), "Choose the covariance")
    refused(method(fit, levle = 0.9), "spelling")
  }
  refused(tidy(impacts(fit), vcov = "HC3"))
  expect_equal(logLik(fit, REML = FALSE), logLik(fit))
})

test_that("tidy(), insight and parameters give what they give for lm()", {
  for (package in c("parameters", "sandwich")) skip_if_not_installed(package)
  options <- list(
    list(vcov = "HC3"), list(vcov = "HC", vcov_args = list(type = "HC1")),
    list(vcov = sandwich::vcovHC),
    list(vcov = "CL", vcov_args = list(cluster = data$region, type = "HC0")),
    list(vcov = 2 * vcov(plain)), list(exponentiate = TRUE), list(p_adjust = "holm"),
    list(ci_method = "normal", ci = 0.8), list(keep = "^x", drop = "2$")
  )
  for (given in options) {
    table <- function(model) {
      found <- quietly(do.call(parameters::model_parameters, c(list(model), given)))
      as.data.frame(found)[c("Coefficient", "SE", "CI_low", "p")]
    }
    expect_close(table(fit), table(plain), 1e-6, label = names(given)[1])
  }
  expect_close(insight::get_varcov(fit, vcov = "HC2"), sandwich::vcovHC(plain, "HC2"))
  expect_equal(tidy(fit, vcov = sandwich::vcovHC(plain)[5:1, 5:1]), tidy(fit, vcov = "HC3"))
  expect_close(tidy(fit, TRUE, exponentiate = TRUE)$conf.low, exp(confint(plain)[, 1]))
  refused(parameters::model_parameters(fit, standardize = "refit"), "Scale")
  refused(parameters::model_parameters(fit, bootstrap = TRUE), "neighbours")
  refused(parameters::model_parameters(fit, ci_method = "profile"))
  refused(parameters::model_parameters(lagged, vcov = "HC3"), "robust")
  refused(tidy(fit, vcov = diag(2)), "5 coefficients")
  refused(tidy(fit, vcov = "CR2"))
})

test_that("modelsummary prints the standard errors that it names", {
  for (package in c("modelsummary", "sandwich")) skip_if_not_installed(package)
  withr::local_environment(list("%||%" = rlang::`%||%`), name = "operator", warn.conflicts = FALSE)
  errors <- function(model, vcov) modelsummary::get_estimates(model, vcov = vcov)$std.error
  expect_close(errors(fit, "HC3"), errors(plain, "HC3"))
  expect_close(
    errors(fit, ~region), errors_of(update(fit, cluster = ~region, small_sample = FALSE))
  )
  expect_error(errors(lagged, "HC3"), "robust")
})

test_that("car takes another covariance, case weights and effects", {
  for (package in c("car", "sandwich")) skip_if_not_installed(package)
  hypothesis <- function(model, ...) {
    car::linearHypothesis(model, c("x1 = 1", "gb"), test = "F", ...)[2, c("F", "Pr(>F)")]
  }
  unweighted <- list(update(fit, weights = NULL), update(plain, weights = NULL))
  for (type in list(TRUE, "hc1")) {
    expect_close(
      hypothesis(unweighted[[1]], white.adjust = type),
      hypothesis(unweighted[[2]], white.adjust = type)
    )
  }
  expect_close(
    car::Anova(fit, vcov. = sandwich::vcovHC)[["Pr(>Chisq)"]],
    head(quietly(car::Anova(plain, vcov. = sandwich::vcovHC(plain)))[["Pr(>F)"]], 3)
  )
  refused(car::linearHypothesis(fit, "x1", robust = TRUE))
  expect_close(car::vif(fit), car::vif(plain))
  expect_close(
    car::vif(update(unweighted[[1]], effects = ~region))[, 1],
    car::vif(lm(resid(lm(y ~ factor(region), data)) ~ a + b + c, within(list(), {
      a <- resid(lm(x1 ~ factor(region), data))
      b <- resid(lm(x2 ~ factor(region), data))
      c <- resid(lm(model.matrix(~g, data)[, -1] ~ factor(region), data))
    })))[, 1]
  )
})

test_that("sandwich allows for effects and dropped rows, and refuses rows that have moved", {
  skip_if_not_installed("sandwich")
  absorbed <- slx_ols(y ~ x1 + x2, data, W, FALSE, effects = ~region)
  dummies <- lm(y ~ x1 + x2 + factor(region), data)
  for (type in c("HC1", "HC2", "HC3")) {
    expect_close(sandwich::vcovHC(absorbed, type), sandwich::vcovHC(dummies, type)[2:3, 2:3])
  }
  data$x1[c(3, 40)] <- NA
  holed <- quietly(slx_ols(y ~ x1 + x2, data, W, subset = u > 0.05, missing_response = "drop"))
  clustered <- quietly(update(holed, cluster = ~region, small_sample = FALSE))
  expect_close(sandwich::vcovCL(holed, ~region), vcov(clustered))
  refused(sandwich::vcovCL(quietly(update(holed, subset = 150:50)), ~region), "order")
  data <- data[order(data$u), ]
  refused(sandwich::vcovCL(holed, ~region), "order")
  refused(sandwich::vcovBS(fit), "neighbours")
})

test_that("emmeans takes a covariance, an offset and the case weights", {
  skip_if_not_installed("emmeans")
  fits <- lapply(list(fit, plain), function(model) update(model, . ~ g + x1 + offset(o)))
  options <- list(list(), list(offset = 0), list(offset = 2), list(vcov. = 4 * vcov(fits[[2]])))
  means <- function(model, ...) summary(emmeans::emmeans(model, ...))[c("emmean", "SE", "df")]
  for (given in options) {
    found <- lapply(fits, function(model) do.call(means, c(list(model, ~g), given)))
    expect_close(found[[1]], found[[2]])
  }
  shares <- tapply(data$size, data$g, sum) / sum(data$size)
  expect_close(
    means(fits[[1]], ~1, weights = "proportional")$emmean, sum(shares * means(fits[[1]], ~g)$emmean)
  )
  spilling <- sar(y ~ g, data, W)
  expect_close(
    means(spilling, ~g)$emmean,
    means(spilling, ~g, spillover = FALSE)$emmean / (1 - coef(spilling)[1])
  )
  refused(means(update(spilling, . ~ . + offset(o)), ~g), "spillover = FALSE")
})

test_that("marginaleffects has the weights, the error of the effects, and no bootstrap of rows", {
  skip_if_not_installed("marginaleffects")
  withr::local_environment(list("%||%" = rlang::`%||%`), name = "operator", warn.conflicts = FALSE)
  average <- function(model, ...) {
    as.data.frame(marginaleffects::avg_predictions(model, ...))[c("estimate", "std.error")]
  }
  expect_close(average(fit, wts = TRUE)$estimate, weighted.mean(fitted(plain), data$size))
  absorbed <- slx_ols(y ~ x1, data, W, FALSE, effects = ~region)
  expect_close(average(absorbed), average(lm(y ~ x1 + factor(region), data)), 1e-4)
  data$area <- sin(data$region)
  slopes <- marginaleffects::avg_slopes(
    quietly(slx_ols(y ~ x1 + area, data, W, FALSE, effects = ~region))
  )
  expect_identical(slopes$term[!is.na(slopes$estimate)], "x1")
  clustered <- update(fit, cluster = ~region, small_sample = FALSE)
  said <- capture_messages(
    slope <- marginaleffects::avg_slopes(clustered, variables = "x1", df = 14)
  )
  expect_match(said, "df.residual")
  expect_close(slope$conf.low, confint(clustered)["x1", 1], 1e-5)
  by_level <- function(model) marginaleffects::avg_slopes(model, variables = "x1", by = "region")
  expected <- by_level(lm(y ~ x1 * g, data))
  expect_close(by_level(slx(y ~ x1 * g, data, W, FALSE))$estimate, expected$estimate, 1e-4)
  probit <- sar(y > 2 ~ x1 + x2, data, W, family = "probit")
  gap <- c(0, 0, 1, -1)
  tested <- marginaleffects::hypotheses(probit, "x1 - x2 = 0")
  expect_close(tested$std.error^2, gap %*% vcov(probit) %*% gap, 1e-4)
  skip_if_not_installed("boot")
  slope <- marginaleffects::avg_slopes(sar(y ~ x1 + x2, data, W), variables = "x1")
  expect_error(marginaleffects::inferences(slope, method = "boot", R = 3), "neighbours")
})

test_that("texreg leaves out what it is asked to", {
  skip_if_not_installed("texreg")
  expect_false("AIC" %in% texreg::extract(lagged, include.aic = FALSE)@gof.names)
  refused(texreg::extract(lagged, robust = TRUE))
})

test_that("functions that would take a fit for one by lm() are right or refused", {
  for (package in c("sandwich", "lmtest", "parameters", "performance")) {
    skip_if_not_installed(package)
  }
  # sandwich warns of HC2 for any class but its own.
  clustered <- function(model) suppressWarnings(sandwich::vcovCL(model, data$region, type = "HC2"))
  expect_close(clustered(fit), clustered(plain))
  for (other in list(update(fit, effects = ~region), update(lagged, estimator = "2sls"))) {
    refused(clustered(other), "jackknife")
    refused(sandwich::vcovPC(other, data$region), "jackknife")
  }
  refused(lmtest::jtest(lagged, update(lagged, . ~ z)), "least squares")
  refused(performance::check_heteroscedasticity(lagged), "spatial_tests")
  refused(parameters::bootstrap_parameters(lagged), "neighbours")
  refused(parameters::standardize_parameters(lagged, method = "basic"), "Scale")
  refused(performance::compare_performance(lagged, plain), "anova")
  expect_close(
    performance::performance_aic(slx(log(size) ~ x1, data, W, FALSE)),
    performance::performance_aic(lm(log(size) ~ x1, data))
  )
})

test_that("tidy() serves mice, and exponentiates no spatial parameter", {
  expect_identical(tidy(lagged, effects = "fixed", parametric = TRUE), tidy(lagged))
  expected <- c(coef(lagged)[1], exp(coef(lagged)[-1]))
  expect_close(tidy(lagged, exponentiate = TRUE)$estimate, expected)
  skip_if_not_installed("parameters")
  expect_close(parameters::model_parameters(lagged, exponentiate = TRUE)$Coefficient, expected)
})

test_that("emmeans tests interactions, and car tests clustered impacts as it does coefficients", {
  for (package in c("emmeans", "car")) skip_if_not_installed(package)
  data$high <- factor(data$u > 0.5)
  tests <- function(model) as.data.frame(emmeans::joint_tests(model))[1:4]
  formula <- y ~ g * high + x1
  expect_equal(tests(slx_ols(formula, data, W, FALSE)), tests(lm(formula, data)))
  clustered <- slx(y ~ z + u, data, W, FALSE, cluster = ~region)
  p <- function(...) car::linearHypothesis(...)[2, "Pr(>Chisq)"]
  expect_close(p(impacts(clustered), c("z (direct)", "u (direct)")), p(clustered, c("z", "u")))
})

test_that("a table has no raw row, and says by what the errors are clustered", {
  skip_if_not_installed("modelsummary")
  small <- weights_lattice(6)
  long <- simulated_panel(small)
  fits <- list(a = fit_panel(slx, long, small), b = fit_panel(slx, long, small, cluster = ~region))
  for (vcov in list(NULL, "iid")) {
    table <- modelsummary::modelsummary(fits, "data.frame", vcov = vcov)
    expect_no_match(table$term[table$part == "gof"], "^[a-z]")
    expect_true(all(c("Clustered by id", "Clustered by region") %in% c(table$a, table$b)))
    expect_true(all(c("Estimated by", "Effects", "Units") %in% table$term))
  }
})

wald <- function(fit, names) {
  if (length(names) == 1) return(coef(summary(fit))[names, 3]^2)
  sum(coef(fit)[names] * solve(vcov(fit)[names, names], coef(fit)[names]))
}

test_each_model("car and lmtest test the fit's own coefficients, or refuse", function(model, name) {
  for (package in c("car", "lmtest")) skip_if_not_installed(package)
  W <- weights_knn(random_points(120), 5)
  data <- transform(simulated_data(W), twice = 2 * x1)
  fit <- model(y ~ x1 + twice + g + x2, data, W, durbin = ~x2)
  expect_close(
    car::Anova(fit)[c("x1", "g", "x2"), "Chisq"],
    c(wald(fit, "x1"), wald(fit, c("gb", "gc")), wald(fit, c("x2", "lag.x2")))
  )
  expect_close(
    car::linearHypothesis(fit, "x2 = 0", singular.ok = TRUE)$Chisq[2], wald(fit, "x2")
  )
  smaller <- model(y ~ x1 + twice + x2, data, W, durbin = ~x2)
  expect_close(lmtest::waldtest(smaller, fit, test = "Chisq")$Chisq[2], wald(fit, c("gb", "gc")))
  expect_equal(
    car::vif(fit), car::vif(lm(y ~ x1 + g + x2 + spatial_lag(W, x2), data)), ignore_attr = TRUE
  )
  for (test in list(lmtest::bptest, lmtest::dwtest, lmtest::resettest)) {
    expect_error(test(fit), "spatial_tests", class = "semisar_error_argument")
  }
})

test_that("both types of test agree with car's for least squares, and a fixed rho is no obstacle", {
  for (package in c("car", "lmtest")) skip_if_not_installed(package)
  set.seed(1)
  W <- weights_lattice(8)
  data <- simulated_data(W)
  plain <- lm(y ~ x1 * g + x2, data)
  fit <- slx_ols(y ~ x1 * g + x2, data, W, durbin = FALSE)
  for (type in 2:3) {
    expected <- car::Anova(plain, type = type)[labels(terms(plain)), ]
    expect_close(car::Anova(fit, type = type)$Chisq, expected$Df * expected[["F value"]])
  }
  fixed <- sar_ml(y ~ x1 + x2, data, W, rho = 0.2)
  expect_close(car::linearHypothesis(fixed, "x1 = 0")$Chisq[2], wald(fixed, "x1"))
  expect_close(lmtest::waldtest(fixed, "x1")$Chisq[2], wald(fixed, "x1"))
  expect_equal(anova(fixed, fit, test = "Chisq"), anova(fixed, fit))
})

test_each_model("model.frame() and model.matrix() honour data", function(model, name) {
  W <- weights_knn(random_points(90), 5)
  data <- simulated_data(W)
  fit <- model(y ~ poly(x1, 2) + g + x2, data, W, durbin = ~x2)
  expect_equal(model.frame(fit, data = data[3:7, ]), model.frame(fit)[3:7, ], ignore_attr = TRUE)
  changed <- model.matrix(fit, data = transform(data, x2 = 2 * x2)[90:1, ])
  doubled <- rep(ifelse(grepl("x2", colnames(changed)), 2, 1), each = 90)
  expect_equal(changed, doubled * model.matrix(fit)[90:1, ])
  expect_error(model.matrix(fit, data = data[1:5, ]), class = "semisar_error_data")
})

test_that("tables of impacts survive rbind(), subsetting and summary()", {
  set.seed(1)
  W <- weights_knn(random_points(90), 5)
  data <- simulated_data(W, sd = 0.1)
  tables <- list(
    impacts(sar(y ~ x1, data, W)), impacts(yatchew(y ~ x1 + x2 + z, data, W)),
    impacts(yatchew(y ~ x2 + x1, data, W))
  )
  limits <- function(table) tidy(table, conf.level = 0.99)$conf.low
  all <- do.call(rbind, tables)
  expect_identical(limits(all), unlist(lapply(tables, limits)))
  expect_identical(limits(subset(all, effect == "total")), limits(all)[all$effect == "total"])
  expect_identical(glance(all[18:1, names(all)])$nobs, 90L)
  expect_output(print(summary(tables[[1]])), "indirect")
})

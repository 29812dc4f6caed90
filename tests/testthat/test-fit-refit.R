# A default fit answers what a fit by the likelihood does.

set.seed(1)
W <- weights_knn(random_points(150), 4)
data <- transform(simulated_data(W, 0.4, 0.2), noise = rnorm(150), size = exp(rnorm(150) / 2))

test_each_model("the log-likelihood is the Gaussian maximum of the model", function(model, name) {
  fit <- model(y ~ x1 + x2, data, W)
  smoother <- if (name == "varying") list(smoother = "spline")
  published <- quietly(do.call(update, c(
    list(fit, estimator = if (name == "slx") "ols" else "ml"), smoother
  )))
  expect_close(logLik(fit), logLik(published), 1e-7)
  expect_close(glance(fit)$logLik, logLik(published), 1e-7)
  expect_close(c(AIC(fit), BIC(fit)), c(AIC(published), BIC(published)), 1e-7)
  expect_close(logLik(replace(fit, "maximum", list(NULL))), logLik(published), 1e-7)
  if (name %in% c("slx", "nonlinear")) return()
  first <- spatial_of(published)[1]
  expect_output(
    print(summary(fit)), paste0("By maximum likelihood: ", names(first), " = ", signif(first, 4))
  )
}, c("sar", "sdm", "sem", "sac", "slx", "nonlinear", "varying", "smooth"))

test_that("so it is with case weights and effects", {
  expect_close(
    logLik(sar(y ~ x1, data, W, weights = size)), logLik(sar_ml(y ~ x1, data, W, weights = size))
  )
  small <- weights_lattice(6)
  long <- simulated_panel(small)
  within <- function(model) logLik(fit_panel(model, long, small, effects = ~ id + year))
  expect_equal(within(sdm), within(sdm_ml))
})

test_that("step() chooses by that likelihood, and keeps the estimator", {
  formula <- y ~ x1 + x2 + noise + z
  chosen <- step(sar(formula, data, W), trace = 0)
  expect_identical(formula(chosen), formula(step(sar_ml(formula, data, W), trace = 0)))
  expect_same_fit(chosen, sar(formula(chosen), data, W))
})

test_that("drop1(), add1() and lrtest() give the fit's own Wald tests", {
  fit <- sar(y ~ x1 + g + noise, data, W)
  expected <- anova(fit)[c("x1", "g", "noise"), "Pr(>Chisq)"]
  expect_close(drop1(fit, test = "Chisq")[-1, "Pr(>Chi)"], expected, 1e-6)
  smaller <- update(fit, . ~ . - g)
  expect_close(add1(smaller, ~ . + g, test = "Chisq")["g", "Pr(>Chi)"], expected[2], 1e-6)
  skip_if_not_installed("lmtest")
  for (table in list(lmtest::lrtest(fit, smaller), lmtest::lrtest(fit, "g"))) {
    expect_close(table[2, "Pr(>Chisq)"], expected[2], 1e-6)
    expect_close(table$LogLik, c(logLik(fit), logLik(smaller)))
  }
})

test_that("spatial_tests() has the likelihood's rows, and plot() its profile", {
  withr::local_pdf(NULL)
  for (model in list(sar, sdm, sar_error, sarar)) {
    fit <- model(y ~ x1 + x2, data, W)
    published <- update(fit, estimator = "ml")
    names <- function(one) sub(" \\((LR|Wald)\\)|^(LR|Wald) ", "", spatial_tests(one)$test)
    expect_setequal(names(fit), names(published))
    expect_invisible(plot(fit, "profile"))
    path <- function(one) environment(profile_panels(one, 0.95)[[1]])$path
    expect_close(max(path(fit)$log_likelihood), logLik(published), 1e-4)
  }
})

test_that("both semiparametric models have their published tests", {
  curved <- sar_nonlinear(y ~ x1 + x2, data, W)
  expect_equal(
    linearity_test(curved, "yatchew", B = 0)$statistic,
    linearity_test(yatchew(y ~ x1 + x2, data, W), "yatchew", B = 0)$statistic
  )
  expect_close(
    anova(sar(y ~ x1 + x2, data, W), curved)$Chisq[2], summary(curved)$tests$statistic[1], 1e-6
  )
  expect_lte(glr_test(sar_varying(y ~ x1 + x2, data, W, ~z, ~u), B = 39)$p.value, 0.05)
})

test_that("a line is tested in the smoothest functions of its smooth", {
  data$y <- data$y + data$x1^2 / 4
  smooth <- mgcv::smoothCon(mgcv::s(x1), data, absorb.cons = TRUE)[[1]]
  roughness <- eigen(solve(crossprod(smooth$X), smooth$S[[1]]))
  line <- cbind(1, data$x2, data$x1)
  tested <- qr.resid(qr(line), smooth$X %*% Re(roughness$vectors[, 6:8]))
  whole <- lm(y ~ x2 + smooth$X, data)
  variance <- crossprod(tested * residuals(whole) / (1 - hatvalues(whole)))
  gaps <- crossprod(tested, data$y)
  fits <- lapply(c(y ~ x2 + x1, y ~ x2 + s(x1)), sar, data, W, rho = 0)
  expect_close(
    do.call(anova, fits)[2, c("Df", "Chisq")], c(3, crossprod(gaps, solve(variance, gaps))), 1e-5
  )
})

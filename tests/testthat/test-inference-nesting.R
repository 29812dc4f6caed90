# anova() finds which model contains which from their columns.

set.seed(1)
W <- weights_knn(random_points(150), 5)
data <- transform(simulated_data(W), id = 1:150, side = factor(u > 0.5))
test_of <- function(...) unlist(anova(...)[2, c("Df", "Chisq", "Pr(>Chisq)")])

for (estimator in c("ml", "robust", "2sls")) {
  test_that(paste("the spelling of a formula does not change the test:", estimator), {
    fit <- function(formula, rows = data) {
      allowing_weak(sar(formula, rows, W, estimator = estimator, id = "id"))
    }
    expected <- test_of(fit(y ~ x1), fit(y ~ side * x1))
    expect_identical(expected[["Df"]], 2)
    expect_close(test_of(fit(y ~ x1), fit(y ~ 0 + side / x1)), expected, 1e-6)
    expect_close(test_of(fit(y ~ side / x1), fit(y ~ I(1e6 + 3 * x1))), expected, 1e-6)
    expect_close(test_of(fit(y ~ x1), fit(y ~ side * x1, data[150:1, ])), expected, 1e-6)
    expect_close(
      test_of(fit(y ~ x1), fit(y ~ poly(x1, 3))),
      test_of(fit(y ~ x1), fit(y ~ x1 + I(x1^2) + I(x1^3))), 1e-6
    )
  })
}

test_that("an offset, a sum of regressors and a fixed rho are restrictions", {
  large <- sar(y ~ x1 + x2, data, W, small_sample = FALSE)
  wald <- function(weights, value) {
    (sum(weights * coef(large)) - value)^2 / drop(weights %*% vcov(large) %*% weights)
  }
  statistic <- function(...) anova(update(large, ...), large)$Chisq[2]
  expect_close(statistic(. ~ x1 + offset(-x2)), wald(c(0, 0, 0, 1), -1))
  expect_close(statistic(. ~ I(x1 - x2)), wald(c(0, 0, 1, 1), 0))
  expect_close(statistic(rho = 0.4), wald(c(1, 0, 0, 0), 0.4))
})

test_that("a pair without a test has its reason", {
  reason <- function(pattern, small, large) {
    table <- anova(small, large)
    expect_true(is.na(table$Chisq[2]))
    expect_match(gsub("\\s+", " ", paste(capture.output(table), collapse = " ")), pattern)
  }
  fit <- sar(y ~ x1, data, W)
  reason("regressors that the other lacks", fit, update(fit, . ~ x2 + z))
  reason("regressors that the other lacks", fit, sar(y ~ x1 + z, transform(data, x1 = x1^2), W))
  reason("different offsets", update(fit, . ~ . + offset(z)), update(fit, . ~ . + x2))
  reason("different spatial weights", fit, sar(y ~ x1 + x2, data, weights_lattice(10, 15)))
  reason("spatial parameter", fit, sar_error(y ~ x1 + x2, data, W))
  reason("value of rho", update(fit, rho = 0.1), update(fit, . ~ . + x2, rho = 0.2))
  reason("same model", fit, update(fit, . ~ I(2 * x1)))
  binary <- as_weights(W, "binary")
  binary <- as_weights(pmax(as.matrix(binary), t(as.matrix(binary))))
  reason("row_sums", sem_ml(y ~ x1, data, binary), sdm_ml(y ~ x1, data, binary))
  expect_identical(anova(sar_error(y ~ x1, data, binary), sdm(y ~ x1, data, binary))$Df[2], 2)
})

test_that("a line is tested against its smooth, and a smooth that is a line is no evidence", {
  line <- sar_ml(y ~ x1 + x2 + z, data, W)
  table <- anova(line, update(line, . ~ s(x1) + x2 + z))
  expect_close(table$Chisq[2], max(2 * diff(table$logLik), 1e-12), 1e-6, 1e-3)
  expect_gte(table$Df[2], 1)
  bent <- update(line, data = transform(data, y = y + x1^2))
  expect_lt(test_of(bent, update(bent, . ~ s(x1) + x2 + z))[[3]], 1e-6)
})

test_that("lmtest refuses pairs that it would compare wrongly", {
  skip_if_not_installed("lmtest")
  fit <- sar(y ~ x1, data, W)
  expect_error(lmtest::lrtest(fit, update(fit, effects = ~g)), "different fixed effects")
  expect_error(lmtest::waldtest(update(fit, rho = 0.2), update(fit, . ~ . + x2)), "anova")
  expect_error(lmtest::waldtest(update(fit, . ~ . + offset(z)), update(fit, . ~ . + x2)), "offsets")
})

test_that("an endogenous regressor leaves the model with its term", {
  data$p <- data$z + rnorm(150)
  data$p2 <- data$u + rnorm(150) / 9
  fit <- sar(y ~ x1 + x2, data, W, endogenous = ~ p + p2, instruments = ~ z + u)
  expect_same_fit(update(fit, . ~ . - p2), update(fit, endogenous = ~p))
  expect_same_fit(update(fit, . ~ x1), sar(y ~ x1, data, W, estimator = "2sls"))
  expect_same_fit(
    update(fit, . ~ . - x2), sar(y ~ x1, data, W, endogenous = ~ p + p2, instruments = ~ z + u)
  )
})

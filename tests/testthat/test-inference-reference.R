# One covariance and one reference distribution for every test of a fit.

set.seed(1)
W <- weights_knn(random_points(180), 5)
w <- unname(as.matrix(W))
data <- transform(simulated_data(W), zone = rep(1:6, each = 30), q = rnorm(180), q2 = rnorm(180))
data$p <- data$q + data$q2 + rnorm(180) * exp(data$q / 2)
clustered <- slx(y ~ x1 + u + g, data, W, FALSE, cluster = ~zone)

test_that("impacts, bands and other packages' tests use the clusters' degrees of freedom", {
  df <- clustered$parameters$test_df[3]
  expect_true(df > 3 && df < 5)
  limits <- coef(clustered)[["u"]] + c(-1, 1) * qt(0.975, df) * errors_of(clustered)[["u"]]
  p <- 2 * pt(-abs(coef(clustered)[["u"]]) / errors_of(clustered)[["u"]], df)
  for (table in list(impacts(clustered), impacts(clustered, variables = c("x1", "u")))) {
    expect_close(table[4, c("conf.low", "conf.high", "p.value")], c(limits, p), 1e-6)
  }
  narrow <- tidy(impacts(clustered, level = 0.5)[4:6, ], conf.level = 0.95)
  expect_close(narrow[1, c("conf.low", "conf.high")], limits)
  expect_close(impacts(clustered, se = "simulation", draws = 1e5)$conf.high[4], limits[2], 0.05)
  expect_close(anova(clustered)["u", 3], p)
  smooth <- smooth_terms(update(clustered, . ~ x1 + s(u, k = 5)), 0.2)
  expect_close((smooth$conf.high - smooth$conf.low) / 2, qt(0.975, 5) * smooth$std.error)
  expect_close(drop1(clustered, test = "Chisq")["u", "Pr(>Chi)"], p)
  for (package in c("car", "lmtest")) skip_if_not_installed(package)
  expect_close(car::linearHypothesis(clustered, "u")[2, "Pr(>Chisq)"], p)
  expect_close(lmtest::waldtest(clustered, update(clustered, . ~ . - u))[2, "Pr(>Chisq)"], p)
  expect_close(lmtest::coeftest(clustered)["u", 4], p)
  expect_close(lmtest::lrtest(clustered, update(clustered, . ~ . - u))[2, "Pr(>Chisq)"], p)
})

test_that("a joint test with six clusters is Hotelling's test of the clusters' own estimates", {
  # Where every cluster has the same design, the estimate is the mean of theirs.
  same <- transform(data, f = factor(rep_len(1:5, 180)))
  slopes <- t(sapply(split(same, same$zone), function(part) coef(lm(y ~ f, part))[-1]))
  exact <- anova(lm(slopes ~ 1), test = "Hotelling-Lawley")[1, "Pr(>F)"]
  fit <- slx(y ~ f, same, W, FALSE, cluster = ~zone)
  expect_close(anova(fit)["f", 3], exact)
  expect_close(anova(update(fit, . ~ 1), fit)[2, "Pr(>Chisq)"], exact)
  expect_output(
    print(anova(update(fit, . ~ factor(rep_len(1:10, 180))))), "6 clusters cannot test 9"
  )
})

test_that("least squares fits are compared by F, or by their robust covariance", {
  small <- slx(y ~ x1, data, W, FALSE, se = "classical")
  large <- update(small, . ~ . + g)
  exact <- anova(lm(y ~ x1, data), lm(y ~ x1 + g, data))[2, "Pr(>F)"]
  expect_close(c(anova(small, large)[2, "Pr(>Chisq)"], anova(large)["g", 3]), c(exact, exact))
  for (se in c("hc", "robust", "hac")) {
    robust <- update(large, se = se)
    wald <- coef(robust)[3:4] %*% solve(vcov(robust)[3:4, 3:4], coef(robust)[3:4])
    expect_close(anova(update(small, se = se), robust)$Chisq[2], wald)
  }
  expect_output(print(spatial_tests(robust)), "assume\\s+independent\\s+errors")
})

test_that("clusters that the model fits exactly do not count", {
  data$town <- c(101:130, rep(1:5, 30))
  without <- quietly(slx(y ~ x1, data, W, FALSE, subset = 31:180, effects = ~town, cluster = ~town))
  absorbed <- slx(y ~ x1, data, W, FALSE, effects = ~town, cluster = ~town)
  dummies <- slx(y ~ x1 + factor(town), data, W, FALSE, cluster = ~town)
  for (fit in list(absorbed, dummies)) expect_close(confint(fit, "x1"), confint(without))
  expect_error(
    slx(
      y ~ x1, transform(data, town = pmax(town, 100)), W, FALSE, effects = ~town, cluster = ~town
    ),
    "all clusters but one", class = "semisar_error_data"
  )
})

test_that("a panel's unit clusters give Student's t, and the headings say so", {
  map <- weights_lattice(3)
  long <- simulated_panel(map, 12)
  for (model in list(sar, sar_error, slx)) {
    fit <- fit_panel(model, long, map, effects = ~id, small_sample = FALSE)
    expect_close(confint(fit)[, 2], coef(fit) + qt(0.975, 8) * errors_of(fit))
    expect_output(print(summary(fit)), "t value.*only 9 clusters")
  }
  expect_identical(colnames(coef(summary(fit)))[3:4], c("t value", "Pr(>|t|)"))
})

test_that("the first-stage F is the effective F under the fit's covariance", {
  h <- dense_instruments(cbind(1, data$x1, data$q, data$q2), w)
  included <- cbind(1, data$x1)
  excluded <- qr.resid(qr(included), h)
  excluded <- svd(excluded)$u[, seq_len(ncol(h) - 2)]
  # Conditional on W y: what two-stage least squares on W y and the regressors leaves of p.
  z <- cbind(included, w %*% data$y)
  own <- drop(data$p - z %*% qr.coef(qr(h %*% crossprod(h, z)), data$p))
  scores <- excluded * qr.resid(qr(h), own)
  for (groups in list(1:180, data$zone)) {
    data$groups <- groups
    count <- length(unique(groups))
    spread <- sum(rowsum(scores, groups)^2) * count / (count - 1) * 180 / (180 - ncol(h))
    expected <- sum(crossprod(excluded, own)^2) / spread * ncol(excluded) / (ncol(excluded) - 1)
    fit <- allowing_weak(
      sar(y ~ x1, data, W, endogenous = ~p, instruments = ~ q + q2, cluster = ~groups)
    )
    expect_close(summary(fit)$tests$statistic[2], expected)
  }
})

test_that("the common factor is tested with a robust or a clustered covariance", {
  wald <- function(fit) {
    gaps <- function(b) b[c("lag.x1", "lag.x2")] + b[["rho"]] * b[c("x1", "x2")]
    slopes <- jacobian(gaps, coef(fit))
    gaps(coef(fit)) %*% solve(slopes %*% vcov(fit) %*% t(slopes), gaps(coef(fit)))
  }
  robust <- sdm(y ~ x1 + x2, data, W)
  error <- sar_error(y ~ x1 + x2, data, W)
  expect_close(anova(error, robust)[2, c("Df", "Chisq")], c(2, wald(robust)), 1e-6)
  map <- weights_lattice(6)
  fit <- fit_panel(sdm, simulated_panel(map), map, effects = ~ id + year, se = "cluster")
  tests <- spatial_tests(fit)
  expect_close(tests$statistic[tests$test == "Common factor (Wald)"], wald(fit), 1e-6)
})

# Absorbed slopes, and case weights beside effects.

on_states <- function(model, case, ..., formula = case$formula) {
  quietly(model(formula, case$data, case$W, id = "state", time = "year", ...))
}

test_that("weights, trends and year effects equal lm() with dummies, also in prediction", {
  case <- produc_case()
  fit <- on_states(slx_ols, case, durbin = FALSE, effects = ~ state[year] + year, weights = emp)
  dummies <- update(case$formula, . ~ . + state + state:I(year - 1978) + factor(year))
  peer <- lm(dummies, case$data, weights = emp)
  expect_close(coef(fit), coef(peer)[names(coef(fit))])
  expect_close(errors_of(fit), errors_of(peer)[names(coef(fit))])
  expect_close(c(sigma(fit), df.residual(fit), logLik(fit)[1] != 0), c(sigma(peer), peer$df, TRUE))
  expect_close(fitted(fit), fitted(peer))
  new <- transform(case$data[c(3, 400, 816), ], unemp = unemp + 2)
  for (interval in c("confidence", "prediction")) {
    expected <- suppressWarnings(predict(peer, new, interval = interval, weights = new$emp))
    expect_close(predict(fit, new, interval = interval), expected, 1e-6)
  }
  skip_if_not_installed("sandwich")
  shown <- names(coef(fit))
  expect_close(
    vcov(
      on_states(
        slx_ols, case, durbin = FALSE, effects = ~ state[year] + year, weights = emp,
        se = "cluster",
        small_sample = FALSE
      )
    ),
    sandwich::vcovCL(peer, case$data$state, type = "HC0")[shown, shown], 1e-6
  )
})

test_that("fixef() gives intercepts and slopes in the units of the data", {
  case <- produc_case()
  fit <- on_states(sar, case, effects = ~ state[year, I(year^2)] + year, weights = emp)
  effects <- fixef(fit)
  expect_named(effects, c("state", "state[[year]]", "state[[I(year^2)]]", "year"))
  rebuilt <- with(case$data, {
    effects$state[state] + effects[[2]][state] * year + effects[[3]][state] * year^2 +
      effects$year[as.character(year)]
  })
  expect_close(rebuilt + model.matrix(fit) %*% coef(fit)[-1], predict(fit, type = "trend"), 1e-7)
  expect_output(print(fit), "state[year, I(year^2)] (48), year (17)", fixed = TRUE)
})

test_that("a trend is carried into later periods, unless a unit's rows do not show it", {
  set.seed(1)
  W <- weights_lattice(4, 5)
  data <- simulated_panel(W, 6)
  old <- data[data$year < 2006, ]
  new <- data[data$year == 2006, ]
  fit <- fit_panel(slx, old, W, durbin = FALSE, effects = ~ id[year])
  expect_close(predict(fit, new), predict(lm(y ~ x1 + x2 + id * I(year - 2000), old), new), 1e-7)
  short <- fit_panel(slx, old[old$id != "1" | old$year == 2001, ], W, effects = ~ id[year])
  expect_error(predict(short, new), "needs a slope", class = "semisar_error_data")
})

test_that("unit slopes on period means are plm's pooled common correlated effects", {
  case <- produc_case()
  case$data <- transform(
    case$data, y = log(gsp), x = log(emp), ybar = ave(log(gsp), year), xbar = ave(log(emp), year)
  )
  fit <- on_states(slx, case, formula = y ~ x, durbin = FALSE, effects = ~ state[ybar, xbar])
  # pcce() calls plm() by its name, from here.
  plm <- plm::plm
  expect_close(coef(fit), coef(plm::pcce(y ~ x, case$data, model = "p")))
  inline <- on_states(
    slx, case, formula = y ~ x, durbin = FALSE, effects = ~ state[ave(y, year), ave(x, year)]
  )
  expect_close(coef(inline), coef(fit))
})

test_that("slopes are read in each spelling, and a lookup table stays one", {
  set.seed(2)
  W <- weights_lattice(5, 6)
  data <- simulated_panel(W, 5)
  same <- function(effects, other, table = data) {
    expect_close(
      coef(fit_panel(sar, table, W, effects = effects)),
      coef(fit_panel(sar, data, W, effects = other)), 1e-7
    )
  }
  same(~ id + id[year] + id[z], ~ id[year, z])
  same(~ id[year + z], ~ id[year, z])
  same(~ region:year[z], ~ (region:year)[z])
  same(~ id[year], ~ id[year], transform(data, year = factor(year)))
  same(~ id[year], ~ id[year], transform(data, year = paste0("2019-0", year - 2000)))
  lookup <- setNames(seq_len(30) %% 7, W$ids)
  looked_up <- sar(y ~ x1 + x2, data, W, id = "id", time = "year", effects = ~ lookup[id])
  expect_close(coef(looked_up), coef(fit_panel(sar, data, W, effects = ~region)))
  expect_error(
    fit_panel(sar, data, W, effects = ~ year[id]), "numeric", class = "semisar_error_data"
  )
  expect_error(fit_panel(sar, data, W, effects = ~ id[[year]]), "Write state[year]", fixed = TRUE)
  expect_error(fit_panel(sar, data, W, effects = ~ id^year), "state:year")
  expect_error(impacts(fit_panel(sar, data, W, effects = ~ id[z]), variables = "z"), "absorb")
  expect_error(
    anova(fit_panel(sar, data, W, effects = ~id), fit_panel(sar, data, W, effects = ~ id[year])),
    "effects"
  )
})

test_that("a likelihood with case weights and trends is that of the transformed rows", {
  set.seed(3)
  W <- weights_knn(random_points(30), 4)
  data <- transform(simulated_panel(W, 5), size = exp(z))
  s <- sqrt(data$size)
  fit <- fit_panel(sar_ml, data, W, effects = ~ id[year] + year, weights = size)
  d <- dense_dummies(data, ~ id[year] + year, s)
  f <- qr.Q(qr(d), complete = TRUE)[, -seq_len(ncol(d))]
  w <- crossprod(f, rescaled(dense_stacked(data, W), s) %*% f)
  e <- crossprod(f, s * residuals(fit))
  expect_close(
    fit$log_likelihood,
    sum(dnorm(e, 0, sqrt(mean(e^2)), log = TRUE)) + dense_log_det(w, coef(fit)[["rho"]])
  )
})

test_that("random effects with case weights maximise the dense likelihood, and equal nlme's", {
  set.seed(4)
  W <- weights_knn(random_points(30), 4)
  data <- transform(simulated_panel(W, lambda = 0.3), size = exp(z))[-(1:5), ]
  fit <- fit_panel(sac_ml, data, W, random = TRUE, weights = size)
  likelihood <- function(parameters) {
    dense_random_likelihood(
      parameters, data$y, cbind(1, data$x1, data$x2), dense_stacked(data, W), data$id, data$size
    )
  }
  at <- c(coef(fit), sigma(fit), fit$unit_sigma)
  expect_close(logLik(fit), likelihood(at))
  expect_lt(max(abs(jacobian(likelihood, at))), 1e-4)

  plain <- fit_panel(slx_ols, data, W, durbin = FALSE, random = TRUE, weights = size)
  peer <- nlme::lme(y ~ x1 + x2, data, ~ 1 | id, weights = ~ I(1 / size), method = "ML")
  expect_close(coef(plain), nlme::fixef(peer), 1e-5)
  expect_close(vcov(plain), vcov(peer), 1e-4)
  expect_close(ranef(plain), nlme::ranef(peer)[names(ranef(plain)), 1], 1e-4, 0.1)
  expect_close(fitted(plain), fitted(peer), 1e-4, 0.1)
})

test_that("the serial test allows for trends and case weights, as the dense projection does", {
  set.seed(5)
  W <- weights_lattice(4, 5)
  data <- transform(simulated_panel(W, 6), size = exp(z))
  fit <- fit_panel(slx_ols, data, W, effects = ~ id[year], weights = size)
  p <- tcrossprod(dense_dummies(data, ~ id[year], sqrt(data$size)))
  e <- residuals(fit, "pearson")
  l <- outer(data$id, data$id, "==") * outer(data$year - 1, data$year, "==")
  sums <- rowsum(e * l %*% e + rowSums(l * p) * ave(e^2, data$id, FUN = sum) / 4, data$id)
  expect_close(summary(fit)$tests$statistic, t.test(sums)$statistic)
})

test_that("slopes on the mean response get period effects, and other slopes do not", {
  set.seed(1)
  W <- weights_lattice(6)
  data <- simulated_panel(W, 10)
  fit <- function(effects) fit_panel(sar, data, W, effects = effects)
  expect_same_fit(fit(~ id[ave(y, year)]), fit(~ id[ave(y, year)] + year))
  expect_named(fixef(fit(~ id[x2 + z])), c("id", "id[[x2]]", "id[[z]]"))
})

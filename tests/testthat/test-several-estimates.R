# Several weights matrices, and a rho that varies: the estimates, and what is refused.

set.seed(1)
case <- two_weights_case()
data <- case$data
set <- case$set
w <- case$ws$near

test_that("the four fits to Boston are those of dense code written apart from the package", {
  source <- spdata("boston")
  boston <- transform(source$boston.c, far = DIS > 3)
  both <- list(soi = source$boston.soi, knn = weights_knn(source$boston.utm, 20))
  formula <- log(CMEDV) ~ log(LSTAT) + RM + CRIM
  fits <- list(
    sar(formula, boston, both, estimator = "ml"), sar(formula, boston, both),
    sar(formula, boston, both$soi, rho = ~far, estimator = "ml"),
    sar(formula, boston, both$soi, rho = ~far)
  )
  # Two rho and two slopes, their standard errors, and the direct and the total multiplier.
  expected <- rbind(
    c(508646, 42431, -220994, 93827, 41750, 46280, 19519, 13114, 1091251, 2227556),
    c(492499, 62021, -221772, 94082, 60868, 63159, 31304, 23290, 1087075, 2244767),
    c(603536, 389361, -250814, 91624, 30622, 44376, 19347, 12831, 1087841, 2048390),
    c(581181, 409374, -254459, 90161, 43454, 44274, 29864, 22264, 1084393, 2016883)
  ) / 1e6
  found <- t(vapply(fits, function(fit) {
    multipliers <- impacts(fit, variables = "RM")$estimate[c(1, 3)] / coef(fit)[["RM"]]
    c(coef(fit)[c(1, 2, 4, 5)], errors_of(fit)[c(1, 2, 4, 5)], multipliers)
  }, numeric(10)))
  expect_close(found, expected, 2e-6, 1)
  expect_close(c(logLik(fits[[1]]), logLik(fits[[3]])), c(211.18372, 231.59757), 1e-7)
})

designs <- list(
  "a set" = list(W = set, ws = case$ws),
  regimes = list(W = set$near, rho = ~side, ws = scaled_rows(w, model.matrix(~ 0 + side, data))),
  "a slope" = list(W = set$near, rho = ~z, ws = scaled_rows(w, cbind(1, data$z))),
  "a curve" = list(
    W = set$near, rho = ~ s(z, k = 3), ws = scaled_rows(w, cbind(1, splines::ns(data$z, 2)))
  )
)

for (name in names(designs)) {
  test_that(paste("each estimator gives its dense formula for", name), {
    design <- designs[[name]]
    for (estimator in c("ml", "robust", "2sls")) {
      se <- if (estimator == "2sls") "classical"
      fit <- allowing_weak(
        sar(y ~ x1 + x2, data, design$W, rho = design$rho, estimator = estimator, se = se)
      )
      x <- model.matrix(fit)
      dense <- switch(estimator,
        ml = dense_joint_ml(data$y, x, design$ws, spatial_of(fit)),
        robust = dense_robust(data$y, x, design$ws, spatial_of(fit)),
        dense_joint_two_stage(data$y, x, design$ws)
      )
      expect_close(coef(fit), dense$coefficients, 1e-6, 0.1)
      expect_close(errors_of(fit), sqrt(diag(dense$covariance)), 1e-5)
      expect_close(cov2cor(vcov(fit)), cov2cor(dense$covariance), 1e-5, 1)
      if (estimator == "ml") expect_close(logLik(fit), dense$log_likelihood)
    }
  })
}

test_that("a set of one is the fit with that matrix, and a constant rho agrees with it", {
  for (estimator in c("ml", "robust", "2sls")) {
    plain <- allowing_weak(sdm(y ~ x1 + x2, data, set$near, estimator = estimator))
    one <- allowing_weak(update(plain, W = set["near"]))
    expect_identical(coef(one), coef(plain))
    expect_identical(vcov(one), vcov(plain))
    expect_identical(impacts(one), impacts(plain))
    constant <- allowing_weak(update(plain, rho = ~1))
    expect_same_fit(constant, plain, 1e-5)
    expect_close(impacts(constant)$std.error, impacts(plain)$std.error, 1e-5)
  }
})

test_that("a constant rho is the one rho beside effects, clusters, weights and smooth terms", {
  panel <- simulated_panel(set$near)
  variants <- list(
    list(effects = ~ id + year), list(effects = ~ id + region:year, estimator = "robust"),
    list(effects = ~id, se = "cluster"), list(effects = ~id, weights = exp(panel$z)),
    list(effects = ~id, formula = y ~ x1 + s(x2, k = 5)),
    list(formula = y ~ x1 + s(x2, k = 5), estimator = "robust")
  )
  for (variant in variants) {
    fit <- function(...) do.call(fit_panel, c(list(sar_ml, panel, set$near, ...), variant))
    expect_same_fit(fit(rho = ~1), fit(), 1e-4)
  }
})

test_that("a rho that varies does not depend on the origin of y or of its variable", {
  for (rho in list(~side, ~z, ~ s(z))) {
    fit <- sar(y ~ x1, data, set$near, rho = rho)
    expect_close(spatial_of(update(fit, I(y + 50) ~ .)), spatial_of(fit), 1e-6, 0.1)
  }
  moved <- sar(y ~ x1, transform(data, z = 2000 + z), set$near, rho = ~z)
  fit <- sar(y ~ x1, data, set$near, rho = ~z)
  expect_close(coef(moved)["rho.z"], coef(fit)["rho.z"], 1e-6)
  expect_close(summary(moved)$tests$p.value, summary(fit)$tests$p.value, 1e-5)
  expect_close(
    impacts(moved, variables = "x1")$std.error, impacts(fit, variables = "x1")$std.error, 1e-5
  )
})

test_that("one regime's rho may exceed one", {
  set.seed(2)
  few <- transform(data, core = runif(150) < 0.2)
  few$y <- sar_simulate(set$near, few$x1, rho = ifelse(few$core, 1.3, 0.2), sd = 0.1)
  expect_no_warning(fit <- sar(y ~ x1, few, set$near, rho = ~core))
  expect_close(spatial_of(fit), c(0.2, 1.3), 0.15, 1)
  expect_true(all(is.finite(impacts(fit)$std.error)))
})

test_that("fixed rho are held, by name or in order, inside the admissible region", {
  fit <- sar(y ~ x1 + x2, data, set, rho = c(far = 0.1, near = 0.3))
  expect_equal(spatial_of(fit), c(rho.near = 0.3, rho.far = 0.1))
  data$target <- drop(data$y - lags_of(case$ws, data$y) %*% c(0.3, 0.1))
  expect_close(coef(fit)[-(1:2)], coef(lm(target ~ x1 + x2, data)))
  expect_error(sar(y ~ x1, data, set, rho = c(0.7, 0.5)), "admissible", class = "semisar_error")
  expect_error(sar_simulate(set, rho = c(0.7, 0.5)), "admissible", class = "semisar_error_range")
  expect_error(sar(y ~ x1, data, set, rho = 0.3), "for each of `near`, `far`")
})

test_that("ids are matched in each matrix, and a mismatch names the matrix and the units", {
  fit <- sar(y ~ x1 + x2, data, set)
  order <- sample(150)
  shuffled <- weights_set(
    near = set$near, far = as_weights(as.matrix(set$far)[order, order], "row")
  )
  expect_same_fit(sar(y ~ x1 + x2, data, shuffled), fit)
  expect_same_fit(sar(y ~ x1 + x2, data[sample(150), ], shuffled, id = "id"), fit)
  renamed <- list(near = set$near, far = as_weights(set$far, ids = sub("u007", "x", data$id)))
  for (id in list(NULL, "id")) {
    expect_error(sar(y ~ x1, data, renamed, id = id), "`far`.*u007", class = "semisar_error_id")
  }
  expect_error(weights_set(near = w, far = "a"), "In `far`", class = "semisar_error")
})

test_that("a matrix that repeats others is refused, and matrices that are too alike are noted", {
  expect_error(sar(y ~ x1, data, list(a = w, b = 2 * w)), "`b` repeats", class = "semisar_error")
  mixed <- c(case$ws, both = list(combined(case$ws, c(0.5, 0.5))))
  expect_error(sar(y ~ x1, data, mixed), "`both` repeats", class = "semisar_error_weights")
  expect_error(sdm(y ~ x1, data, w, W_durbin = list(a = w, b = w)), "`W_durbin`, `b` repeats")
  expect_error(weights_set(w, w), "needs a name")
  alike <- lapply(c(a = 12, b = 13), function(k) weights_knn(case$points, k))
  expect_match(summary(sar(y ~ x1 + x2, data, alike))$advice, "too alike", all = FALSE)
  fit <- sar(y ~ x1 + x2, data, set)
  expect_false(any(grepl("too alike", summary(fit)$advice)))
  total <- c(signif(sum(spatial_of(fit)), 4), signif(sqrt(sum(vcov(fit)[1:2, 1:2])), 3))
  expect_output(print(summary(fit)), paste0("sum of the rho is ", total[1], ".*", total[2]))
})

test_that("a formula for rho is checked", {
  expect_error(sar(y ~ x1, data, w, rho = ~y), "cannot vary with the response")
  expect_error(sar(y ~ x1, data, w, rho = ~ z + I(2 * z)), "combination of the other columns")
  expect_error(sar(y ~ x1, data, w, rho = ~ s(z, x2)), "one variable")
  expect_error(sar(y ~ x1, data, w, rho = ~absent), class = "semisar_error")
  expect_error(sar(y ~ x1, data, set, rho = ~side), "needs one matrix")
})

test_that("in a panel a plain list is by period, and a set holds any weights", {
  panel <- simulated_panel(set$near, 2)
  by_year <- stats::setNames(unclass(set), 2001:2002)
  expect_named(spatial_of(fit_panel(sar, panel, by_year)), "rho")
  fit <- fit_panel(sar_ml, panel, weights_set(a = by_year, b = set$far), effects = ~id)
  stacked <- lapply(set, dense_stacked, data = panel)
  changing <- (panel$year == 2001) * stacked$near + (panel$year == 2002) * stacked$far
  dense <- dense_joint_ml(
    panel$y, cbind(panel$x1, panel$x2), list(changing, stacked$far), spatial_of(fit),
    dense_dummies(panel, ~id)
  )
  expect_close(coef(fit), dense$coefficients, 1e-6, 0.1)
  skip_if_not_installed("plm")
  indexed <- sar(y ~ x1 + x2, plm::pdata.frame(panel, c("id", "year")), set, effects = ~id)
  expect_same_fit(indexed, fit_panel(sar, panel, set, effects = ~id))
})

test_each_model("`W_durbin` gives the fit with those lags as regressors", function(model, name) {
  data <- transform(
    data, u = data$z, z = sin(1:150), near = spatial_lag(set$near, x1),
    far = spatial_lag(set$far, x1)
  )
  fit <- allowing_weak(model(y ~ x1 + x2, data, set$near, durbin = ~x1, W_durbin = set))
  by_hand <- allowing_weak(model(y ~ x1 + x2 + near + far, data, set$near, durbin = FALSE))
  expect_true(all(c("lag.near.x1", "lag.far.x1") %in% names(coef(fit))))
  expect_same_fit(fit, by_hand, 1e-5)
})

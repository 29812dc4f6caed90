# Incomplete rows stay in the map: what is said, what is cut, and what follows the fit.

holed_case <- function(n = 150) {
  W <- weights_knn(random_points(n), 4)
  whole <- simulated_data(W)
  list(W = W, w = unname(as.matrix(W)), whole = whole, data = with_holes(whole, y = 1:8, x1 = 7:12))
}

cutting_models <- c("nonlinear_differenced", "nonlinear_ml", "varying_ml", "varying_kernel")

test_each_model("a fit with incomplete rows has the methods of any other", function(model, name) {
  set.seed(1)
  case <- holed_case()
  choice <- if (name %in% cutting_models) "drop"
  fit <- allowing_weak(model(y ~ x1 + x2, case$data, case$W, missing_response = choice))
  expect_identical(length(residuals(fit)), nobs(fit))
  expect_close(fitted(fit) + residuals(fit), model.frame(fit)$y)
  expect_identical(rownames(model.matrix(fit)), names(residuals(fit)))
  expect_identical(nrow(simulate(fit)), nobs(fit))
  expect_output(
    print(summary(fit)), if (name %in% cutting_models) "Dropped" else "without an equation"
  )
  expect_true(all(is.finite(impacts(fit)$std.error)))
  padded <- allowing_weak(
    model(y ~ x1 + x2, case$data, case$W, missing_response = choice, na.action = na.exclude)
  )
  expect_identical(length(residuals(padded)), 150L)
  expect_equal(residuals(padded)[names(residuals(fit))], residuals(fit))
})

test_that("the fit says once how many rows have no equation", {
  set.seed(2)
  case <- holed_case()
  said <- capture_messages(fit <- sar(y ~ x1 + x2, case$data, case$W))
  expect_identical(said, "12 rows stay in W without an equation, as values are missing.\n")
  expect_identical(nobs(fit), 138L)
  expect_identical(unname(c(na.action(fit))), 1:12)
  expect_error(sar(y ~ x1, case$data, case$W, na.action = na.fail), class = "semisar_error_data")

  cut <- quietly(sar(y ~ x1 + x2, case$data, case$W, missing_response = "drop"))
  smaller <- as_weights(case$w[-(1:12), -(1:12)], "row")
  expect_same_fit(cut, quietly(sar(y ~ x1 + x2, case$data[-(1:12), ], smaller)))
})

test_that("in the nonlinear model, a row whose lag is unknown has no equation either", {
  set.seed(3)
  case <- holed_case()
  fit <- quietly(sar_nonlinear(y ~ x1 + x2, case$data, case$W))
  known <- which(rowSums(case$w[, 1:8]) == 0 & stats::complete.cases(case$data))
  expect_identical(names(residuals(fit)), as.character(known))
  expected <- curve_at(fit, (case$w %*% case$whole$y)[known]) +
    as.matrix(case$whole[known, c("x1", "x2")]) %*% coef(fit)
  expect_close(fitted(fit), expected, 1e-7)
})

test_that("impacts and counterfactuals cover the whole map", {
  set.seed(4)
  case <- holed_case()
  fit <- quietly(sdm(y ~ x1 + x2, case$data, case$W))
  b <- coef(fit)
  inverse <- solve(diag(150) - b[["rho"]] * case$w)
  effects <- inverse %*% (b[["x1"]] * diag(150) + b[["lag.x1"]] * case$w)
  table <- impacts(fit)
  expect_close(table$estimate[table$term == "x1"], averages_of(effects))
  expect_close(counterfactual(fit, transform(case$data, x1 = x1 + 1))$estimate, rowSums(effects))
  change <- 1 * (case$whole$u > 0.5 & !is.na(case$data$x1))
  expect_message(
    some <- counterfactual(fit, transform(case$data, x1 = x1 + change)), "taken not to change"
  )
  expect_close(some$estimate, effects %*% change, floor = 1e-3)

  curved <- quietly(sar(y ~ x1 + I(x1^2), case$data, case$W))
  b <- coef(curved)
  slopes <- b[["x1"]] + 2 * b[["I(x1^2)"]] * case$data$x1
  slopes[is.na(slopes)] <- mean(slopes, na.rm = TRUE)
  effects <- solve(diag(150) - b[["rho"]] * case$w) %*% diag(slopes)
  expect_close(impacts(curved)$estimate, averages_of(effects), 1e-6)
})

test_that("missing responses are predicted from the others", {
  set.seed(5)
  case <- holed_case()
  data <- with_holes(case$whole, y = 1:30)
  fit <- quietly(sar(y ~ x1 + x2, data, case$W))
  system <- diag(150) - coef(fit)[["rho"]] * case$w
  mean <- drop(solve(system, cbind(1, data$x1, data$x2) %*% coef(fit)[-1]))
  covariance <- solve(crossprod(system))
  given <- mean[1:30] + covariance[1:30, -(1:30)] %*%
    solve(covariance[-(1:30), -(1:30)], (data$y - mean)[-(1:30)])
  expect_close(predict(fit), mean)
  expect_close(predict(fit, data), mean)
  expect_close(predict(fit, data[-(1:30), ]), mean[-(1:30)])
  expect_close(predict(fit, type = "blup")[1:30], given)
  kept <- quietly(update(fit, missing_response = "keep"))
  expect_close(fitted(kept)[1:30], given)
  expect_identical(unname(which(is.na(residuals(kept)))), 1:30)

  lacking <- quietly(sar(y ~ x1 + x2, case$data, case$W))
  expect_identical(unname(which(is.na(predict(lacking)))), 7:12)
  expect_equal(predict(lacking, case$data), predict(lacking))
  expect_false(anyNA(predict(lacking, case$whole)))
})

test_that("a level that only incomplete rows have is no coefficient, and its effect is unknown", {
  set.seed(6)
  case <- holed_case()
  data <- transform(case$data, g = replace(as.character(g), 1:2, "alone"))
  expect_named(coef(quietly(sar(y ~ g, data, case$W))), c("rho", "(Intercept)", "gb", "gc"))
  effects <- fixef(quietly(sar(y ~ x1, data, case$W, effects = ~g)))$g
  expect_identical(names(which(is.na(effects))), "alone")
})

test_that("a harmful cut stops with both readings, and a harmless one goes ahead", {
  set.seed(7)
  points <- random_points(2500)
  W <- weights_knn(points, 4)
  data <- transform(simulated_data(W, 0.6), id = W$ids, scattered = u < 0.6)
  fit <- function(...) quietly(sar(y ~ x1 + x2, ..., W = W, id = "id"))
  both <- "keep their rows.*NA.*missing_response = \"drop\""
  expect_error(fit(data, subset = scattered), both, class = "semisar_error_cut")
  expect_error(fit(data[data$scattered, ]), "that the data lack", class = "semisar_error_cut")
  expect_no_warning(fit(data, subset = scattered, missing_response = "drop"))
  expect_no_warning(fit(data, subset = points[, 1] < 0.5))
  blanked <- with_holes(data, y = !data$scattered)
  expect_lt(abs(coef(fit(blanked))[["rho"]] - 0.6), 3 * errors_of(fit(blanked))[["rho"]])

  expect_error(
    quietly(sar_nonlinear(y ~ x1 + x2, blanked, W, estimator = "differencing")),
    "default estimator", class = "semisar_error_cut"
  )
  expect_error(
    quietly(sar_nonlinear(y ~ x1 + x2, with_holes(data, y = data$u > 0.25), W)),
    "too few equations", class = "semisar_error_cut"
  )
  expect_error(
    sar_nonlinear_by(y ~ x1 + x2, data, W, by = ~scattered), "links", class = "semisar_error_cut"
  )
  expect_error(
    quietly(sar(y > 2 ~ x1 + x2, with_holes(data, x1 = !data$scattered), W, family = "probit")),
    "all the regressors", class = "semisar_error_cut"
  )
})

test_that("a panel's cut units are judged in the same way", {
  set.seed(8)
  W <- weights_knn(random_points(500), 4)
  data <- simulated_panel(W, 4, rho = 0.6)
  expect_error(
    fit_gaps(sar, data[data$id %in% W$ids[1:300], ], W, effects = ~ id + year),
    class = "semisar_error_cut"
  )
  lagged <- fit_gaps(sar, data, W, effects = ~id, formula = y ~ x1 + lag(x1))
  expect_false(has_gaps(lagged$frame))
})

test_that("the methods of a panel cover the rows that it lacks", {
  set.seed(9)
  W <- weights_knn(random_points(50), 4)
  data <- simulated_panel(W, 5, tau = 0.3)[-(1:15), ]
  fit <- fit_gaps(sar, data, W, effects = ~ id + year)
  total <- coef(fit)[["x1"]] / (1 - coef(fit)[["rho"]])
  expect_close(counterfactual(fit, transform(data, x1 = x1 + 1), ~year)$estimate, rep(total, 5))
  expect_identical(names(predict(fit)), rownames(data))
  expect_close(predict(fit, data), predict(fit))
  expect_true(all(is.finite(spatial_tests(fit)$statistic)))

  dynamic <- fit_gaps(sar, data, W, effects = ~id, dynamic = "time")
  b <- coef(dynamic)
  expected <- Reduce(
    function(last, step) (b[["x1"]] + b[["tau"]] * last) / (1 - b[["rho"]]), 1:4, 0,
    accumulate = TRUE
  )
  expect_close(
    counterfactual(dynamic, transform(data, x1 = x1 + 1), ~year)$estimate, expected[-1], 1e-6
  )
  long <- impacts(dynamic, horizon = "long")
  expect_close(long$estimate[3], b[["x1"]] / (1 - b[["rho"]] - b[["tau"]]))
})

test_that("tests and bootstraps take the gaps as the fit does", {
  set.seed(10)
  case <- holed_case()
  fit <- quietly(slx(y ~ x1 + x2, with_holes(case$whole, x2 = 1:10), case$W, durbin = ~x1))
  case$whole$own <- factor(replace(numeric(150), 1:10, 1:10))
  dummies <- slx(y ~ x1 + x2 + own, case$whole, case$W, durbin = ~x1)
  moran <- function(fit) attr(spatial_tests(fit), "moran")[-1]
  expect_close(moran(fit), moran(dummies), 1e-6)

  varying <- quietly(sar_varying(y ~ x1 + x2, case$data, case$W, ~z, ~u))
  expect_lte(glr_test(varying, B = 99)$p.value, 0.01)
  curve <- quietly(sar_nonlinear(y ~ x1 + x2, case$data, case$W))
  expect_true(all(is.finite(linearity_test(curve, B = 19)$replicates)))
  expect_error(linearity_test(curve, "yatchew"), "missing_response = \"drop\"")
  expect_length(quietly(sar_nonlinear_by(y ~ x1, case$data, case$W, ~ u > 2)), 1)
})

# The impacts of variables of the data, against predictions and dense matrices.

set.seed(1)
case <- curved_case(150)
data <- case$data
W <- case$W

fits <- list(
  powers = sdm_ml(y ~ x + I(x^2) + x:z + log(x):g + offset(x / 3), data, W),
  bases = sarar(y ~ poly(x, 3) + splines::ns(u, 3):x + g, data, W),
  smooths = sdm_ml(y ~ s(x, k = 6) + te(x, u, k = 3) + s(u, by = z, k = 5) + g, data, W),
  robust = sar(y ~ s(u, by = x, k = 5) + g, data, W),
  errors = sar_error(y ~ s(x) + g, data, W, durbin = ~ I(x^2)),
  kernel = sar_varying(y ~ g + v, data, W, ~ I(z * x), ~x, durbin = ~x, kernel = "gaussian")
)

for (name in names(fits)) {
  test_that(paste("impacts are the derivatives of the reduced form:", name), {
    fit <- fits[[name]]
    table <- impacts(fit, variables = c("x", "g"))
    expect_identical(unique(table$term), c("x", "gb", "gc"))
    received <- prediction_slope(fit, data, "x")
    expect_close(table$estimate[3], mean(received), 1e-5)
    with_level <- function(level) predict(fit, transform(data, g = factor(level, levels(g))))
    expect_close(table$estimate[6], mean(with_level("b") - with_level("a")), 1e-7)
    units <- unit_impacts(fit, variables = "x")
    expect_close(units$received, received, 1e-4, floor = 1)
    expect_close(colMeans(units[c("direct", "emitted")]), table$estimate[c(1, 3)], 1e-7)
    one <- function(by) predict(fit, transform(data, x = x + by * (seq_along(x) == 9)))
    column <- (one(1e-5) - one(-1e-5)) / 2e-5
    expect_close(impact_matrix(fit, "x", 9, variables = "x"), column, 1e-5, floor = 1)
    expect_close(units[9, c("direct", "emitted")], c(column[9], sum(column)), 1e-5, floor = 1)
    parts <- impacts(fit, 0:3, variables = "x")
    expect_close(rowsum(parts$estimate, parts$effect), table$estimate[1:3], 1e-8, floor = 1)
    curve <- impacts(fit, variables = "x", at = c(1.5, 2.5))
    expect_close(
      curve$estimate[6], mean(prediction_slope(fit, transform(data, x = 2.5), "x")), 1e-5
    )
  })
}

test_each_model("a variable in one linear term has that term's impacts", function(model, name) {
  W <- weights_lattice(12, 12)
  fit <- model(y ~ x1 + x2 + g, simulated_data(W), W, durbin = ~x1)
  for (orders in list(NULL, 0:3)) {
    expected <- impacts(fit, orders, variables = FALSE)
    actual <- impacts(fit, orders, variables = TRUE)
    for (term in unique(expected$term)) {
      columns <- function(table) table[table$term == term, c("estimate", "std.error", "conf.low")]
      expect_close(columns(actual), columns(expected), 1e-4, floor = 0.01)
    }
  }
})

test_that("standard errors are those of the delta method on the whole covariance", {
  fit <- fits$smooths
  estimates <- function(parameters) {

    fit <- with_parameters(fit, parameters)
    impacts(fit, 0:1, variables = "x")$estimate
  }
  at <- fit$parameters$values
  gradient <- sapply(seq_along(at), function(j) {
    (estimates(replace(at, j, at[j] + 1e-6)) - estimates(at)) / 1e-6
  })
  expected <- sqrt(diag(gradient %*% fit$parameters$covariance %*% t(gradient)))
  expect_close(impacts(fit, 0:1, variables = "x")$std.error, expected, 1e-3)
})

test_that("a nonlinear fit's impacts are those of the dense matrix", {
  fit <- sar_nonlinear(y ~ s(x, k = 5) + v + g, data, W, durbin = ~ I(x^2))
  at <- data.frame(Wy = spatial_lag(W, data$y), x = data$x)
  slopes <- matrix(smooth_terms(fit, at, derivative = TRUE)$estimate, ncol = 2)
  v <- slopes[, 2] * case$w
  b <- diag(slopes[, 1]) + case$w %*% diag(2 * data$x * coef(fit)[["lag.I(x^2)"]])
  averages <- function(s) c(mean(diag(s)), mean(rowSums(s)))
  expect_close(
    impacts(fit, variables = "x")$estimate[c(1, 3)], averages(solve(diag(150) - v, b)), 1e-5
  )
  expect_close(
    impacts(fit, 3, variables = "x")$estimate[c(1, 5)], averages(v %*% v %*% v %*% b), 1e-5
  )
})

test_that("panels have impacts of variables, also in the long run", {
  panel <- curved_panel()
  fit <- sar(y ~ v + s(x), panel$data, panel$W, id = "id", time = "t", effects = ~ id + t)
  table <- impacts(fit, variables = TRUE)
  expect_close(table$estimate[6], mean(prediction_slope(fit, panel$data, "x")), 1e-5)
  expect_error(impacts(fit, variables = "t"), "The effects absorb")
  dynamic <- update(fit, dynamic = TRUE)
  long <- impacts(dynamic, variables = TRUE, horizon = "long")
  expect_close(long[1:3, 3:4], impacts(dynamic, variables = FALSE, horizon = "long")[3:4], 1e-4)
  b <- as.list(coef(dynamic))
  slopes <- smooth_terms(dynamic, panel$data$x[-(1:60)], derivative = TRUE)$estimate
  settled <- (1 - b$tau) * diag(60) - (b$rho + b$eta) * as.matrix(panel$W)
  expect_close(long$estimate[6], mean(solve(settled, matrix(slopes, 60))), 1e-5)
})

test_that("summaries in a term stay fixed, and terms without a slope are refused", {
  total <- function(formula) impacts(sar(formula, data, W), variables = "x")$estimate[3]
  expect_close(total(y ~ I(x - mean(x)) + I((x - mean(x))^2)), total(y ~ x + I(x^2)), 1e-6)
  expect_close(total(y ~ scale(x)), total(y ~ x), 1e-6)
  expect_error(total(y ~ x + I(x > 2)), "changes in steps")
  expect_error(total(y ~ round(x)), "changes in steps")
  expect_error(total(y ~ x + spatial_lag(W, x)), "in other rows")
  expect_error(total(y ~ v), "among \"v\"")
  expect_error(impacts(fits$powers, at = 2), "`variables`")
  expect_error(impacts(fits$powers, variables = "g", at = 2), "has levels")
  expect_warning(impacts(fits$powers, variables = "x", at = 9), "extrapolated")
})

test_that("levels are compared with the model's base, however they are stored", {
  data <- transform(data, number = as.integer(g), text = as.character(g), flag = g == "b")
  for (term in c("factor(number)", "text", "flag", "relevel(g, 'c')", "I(flag + 0)")) {
    fit <- quietly(sar(reformulate(c("v", term), "y"), data, W, subset = -(1:3)))
    expect_close(impacts(fit, variables = TRUE)[3:4], impacts(fit, variables = FALSE)[3:4], 1e-5)
  }
})

test_that("a variable in several columns has one row, unless the columns are asked for", {
  formulas <- list(y ~ x + I(x^2) + v, y ~ poly(x, 3) + v, y ~ s(x) + v, y ~ x * z + v)
  for (formula in formulas) {
    fit <- sdm(formula, data, W)
    table <- impacts(fit)
    expect_setequal(table$term, all.vars(formula[[3]]))
    total <- table$estimate[table$term == "x" & table$effect == "total"]
    received <- prediction_slope(fit, data, "x")
    expect_close(total, mean(received), 1e-5)
    units <- unit_impacts(fit)
    expect_close(units$received[units$term == "x"], received, 1e-4, floor = 1)
    expect_close(rowSums(impact_matrix(fit, "x")), received, 1e-4, floor = 1)
  }
  expect_identical(unique(impacts(fit, variables = FALSE)$term), c("x", "z", "v", "x:z"))
  # A variable that is in one column keeps that column's scale.
  fit <- sdm(y ~ log(x) + v + I(v^2) + g, data, W)
  expect_identical(unique(impacts(fit)$term), c("log(x)", "v", "gb", "gc"))
  expect_close(impacts(fit)[1:3, 3:4], impacts(fit, variables = FALSE)[1:3, 3:4], 1e-6)
  curve <- impacts(fits$powers, variables = "x", at = TRUE)
  expect_output(print(curve), "At values of x")
  expect_false(anyDuplicated(tidy(curve)$term) > 0)
})

test_that("slopes are right where a term bends on a scale far below the variable's", {
  set.seed(1)
  W <- weights_lattice(10)
  data <- transform(simulated_data(W), aid = replace(1e7 * exp(x1), 1:20, c(0, 0.5, 3, 40)))
  slopes <- list(
    "log1p(aid)" = 1 / (1 + data$aid), "asinh(aid)" = 1 / sqrt(1 + data$aid^2),
    "log(aid + 0.001)" = 1 / (data$aid + 0.001), "sqrt(aid + 1)" = 0.5 / sqrt(data$aid + 1)
  )
  for (term in names(slopes)) {
    fit <- sar(reformulate(term, "y"), data, W)
    w <- as.matrix(W)
    expected <- averages_of(dense_impact_matrix(coef(fit)[1] * w, w, coef(fit)[3] * slopes[[term]]))
    expect_close(impacts(fit, variables = "aid")$estimate, expected, 1e-6)
  }
})

test_that("`at` holds the variables that another interacts with", {
  set.seed(1)
  W <- weights_lattice(10)
  data <- simulated_data(W)
  fit <- sdm(y ~ x1 * g + I(x1 * (u - mean(u))) + I(x1^2), data, W)
  table <- impacts(fit, variables = "x1", at = list(x1 = c(0, 1), u = c(0.2, 0.6), g = "b"))
  totals <- table[table$effect == "total", ]
  total <- function(b) {
    both <- function(name) b[[name]] + b[[paste0("lag.", name)]]
    slopes <- both("x1") + both("x1:gb") +
      both("I(x1 * (u - mean(u)))") * (totals$at.u - mean(data$u))
    (slopes + 2 * totals$at * both("I(x1^2)")) / (1 - b[["rho"]])
  }
  expect_close(totals$estimate, total(coef(fit)), 1e-6)
  expect_close(totals$std.error^2, delta_variances(jacobian(total, coef(fit)), vcov(fit)), 1e-4)
  expect_identical(tidy(table)$term[1], "x1 (direct, at 0, u = 0.2, g = b)")
  curve <- impacts(fit, variables = c("x1", "g"), at = list(u = c(0.2, 0.6)))
  expect_output(print(curve), "At values of u \\(impact of gb\\)")
  withr::local_pdf(NULL)
  expect_invisible(plot(curve))
  expect_error(impacts(fit, variables = "x1", at = list(x2 = 1)), "names among")
  expect_error(impacts(fit, variables = "x1", at = list(g = "d")), "at\\$g")
})

test_that("a variable in several columns that has no slope keeps them, and the table says so", {
  set.seed(1)
  W <- weights_lattice(12)
  fit <- sar(y ~ x1 + ave(x1, g), simulated_data(W), W)
  expect_output(print(impacts(fit)), "No row gives the whole effect of x1")
})

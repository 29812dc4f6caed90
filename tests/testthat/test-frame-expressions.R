# A user's expression means one thing wherever it is written, and whenever it is evaluated.

set.seed(1)
W <- weights_knn(random_points(40), 4)
w <- unname(as.matrix(W))
long <- transform(simulated_panel(W, 6), size = exp(rnorm(240)), k = rpois(240, 3))
before <- function(x, k = 1) x[match(paste(long$id, long$year - k), paste(long$id, long$year))]
section <- long[long$year == 2001, ]
section <- data.frame(section[match(W$ids, section$id), ], row.names = NULL)
panel <- function(formula, ..., data = long) fit_panel(sar, data, W, formula = formula, ...)

test_that("a lag goes by unit and period in `weights`, `subset` and `by`", {
  expect_same_fit(
    panel(y ~ x1, weights = lag(size)), panel(y ~ x1, weights = before(long$size))
  )
  expect_same_fit(panel(y ~ x1, subset = lag(z) > -1), panel(y ~ x1, subset = before(z) > -1))
  fit <- panel(y ~ x1 * lag(z))
  moved <- transform(long, x1 = x1 + 1)
  for (ask in list(
    function(by) impacts(fit, variables = "x1", by = by),
    function(by) counterfactual(fit, moved, by)
  )) {
    expect_close(ask(~ I(lag(z) > 0))$estimate, ask(~ I(before(z) > 0))$estimate)
  }
  expect_error(panel(y ~ x1, weights = stats::lag(size)), "without the name of a package")
})

test_that("outside a panel a lag is refused, and short vectors and own functions are not", {
  refused <- function(call) expect_error(call, "needs a panel", class = "semisar_error_argument")
  refused(sar(y ~ lag(x1), section, W))
  refused(sar(y ~ x1, section, W, weights = lag(size)))
  refused(sar(y ~ x1, section, W, subset = lead(z) > 0))
  refused(impacts(sar(y ~ x1, section, W), by = ~ I(lag(z) > 0)))
  scaled <- y ~ I(x1 / diff(range(x1)))
  expect_close(spatial_of(sar(scaled, section, W)), spatial_of(sar(y ~ x1, section, W)))
  expect_close(spatial_of(panel(scaled)), spatial_of(panel(y ~ x1)))
  lag <- function(x) drop(w %*% x)
  expect_same_fit(sar(y ~ x1 + lag(x1), section, W), sdm(y ~ x1, section, W))
})

test_that("other packages' names for a lag's arguments work, and a fill keeps its value", {
  expect_same_fit(panel(y ~ lag(x1, n = 2)), panel(y ~ before(x1, 2)))
  expect_same_fit(panel(y ~ I(diff(x1, lag = 2))), panel(y ~ I(x1 - before(x1, 2))))
  expected <- panel(y ~ ifelse(year == 2001, 2.5, before(k)))
  expect_same_fit(panel(y ~ lag(k, fill = 2.5)), expected)
  expect_same_fit(panel(y ~ lag(k, default = 2.5)), expected)
  expect_error(panel(y ~ cumsum(x1)), "cumsum.*across the units")
  expect_s3_class(panel(y ~ ave(x1, id, FUN = function(x) cumsum(x))), "semisar_fit")
})

test_that("a term that reads other rows is the same for some rows as for all", {
  formulas <- list(
    y ~ I(x1 - ave(x1, id)) + ave(x1, id), y ~ rank(x1), y ~ x1 + ave(x1, id, FUN = cumsum),
    y ~ x2 + ave(x1, region, year)
  )
  rows <- sample(which(long$year == 2004))
  changed <- replace(long, "x1", list(long$x1 + (long$year == 2004)))
  for (formula in formulas) {
    fit <- panel(formula)
    x <- model.matrix(formula, changed) - model.matrix(formula, long)
    expected <- solve(diag(240) - coef(fit)[1] * dense_stacked(long, W), x %*% coef(fit)[-1])
    expect_close(counterfactual(fit, changed[rows, ])$estimate, expected, 1e-7, 0.1)
    expect_close(predict(fit, changed[rows, ]), (predict(fit) + expected)[rows], 1e-7, 0.1)
  }
})

test_that("so it is in a cross-section, in any order, or the error names the term", {
  order <- sample(40)
  for (formula in list(y ~ x1 + spatial_lag(W, x1), y ~ cumsum(x1), y ~ ave(x1, region))) {
    for (id in list(NULL, "id")) {
      fit <- sar(formula, section, W, id = id)
      expect_close(predict(fit, section[order, ]), predict(fit)[order])
      expect_close(predict(fit, section[9:7, ], type = "trend"), predict(fit, type = "trend")[9:7])
    }
  }
  strangers <- data.frame(x1 = 1:3, region = 1)
  expect_error(predict(fit, strangers, type = "trend"), "`ave\\(x1, region\\)` depends on other")
  groups <- weights_groups(rep(1:8, 5))
  fit <- sar(y ~ x1 + spatial_lag(groups, x1), section, W)
  expect_error(impacts(fit, variables = "x1"), "in other rows")
})

test_that("a column that is written with its table is not taken from `newdata` in silence", {
  for (formula in list(section$y ~ section$x1, y ~ section[["x1"]], y ~ section[, "x1"])) {
    fit <- sar(formula, section, W)
    expect_error(counterfactual(fit, transform(section, x1 = x1 + 1)), "not read from `newdata`")
    expect_length(predict(fit), 40)
  }
  lookup <- rnorm(40)
  fit <- sar(y ~ lookup[k + 1], section, W)
  expect_close(predict(fit, section), predict(fit))
})

test_that("slopes on period means leave a regressor its impact", {
  fit <- panel(y ~ x1, effects = ~ id[ave(y, year), ave(x1, year)] + year)
  expect_close(impacts(fit, variables = "x1")$estimate, impacts(fit)$estimate, 1e-6)
})

test_that("a fit holds what a refit needs, whatever has changed since", {
  other <- weights_knn(W$coords, 7)
  fits <- list()
  for (lagged in c(FALSE, TRUE)) {
    formula <- if (lagged) y ~ x2 else y ~ x1
    errors <- if (lagged) W else other
    size <- exp(rnorm(40) / 2)
    fits <- c(fits, list(quietly(sarar(
      formula, section[c("y", "x1", "x2")], W, errors, durbin = lagged, weights = size,
      subset = -(1:(2 + lagged))
    ))))
  }
  table <- compare_weights(fits[[1]], list(own = W, other = other))
  expect_close(table[1, c("rho", "lambda")], spatial_of(fits[[1]]))
  expect_named(coef(quietly(update(fits[[1]]))), names(coef(fits[[1]])))
  fit <- panel(y ~ x1, effects = ~ id + year)
  binary <- weights_delaunay(W$coords, style = "binary")
  table <- compare_weights(fit, list(own = W, binary = binary))
  expect_close(table$rho[1], spatial_of(fit))
})

test_that("the formula of a fit is the one that was written", {
  curved <- sar(y ~ x1, section, W, rho = ~ s(u, k = 3))
  expect_same_fit(update(curved, . ~ . + z, rho = NULL), sar(y ~ x1 + z, section, W))
  expect_error(sar(y ~ s(u), section, W, rho = ~ s(u)), "Remove `s\\(u\\)`")
  fit <- allowing_weak(sar(y ~ x1 + x2, section, W, endogenous = ~x2, instruments = ~z))
  expect_identical(deparse(formula(fit)), "y ~ x1 + x2")
})

test_that("counterfactual() takes a panel's own data, and refuses what it cannot use", {
  gaps <- replace(long, "y", list(replace(long$y, c(7, 90), NA)))
  fit <- panel(y ~ x1, data = gaps)
  moved <- transform(gaps, x1 = x1 + 1)
  expect_close(counterfactual(fit, moved, ~1)$estimate, impacts(fit)$estimate[3], 1e-7)
  moved$x1[5] <- NA
  expect_error(counterfactual(fit, moved), "missing values in rows 5")
  dynamic <- panel(y ~ x1, dynamic = "time")
  expect_error(counterfactual(dynamic, transform(long, y = y + 1)), "changes the response")
})

test_that("a counterfactual passes over rows whose levels the fit never saw", {
  fits <- quietly(list(
    panel(y ~ x1, effects = ~id, subset = id != W$ids[1]),
    panel(y ~ x1 + factor(year), effects = ~id, dynamic = TRUE),
    sar(y ~ x1 + factor(region), section, W, subset = region != region[1])
  ))
  for (fit in fits) {
    moved <- transform(fit$frame$data, x1 = x1 + 1)
    expect_close(counterfactual(fit, fit$frame$data)$estimate, numeric(nobs(fit)), 1e-8, 1)
    if (!is.null(fit$frame$time_lag)) next
    expect_close(counterfactual(fit, moved, ~1)$estimate, impacts(fit)$estimate[3])
  }
})

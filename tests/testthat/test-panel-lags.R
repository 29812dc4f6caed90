# Lags in time and in space within a panel's formula, and the same outside it.

set.seed(1)
W <- weights_knn(random_points(25), 3)
data <- simulated_panel(W, 7)

# The value of the same unit k years earlier.
earlier <- function(table, x, k) {
  x[match(paste(table$id, table$year - k), paste(table$id, table$year))]
}

with_columns <- function(table) {
  table$l1 <- earlier(table, table$x1, 1)
  table$l2 <- earlier(table, table$x1, 2)
  table$f1 <- earlier(table, table$x1, -1)
  table$d2 <- table$x2 - earlier(table, table$x2, 1)
  table$wz <- drop(dense_stacked(table, W) %*% table$z)
  table
}

operators <- y ~ lag(x1, -1:2) + diff(x2) + spatial_lag(W, z)
columns <- y ~ f1 + x1 + l1 + l2 + d2 + wz

test_that("the operators equal columns made beforehand, with gaps and whatever `lag` is here", {
  lag <- diff <- function(...) stop("not this one")
  environment(operators) <- environment()
  for (table in list(data, data[-(1:6), ], data[data$year != 2002, ])) {
    fit <- fit_panel(sdm, table, W, formula = operators, effects = ~id)
    expected <- fit_panel(sdm, with_columns(table), W, formula = columns, effects = ~id)
    expect_close(coef(fit), coef(expected))
    expect_identical(names(residuals(fit)), names(residuals(expected)))
  }
  expect_identical(names(coef(fit))[2:5], c("lead(x1, 1)", "x1", "lag(x1, 1)", "lag(x1, 2)"))
})

test_that("lags reach outside `subset`, follow months, and can be filled", {
  fit <- fit_panel(sar, data, W, formula = y ~ lag(x1), subset = year > 2003)
  expect_identical(nobs(fit), 100L)
  months <- transform(
    data, year = as.Date(sprintf("2020-%02d-01", year - 2000))
  )[data$year != 2004, ]
  expect_close(
    coef(fit_panel(sar, months, W, formula = y ~ lag(x1, 2))),
    coef(fit_panel(sar, with_columns(data[data$year != 2004, ]), W, formula = y ~ l2))
  )
  filled <- transform(with_columns(data), f1 = replace(f1 > 0, is.na(f1), FALSE))
  expect_close(
    coef(fit_panel(sar, data, W, formula = y ~ lead(x1 > 0, fill = 0))),
    coef(fit_panel(sar, filled, W, formula = y ~ f1))
  )
})

test_that("estimates equal plm's, on a pdata.frame and with lagged instruments", {
  case <- produc_case()
  panel <- plm::pdata.frame(case$data)
  lag <- plm::lag
  formula <- diff(log(gsp)) ~ diff(log(emp)) + lag(unemp, 1:2)
  fit <- quietly(slx(formula, panel, case$W, FALSE, effects = ~state))
  expect_close(coef(fit), coef(plm::plm(formula, panel)))
  instrumented <- quietly(slx(
    log(gsp) ~ log(pc), panel, case$W, FALSE, effects = ~state, endogenous = ~unemp,
    instruments = ~ lag(unemp, 1:2), se = "classical"
  ))
  peer <- plm::plm(log(gsp) ~ log(pc) + unemp | log(pc) + lag(unemp, 1:2), panel)
  expect_close(coef(instrumented), coef(peer))
  expect_close(vcov(instrumented), vcov(peer))
})

test_that("prediction takes lags from the new rows and from the fit's data", {
  old <- data[data$year < 2007, ]
  formula <- y ~ lag(x1, 0:1) + diff(x2) + spatial_lag(W, z)
  fit <- fit_panel(sar, old, W, formula = formula, effects = ~id)
  plain <- fit_panel(sar, with_columns(old), W, formula = y ~ x1 + l1 + d2 + wz, effects = ~id)
  later <- data$year == 2007
  expect_close(predict(fit, data[later, ]), predict(plain, with_columns(data)[later, ]))
  # One unit changes in two years, which moves its neighbours' spatial lags too.
  rows <- old$id == "3" & old$year %in% 2003:2004
  changed <- old
  changed[rows, c("x1", "z")] <- 5
  expected <- predict(plain, with_columns(changed), interval = "confidence")
  expect_close(predict(fit, changed[rows, ], interval = "confidence"), expected[rows, ], 1e-6)
  expect_close(predict(unserialize(serialize(fit, NULL)), changed), expected[, 1])
  expect_error(predict(fit, data[later, c("x1", "x2", "z")]), "`id`")
})

test_that("the impact of a variable is that of a lasting change", {
  formula <- y ~ lag(x1, 0:2) + diff(x1, 3) + spatial_lag(W, z)
  fit <- quietly(sdm(formula, data, W, id = "id", time = "year"))
  terms <- impacts(fit, variables = FALSE)
  sums <- rowSums(matrix(terms$estimate[terms$term %in% c("x1", "lag(x1, 1)", "lag(x1, 2)")], 3))
  expect_close(impacts(fit, variables = "x1")$estimate, sums, 1e-6)
  expect_error(impacts(fit, variables = "z"), "in other rows")
  expect_named(coef(quietly(update(fit, . ~ . - lag(x1, 1:2), durbin = FALSE))), c(
    "rho", "(Intercept)", "x1", "diff(x1, 3)", "spatial_lag(W, z)"
  ))
})

test_that("a dynamic model takes lags of regressors and a differenced response", {
  table <- transform(with_columns(data), dy = y - earlier(data, y, 1))
  fit <- fit_panel(sar, data, W, formula = diff(y) ~ lag(x1, 0:2), effects = ~id, dynamic = TRUE)
  expected <- fit_panel(
    sar, table[table$year > 2001, ], W, formula = dy ~ x1 + l1 + l2, effects = ~id, dynamic = TRUE
  )
  expect_close(coef(fit), coef(expected))
  expect_close(predict(fit, data)[data$year > 2002], predict(expected))
})

test_that("what a formula cannot mean is refused", {
  refused <- function(formula, pattern, table = data) {
    expect_error(fit_panel(sar, table, W, formula = formula), pattern, class = "semisar_error")
  }
  refused(y ~ lag(y), "dynamic = \"time\"")
  refused(diff(y) ~ lag(exp(y), 2), "dynamic")
  refused(y ~ stats::lag(x1), "without the name of a package")
  refused(y ~ shift(x1), "knows nothing of units")
  refused(y ~ lag(x1, 0.5), "whole number")
  refused(y ~ exp(lag(x1, 1:2)), "a term itself")
  refused(y ~ lag(poly(x1, 2)), "column of the data")
  refused(y ~ lag(x1), "order of the periods", transform(data, year = letters[year - 2000]))
})

test_that("spatial_lag() takes a long table, in any order and with weights by period", {
  expected <- dense_stacked(data, W) %*% cbind(data$x1, data$z)
  expect_close(spatial_lag(W, data$x1, data$id, data$year), expected[, 1])
  expect_close(spatial_lag(W, data[c("id", "x1", "year", "z")], "id", "year"), expected)
  by_year <- lapply(1:7, function(k) weights_knn(W$coords, k))
  last <- data$year == 2007
  expect_close(
    spatial_lag(by_year, data$z, data$id, data$year)[last],
    spatial_lag(by_year[[7]], data$z[last], data$id[last])
  )
  expect_warning(spatial_lag(W, data$z[-1], data$id[-1], data$year[-1]), "lacks 1 row")
  expect_error(spatial_lag(W, data$z, data$id), "For a panel, give `id` and `time`")
  expect_error(spatial_lag(W, data$z, time = data$year), "`id` must be")
})

test_that("an edge list with a column of periods is weights by period", {
  by_year <- setNames(lapply(rep_len(2:4, 7), function(k) weights_knn(W$coords, k)), 2001:2007)
  edges <- do.call(rbind, Map(function(weights, year) {
    links <- which(as.matrix(weights) > 0, arr.ind = TRUE)
    data.frame(year = as.integer(year), from = links[, 1], to = links[, 2], row.names = NULL)
  }, by_year, names(by_year)))
  expect_close(coef(fit_panel(sdm, data, edges)), coef(fit_panel(sdm, data, by_year)))
  # A unit with no link in one period is an island there.
  cut <- quietly(
    as_weights(edges[edges$year > 2001 | (edges$from != 1 & edges$to != 1), ], time = "year")
  )
  expect_identical(cut[["2001"]]$ids, W$ids)
  expect_identical(sum(as.matrix(cut[["2001"]])[1, ]), 0)
  expect_error(suppressWarnings(quietly(as_weights(edges))), "by period")
})

test_that("leads and lags of one variable share a panel, at their own times", {
  fit <- fit_panel(slx, data, W, formula = y ~ lag(x1 > 0, c(-2, 0, 1), fill = 0) + x2)
  table <- drawable_impacts(impacts(fit), NULL)
  expect_identical(table$event[table$effect == "direct"], c(-2, 0, 1, NA))
  expect_length(impact_panels(impacts(fit), NULL), 2)
  withr::local_pdf(NULL)
  expect_no_warning(plot(impacts(fit)))
  skip_if_not_installed("ggplot2")
  picture <- ggplot2::autoplot(impacts(fit))
  expect_no_warning(print(picture))
  panel <- ggplot2::ggplot_build(picture)$layout$panel_params[[1]]
  expect_identical(panel$x$get_labels(), c("-2", "-1", "0", "1"))
  expect_identical(as.character(picture$layers[[3]]$data$event), "-1")
})

# Columns as people keep them give the result of clean ones, or an error that names the cause.

set.seed(1)
W <- weights_lattice(10)
data <- simulated_data(W)
small <- weights_lattice(5)
long <- simulated_panel(small, 8, tau = 0.3)

# As haven makes them, which need not be installed to meet one.
labelled <- function(x, ...) {
  structure(x, ..., class = c("haven_labelled_spss", "haven_labelled", typeof(x)))
}

test_that("codes that a column declares as missing are missing", {
  clean <- transform(data, y = replace(y, 1:4, NA), x1 = replace(x1, 9, NA), z = round(z))
  coded <- clean
  coded$y <- labelled(replace(clean$y, 1:4, 99), na_values = 99)
  coded$x1 <- labelled(replace(clean$x1, 9, -98), na_range = c(-99, -90))
  coded$z <- labelled(as.integer(clean$z), labels = c(none = 0L))
  for (missing in c("drop", "keep")) {
    fit <- function(rows) quietly(sar(y ~ x1 + z, rows, W, missing_response = missing))
    expect_same_fit(fit(coded), fit(clean))
  }
  expect_equal(impacts(fit(coded), variables = "z"), impacts(fit(clean), variables = "z"))
})

test_that("periods that are coded as numbers have their true steps, in lags and in trends", {
  fit <- function(periods, ...) {
    rows <- replace(long, "year", list(periods[long$year - 2000]))
    fit_panel(sar, rows, small, formula = y ~ x1 + lag(x1), ...)
  }
  codes <- list(
    c(201909:201912, 202001:202004), c(20183:20184, 20191:20194, 20201:20202),
    c(201949:201952, 202001:202004), c(20191228:20191231, 20200101:20200104)
  )
  for (periods in codes) {
    expect_same_fit(fit(periods, effects = ~ id[year]), fit(1:8, effects = ~ id[year]))
    expect_same_fit(fit(as.character(periods), dynamic = TRUE), fit(1:8, dynamic = TRUE))
  }
  expect_identical(nobs(fit(c(201908:201911, 202001:202004))), 150L)
  waves <- c(1980, 1983, 1987, 1990, 1994, 1998, 2002, 2005)
  expect_error(fit(waves), "evenly spaced.*1983 to 1987")
})

test_that("last period's response is refused as a stored column too", {
  long$last <- long$y[match(paste(long$id, long$year - 1), paste(long$id, long$year))]
  long$near <- spatial_lag(small, replace(long$last, is.na(long$last), 0), long$id, long$year)
  for (formula in list(y ~ x1 + last, y ~ x1 + near)) {
    expect_error(fit_panel(sar, long, small, formula = formula, effects = ~id), "dynamic")
  }
  fit <- allowing_weak(fit_panel(sar, long, small, endogenous = ~last, instruments = ~ lag(x1)))
  expect_true("last" %in% names(coef(fit)))
})

test_that("classes in the order of the alphabet are refused, unless that can be meant", {
  grade <- cut(data$y, quantile(data$y, 0:3 / 3), FALSE, TRUE)
  fit <- function(labels, make = ordered) {
    sar(make(labels[grade]) ~ x1, data, W, family = "ordered")
  }
  words <- c("low", "medium", "high")
  expected <- fit(words, function(x) factor(x, words))
  for (labels in list(words, c("2", "10", "30"))) expect_error(fit(labels), "alphabet")
  for (labels in list(LETTERS[1:3], paste(1:3, words), c("(0,1]", "(1,2]", "(2,3]"))) {
    expect_same_fit(fit(labels), expected)
  }
})

test_that("a limit that was stored in four bytes is the limit", {
  for (limit in c(2.8, 2.7)) {
    data$capped <- pmin(data$y, limit)
    fit <- function(formula) sar(formula, data, W, family = "tobit", censor = c(-Inf, limit))
    expect_same_fit(fit(as_float(capped) ~ x1), fit(capped ~ x1), 1e-5)
  }
})

test_that("an exposure without its log is named", {
  data$size <- round(exp(rnorm(100, 8)))
  data$count <- rpois(100, data$size / 500)
  expect_error(sar(count ~ x1 + offset(size), data, W, family = "poisson"), "log\\(exposure\\)")
})

test_that("the coordinates of sp's points are variables, and a glm need not keep its response", {
  fit <- glm(y > 2 ~ x1, binomial("probit"), data)
  expect_equal(spatial_tests(update(fit, y = FALSE), W), spatial_tests(fit, W))
  skip_if_not_installed("sp")
  points <- sp::SpatialPointsDataFrame(`colnames<-`(W$coords, c("east", "north")), data)
  fit <- sar(y ~ x1 + north, points, W)
  expect_same_fit(fit, sar(y ~ x1 + W$coords[, 2], data, W))
  expect_equal(predict(fit, points), predict(fit))
})

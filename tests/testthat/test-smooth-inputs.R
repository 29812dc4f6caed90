# What is refused with smooth terms, and the methods after the fit.

set.seed(1)
case <- curved_case(200)
data <- transform(case$data, few = rep(1:5, 40), region = rep(1:20, 10))
W <- case$W

test_that("smooths that cannot be fitted get an error with a remedy", {
  refused <- function(formula, pattern, ..., model = sar) {
    expect_error(model(formula, data, W, ...), pattern, class = "semisar_error")
  }
  refused(y ~ s(few), "needs 10 distinct values of `few`.*have 5.*k = 5")
  refused(y ~ te(x, few, k = 6), "needs 6 distinct values of `few`")
  refused(y ~ x + v + s(x), "repeats `x`")
  refused(y ~ z + s(u, by = z), "repeats `z`")
  refused(y ~ s(region), "repeats what `effects` absorb", effects = ~region)
  refused(y ~ s(g), "one numeric variable")
  refused(y ~ s(x):g, "by = z")
  refused(y ~ s(x, id = 1), "remove `id` and `sp`")
  refused(y ~ s(x, bs = "none"), "mgcv cannot build `s\\(x\\)`")
  refused(y ~ s(y), "also in a smooth")
  refused(y ~ s(x, k = 100) + s(u, k = 100), "Lower `k`")
  refused(y ~ s(x), "robust", se = "qml")
  refused(y ~ s(x), "estimator = \"robust\"", estimator = "differencing", model = sar_nonlinear)
  refused(y ~ s(x), "smoother = \"spline\"", index = ~u, smoother = "kernel", model = sar_varying)
  refused(y ~ s(u), "repeats a coefficient", index = ~u, model = sar_varying)
})

test_that("a smooth is known by its name alone, unless the user has a function of that name", {
  expect_false("package:mgcv" %in% search())
  size <- 5
  fit <- sar(y ~ s(x, k = size), data, W)
  expect_same_fit(sar(y ~ mgcv::s(x, k = 5), data, W), fit)
  expect_same_fit(sar("y ~ s(x, k = 5)", data, W), fit)
  renamed <- setNames(data[c("y", "x")], c("y", "an x"))
  expect_same_fit(sar(y ~ s(`an x`, k = 5), renamed, W), fit)
  s <- function(x) x^2
  expect_same_fit(sar(y ~ s(x), data, W), sar(y ~ I(x^2), data, W))
})

test_that("nested smooths keep the span of the larger", {
  fit <- sar(y ~ s(x, k = 5, fx = TRUE) + te(x, u, k = 3, fx = TRUE), data, W, rho = 0)
  expect_close(fitted(fit), fitted(reference_gam(formula(fit), data)), 1e-6, floor = 1)
})

test_that("the fit follows the units, whatever the rows, scales and missing values", {
  formula <- y ~ v + s(x) + s(east, north, k = 10)
  data$id <- W$ids
  for (estimator in c("ml", "robust")) {
    fit <- sar(formula, data, W, estimator = estimator)
    expect_same_fit(update(fit, data = data[sample(200), ], id = "id"), fit, 1e-5)
    moved <- transform(data, x = 1e6 + 1e3 * x, east = 5e5 + east, north = 4e6 + north)
    expect_same_fit(update(fit, data = moved), fit, 1e-4)
    gaps <- replace(data, "x", list(replace(data$x, 1:5, NA)))
    cut <- quietly(update(fit, data = gaps, missing_response = "drop"))
    expect_same_fit(cut, quietly(update(fit, subset = -(1:5))))
  }
})

test_that("prediction, simulation and saving work, and extrapolation warns", {
  fit <- quietly(sdm(y ~ v + s(x, by = g, k = 5) + g, data, W, subset = 1:190))
  inside <- transform(data, x = pmin(pmax(x, 1.1), 2.9))[191:200, ]
  predicted <- predict(fit, inside, W, type = "blup", interval = "prediction")
  expect_gt(mean(predicted[, "lwr"] < inside$y & inside$y < predicted[, "upr"]), 0.7)
  expect_close(predict(fit, data[1:190, ]), predict(fit), 1e-8, floor = 1)
  expect_warning(predict(fit, transform(data[1:190, ], x = x + 1)), "outside the range of x")
  expect_warning(smooth_terms(fit, 7, terms = "s(x):ga"), class = "semisar_warning_extrapolation")
  expect_close(rowMeans(simulate(fit, 2000, seed = 1)), predict(fit), 0.1, floor = 1)
  file <- withr::local_tempfile(fileext = ".rds")
  saveRDS(fit, file)
  skip_if_not_installed("callr")
  again <- callr::r(function(file, data) {
    library(semisar)
    predict(readRDS(file), data)
  }, list(file, data[1:190, ]))
  expect_close(again, predict(fit), 1e-8, floor = 1)
})

test_that("smooth_terms() picks terms, and leaves out a surface far from the data", {
  corner <- data$east < 0.5 | data$north < 0.5
  fit <- quietly(sar(y ~ s(log(x)) + s(east, north, k = 12), data, W, subset = corner))
  table <- smooth_terms(fit, terms = "s(east,north)")
  expect_gt(nrow(table), 400)
  expect_false(any(table$at > 0.7 & table$at2 > 0.7))
  expect_equal(smooth_terms(fit, data.frame(x = 2)), smooth_terms(fit, log(2), terms = "s(log(x))"))
  expect_error(smooth_terms(fit, 0.5), "data frame that gives `east`, `north`")
  expect_error(smooth_terms(fit, terms = "s(x)"), "s(log(x))", fixed = TRUE)
  whole <- smooth_terms(fit, simultaneous = TRUE)
  expect_true(all(whole$conf.high > smooth_terms(fit)$conf.high))
})

test_that("knots and point constraints are mgcv's, whether or not the basis is tabled", {
  set.seed(1)
  W <- weights_lattice(15)
  data <- transform(simulated_data(W), month = rep_len(1:12, 225))
  data$y <- data$y + sinpi(data$month / 6)
  formula <- y ~ s(month, bs = "cc", k = 7) + s(u, by = z, pc = 0.5, k = 5) + s(x1, pc = 0, k = 5)
  knots <- list(month = c(0.5, 12.5))
  peer <- mgcv::gam(formula, data = data, knots = knots, method = "REML")
  for (tabled in c(FALSE, TRUE)) {
    withr::local_options(semisar.paths = c(tabled_splines = tabled))
    fit <- sar_ml(formula, data, W, rho = 0, knots = knots)
    expect_close(fitted(fit), fitted(peer), 1e-3, 1)
    expect_close(smooth_terms(fit, data.frame(u = 0.5, x1 = 0))$estimate, c(0, 0), 1e-8, 1)
    expect_silent(cycle <- smooth_terms(fit, data.frame(month = c(0.5, 1, 12.5, 13, 12)))$estimate)
    expect_close(cycle[3:4], cycle[1:2], 1e-6)
    expect_gt(abs(cycle[5] - cycle[2]), 0.2)
  }
})

test_that("terms and knots of mgcv that we do not take get their remedy", {
  set.seed(1)
  W <- weights_lattice(15)
  data <- transform(simulated_data(W), code = rep(1:15, 15))
  refused <- function(pattern, formula, ...) {
    expect_error(sar(formula, data, W, ...), pattern, class = "semisar_error")
  }
  refused("Use te\\(\\)", y ~ t2(x1, x2))
  refused("random = TRUE", y ~ s(g, bs = "re"))
  refused("basis for groups", y ~ s(x1, g, bs = "fs"))
  refused("has none", y ~ x1, knots = list(x1 = 0:1))
  refused("among `x1`", y ~ s(x1), knots = list(x2 = 0:1))
  refused("ordered factor", y ~ g + s(u, k = 5) + s(u, by = g, k = 5))
  refused("factor", y ~ s(code, bs = "re"))
  data$g <- ordered(data$g)
  expect_length(summary(sar(y ~ g + s(u, k = 5) + s(u, by = g, k = 5), data, W))$smooths$term, 3)
})

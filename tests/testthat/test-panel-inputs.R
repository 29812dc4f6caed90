set.seed(5)
W <- as_weights(weights_knn(random_points(30), 4), ids = paste0("unit", 30:1))
long <- simulated_panel(W, 5, tau = 0.3)
two_way <- function(data = long, weights = W, ...) {
  fit_panel(sdm_ml, data, weights, effects = ~ id + year, ...)
}

test_each_model("effects and panels do not depend on the order of the rows", function(model, name) {
  fit_to <- function(data) {
    model(y ~ x1 + x2, data, W, id = "id", time = "year", effects = ~ id + year)
  }
  fit <- suppressWarnings(fit_to(long))
  shifted <- long[order(long$year, long$id), ]
  shifted$y <- shifted$y + 100 * shifted$year
  again <- suppressWarnings(fit_to(shifted))
  # A shift in y moves W y along f.
  if (!startsWith(name, "nonlinear")) {
    expect_same_fit(again, fit, 1e-5)
    expect_close(residuals(again)[rownames(long)], residuals(fit), 1e-5, floor = 1)
  }
  expect_identical(
    unlist(glance(fit)[c("nobs", "units", "periods")]), c(nobs = 150L, units = 30L, periods = 5L)
  )
  expect_output(print(summary(fit)), "150 rows, 30 units, 5 periods")
  expect_s3_class(spatial_tests(fit), "semisar_tests")
  expect_identical(nrow(unit_impacts(fit)), 30L * length(unique(impacts(fit, orders = 0:1)$term)))
  expect_identical(dim(simulate(fit, 2)), c(150L, 2L))
  expect_equal(suppressWarnings(predict(fit, long[150:1, ])[150:1]), suppressWarnings(predict(fit)))
  expect_identical(augment(fit)$.resid, unname(residuals(fit)))
  expect_identical(coef(unserialize(serialize(fit, NULL))), coef(fit))
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
}, setdiff(names(all_models), "nonlinear_differenced"))

test_that("time may be numbers, dates, a factor or text", {
  expected <- two_way(dynamic = TRUE)
  months <- c("Jan", "Feb", "Mar", "Apr", "May")
  spellings <- list(
    long$year * 5, as.Date(paste0("2020-", long$year - 2000, "-01")),
    as.POSIXct(paste0(long$year, "-01-01"), "UTC"), factor(months[long$year - 2000], months),
    as.character(long$year - 1993), factor(as.character(long$year - 1993))
  )
  for (time in spellings) {
    expect_same_fit(two_way(replace(long, "year", list(time)), dynamic = TRUE), expected)
  }
  text <- replace(long, "year", list(months[long$year - 2000]))
  expect_same_fit(two_way(text), two_way())
  expect_error(two_way(text, dynamic = TRUE), "order of the periods", class = "semisar_error_data")
})

test_that("the order of the alphabet is not taken for that of time", {
  labelled <- function(labels) replace(long, "year", list(factor(labels[long$year - 2000])))
  by_period <- rep(list(W), 5)
  quarters <- c(paste0("Q", 2:4, " 2001"), paste0("Q", 1:2, " 2002"))
  for (data in lapply(list(month.name[1:5], sprintf("01/%02d/19", c(9:12, 1))), labelled)) {
    expect_same_fit(two_way(data), two_way())
    expect_error(two_way(data, dynamic = TRUE), "alphabet", class = "semisar_error_data")
    expect_error(fit_panel(sar, data, by_period), "alphabet", class = "semisar_error_weights")
  }
  known <- list(paste("wave", 8:12), quarters, sub("(..) (.*)", "\\2 \\1", quarters))
  for (data in lapply(known, labelled)) {
    expect_same_fit(two_way(data, dynamic = TRUE), two_way(dynamic = TRUE))
    expect_same_fit(fit_panel(sar, data, by_period), fit_panel(sar, long, W))
  }
})

test_that("a pdata.frame brings its index, unless the weights are stacked by hand", {
  skip_if_not_installed("plm")
  panel <- plm::pdata.frame(long, c("id", "year"))
  expect_same_fit(sdm_ml(y ~ x1 + x2, panel, W, effects = ~ id + year), two_way())
  stacked <- dense_stacked(long[order(long$id, long$year), ], W)
  expect_null(glance(sar(y ~ x1 + x2, panel, stacked))$periods)
})

test_that("a list of weights by period is matched by name or by order", {
  others <- lapply(2:6, function(k) as_weights(weights_knn(W$coords, k), ids = W$ids))
  expect_same_fit(two_way(weights = rep(list(W), 5)), two_way())
  fit <- fit_panel(sar_ml, long, rev(setNames(others, 2001:2005)), effects = ~id)
  w <- Reduce(
    `+`, lapply(1:5, function(t) dense_stacked(long, others[[t]]) * (long$year == 2000 + t))
  )
  dense <- dense_within(
    long$y, cbind(long$x1, long$x2), w, dense_dummies(long, ~id), spatial_of(fit)
  )
  expect_close(coef(fit), dense$coefficients, 1e-6)
  expect_same_fit(fit_panel(sar_ml, long, others, effects = ~id), fit)
  s <- dense_impact_matrix(coef(fit)[1] * w, w, coef(fit)[["x1"]])
  expect_close(impacts(fit)$estimate[1:3], averages_of(s))
  expect_close(
    unit_impacts(fit)$emitted[1:30], tapply(colSums(s), long$id, mean)[unit_impacts(fit)$id[1:30]]
  )
  rows <- match(paste(W$ids, 2002), paste(long$id, long$year))
  expect_close(impact_matrix(fit, "x1", time = 2002)[W$ids, W$ids], s[rows, rows], floor = 1)
  expect_error(two_way(weights = others[-1]), "list of 4", class = "semisar_error_weights")
  expect_error(
    two_way(weights = setNames(others, 1:5)), "period 2001", class = "semisar_error_weights"
  )
  expect_error(
    two_way(weights = others, dynamic = TRUE, estimator = "corrected_ml"), "same weights",
    class = "semisar_error_fit"
  )
})

test_that("missing rows stay in W, unless the weights or the call say that the units were absent", {
  gone <- long$id == "unit3" & long$year == 2002
  fit_to <- function(data, weights = W, ...) {
    sar(y ~ x1, data, weights, id = "id", time = "year", effects = ~id, ...)
  }
  expect_message(fit_to(long[!gone, ]), "1 row stays in W.*the panel lacks 1")
  absent <- expect_silent(fit_to(long[!gone, ], missing_response = "drop"))
  blank <- replace(long, "x1", list(replace(long$x1, gone, NA)))
  expect_message(lost <- fit_to(blank, missing_response = "drop"), "1 row with missing")
  expect_same_fit(lost, absent)
  without <- as_weights(as.matrix(W)[W$ids != "unit3", W$ids != "unit3"], "row")
  expect_same_fit(expect_silent(fit_to(long[!gone, ], list(W, without, W, W, W))), absent)
  expect_no_warning(expect_message(fit_to(long[long$id != "unit3", ]), "1 unit not in data"))
  expect_silent(fit_to(long[long$year != 2003, ]))
})

test_that("the first period of a dynamic panel needs only the response", {
  blank <- replace(long, "x1", list(replace(long$x1, long$year == 2001, NA)))
  expect_same_fit(two_way(blank, dynamic = TRUE), two_way(dynamic = TRUE))
  blank$x1[long$year == 2002] <- NA
  expect_same_fit(two_way(blank, dynamic = TRUE), two_way(long[long$year > 2001, ], dynamic = TRUE))
})

test_that("columns that the effects absorb are dropped and named", {
  data <- cbind(long, trend = long$year, twice = 2 * long$x1 + long$region)
  expect_message(
    fit <- sar(
      y ~ x1 + region + trend + twice, data, W, id = "id", time = "year", effects = ~ id + year
    ),
    "absorbed by the effects: region, trend"
  )
  expect_identical(names(which(is.na(coef(fit)))), c("region", "trend", "twice"))
  expect_output(print(summary(fit)), "as collinear: twice")
  expect_identical(unique(impacts(fit)$term), "x1")
})

test_that("the rank of nested and disconnected effects is exact", {
  apart <- long[(long$region < 3) == (long$year < 2003), ]
  for (case in list(list(apart, ~ id + year), list(long, ~ id + region + year + region:year))) {
    fit <- fit_panel(slx_ols, case[[1]], W, effects = case[[2]], durbin = FALSE)
    expect_equal(fit$df.residual, nrow(case[[1]]) - ncol(dense_dummies(case[[1]], case[[2]])) - 2)
  }
  fit <- fit_panel(slx_ols, apart, W, effects = ~ id + year, durbin = FALSE)
  expect_error(predict(fit, long), "no chain", class = "semisar_error_data")
})

test_that("a panel may have more cells than the largest integer", {
  expect_false(is_balanced(list(unit = seq_len(1e5), ids = seq_len(1e5), periods = seq_len(3e4))))
})

test_that("bad panels get an error with a remedy", {
  refuses <- function(call, pattern, kind = "argument") {
    expect_error(call, pattern, class = paste0("semisar_error_", kind))
  }
  refuses(two_way(rbind(long, long[1, ])), paste(long$id[1], "in", long$year[1]), "id")
  refuses(two_way(replace(long, "year", list(replace(long$year, 7, NA)))), "rows 7", "id")
  refuses(two_way(replace(long, "id", list(sub("unit1$", "other", long$id)))), "other", "id")
  refuses(sar(y ~ x1, long, W), "`id` and `time`", "weights")
  refuses(sar(y ~ x1, long, W, id = "id"), "`id` and `time`", "id")
  refuses(sar(y ~ x1, long, W, time = "year"), "needs `id`")
  refuses(sar(y ~ x1, long, W, id = "id", time = "when"), "name of a column")
  refuses(sar(y ~ x1, long, W, index = c("id", "year")), "`id` and `time`")
  refuses(fit_panel(sar, long, W, effects = "twoways"), "~ state \\+ year")
  refuses(fit_panel(sar, long, W, effects = ~ region^year), "each combination")
  refuses(fit_panel(sar, long, W, effects = ~x1), "too few", "data")
  refuses(
    fit_panel(sar, long, W, effects = ~id, formula = region ~ x1), "absorb the response", "data"
  )
  refuses(two_way(long[-1, ], dynamic = TRUE, rho = 0.2), "balanced panel", "fit")
  refuses(two_way(long[long$year != 2003, ], dynamic = TRUE), "2002 to 2004", "data")
  refuses(two_way(long[long$year < 2003, ], dynamic = TRUE), "three periods", "data")
  refuses(two_way(dynamic = TRUE, se = "cluster"), "\"expected\" with `dynamic")
  refuses(two_way(dynamic = TRUE, estimator = "2sls"), "no moment estimator")
  refuses(two_way(dynamic = TRUE, random = TRUE), "cannot be random")
  refuses(two_way(random = TRUE), "only the periods", "fit")
  refuses(two_way(se = "qml"), "estimator = \"robust\"")
  refuses(two_way(estimator = "corrected_ml"), "bias of a dynamic panel")
  refuses(fit_panel(sar_nonlinear, long, W, estimator = "differencing"), "estimator = \"robust\"")
  refuses(fit_panel(sar_varying, long, W, index = ~u, dynamic = TRUE), "Only sar\\(\\)")
  refuses(fit_panel(sar_varying, long, W, index = ~u, kernel = "gaussian"), "splines")
  one <- long[long$year == 2001, ]
  refuses(sar(y ~ x1, one, W, id = "id", se = "cluster"), "needs a panel")
  refuses(sar(y ~ x1, one, W, id = "id", random = TRUE), "needs a panel")
  refuses(impacts(two_way(), horizon = "long"), "dynamic = TRUE")
  refuses(anova(two_way(), fit_panel(sdm_ml, long, W, effects = ~id)), "different effects")
  refuses(fixef(fit_panel(sar, long, W)), "no fixed effects")
  refuses(ranef(two_way()), "no random effects")
})

test_that("a dynamic score without a root, or an explosive process, is reported", {
  set.seed(6)
  explosive <- simulated_panel(W, 12, rho = 0.2, tau = 0.95)
  expect_warning(
    fit <- fit_panel(
      sar_ml, explosive, W, effects = ~id, dynamic = TRUE, formula = y ~ x1 + x2 + factor(year)
    ),
    "not stable", class = "semisar_warning_unstable"
  )
  expect_error(impacts(fit, horizon = "long"), "no long run", class = "semisar_error_range")
  outcomes <- replicate(20, tryCatch({
    walk <- simulated_panel(W, 4, rho = 0, tau = 0.95)
    class(
      suppressWarnings(
        fit_panel(
          sar_ml, walk, W, effects = ~ id + year, dynamic = TRUE, formula = y ~ z,
          small_sample = FALSE
        )
      )
    )[1]
  }, semisar_error_fit = conditionMessage))
  expect_match(outcomes, "^semisar_linear$|has no root")
  expect_true(any(grepl("has no root", outcomes)))
})

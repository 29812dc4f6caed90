# Ordinary data and formulas, against every model.

scattered <- function(style = "row") weights_distance(random_points(130), 0.2, style = style)

test_each_model("dropped rows equal data and weights cut by hand", function(model, name) {
  for (style in c("row", "binary", "spectral", "none")) {
    W <- scattered(style)
    data <- simulated_data(W)
    data$y[3] <- data$x2[c(10, 50)] <- NA
    keep <- setdiff(which(data$u > 0.1), c(3, 10, 50))
    cut <- as_weights(as.matrix(W)[keep, keep], style)
    sums <- row_sums_for(name)
    fit <- allowing_weak(
      model(
        y ~ x1 + x2, data, W, subset = u > 0.1, na.action = na.exclude, row_sums = sums,
        missing_response = "drop"
      )
    )
    expect_same_fit(fit, allowing_weak(model(y ~ x1 + x2, data[keep, ], cut, row_sums = sums)))
  }
  expect_identical(nobs(fit), length(keep))
  for (values in list(residuals(fit), fitted(fit), suppressWarnings(predict(fit)))) {
    expect_named(values, as.character(which(data$u > 0.1)))
    expect_named(which(!is.na(values)), as.character(keep))
  }
  expect_output(print(summary(fit)), paste(sum(data$u <= 0.1), "units outside"))
  expect_error(
    model(y ~ x2, data, W, na.action = na.fail), "`y`, `x2`", class = "semisar_error_data"
  )
})

test_that("dropped rows and islands are announced once", {
  set.seed(1)
  W <- weights_lattice(6, ids = paste0("u", 1:36))
  data <- simulated_data(W)
  data$x1[c(2, 7)] <- NA
  messages <- capture_messages(sdm(y ~ x1, data, W, missing_response = "drop"))
  expect_length(messages, 2)
  expect_match(messages[1], "Dropped 2 units with missing values, and normalised W again")
  expect_match(messages[2], "1 unit without neighbours: u1")
})

test_that("subset takes numbers, names and local variables", {
  set.seed(1)
  W <- weights_lattice(8)
  data <- simulated_data(W)
  formula <- y ~ x1
  expected <- quietly(sdm(formula, data, W, subset = 1:64 > 8))
  local_limit <- function(limit) quietly(sdm(formula, data, W, subset = seq_along(y) > limit))
  expect_same_fit(local_limit(8), expected)
  for (rows in list(64:9, -(1:8), as.character(9:64))) {
    expect_same_fit(quietly(sdm(formula, data, W, subset = rows)), expected)
  }
  for (rows in list(c(1, 1, 2), 70, TRUE, "x")) {
    expect_error(sar(formula, data, W, subset = rows), class = "semisar_error_argument")
  }
})

test_each_model("ids match rows in any order and any notation", function(model, name) {
  W <- as_weights(scattered(), ids = sprintf("%06d", 1e5 - 0:129 * 700))
  data <- simulated_data(W)
  expected <- model(y ~ x1 + x2, data, W)
  rows <- sample(130)
  for (key in list(W$ids, as.numeric(W$ids), as.integer(W$ids), factor(W$ids))) {
    data$key <- key
    fit <- model(y ~ x1 + x2, data[rows, ], W, id = "key")
    expect_same_fit(fit, expected)
  }
  expect_close(residuals(fit), residuals(expected)[rows], 1e-5, floor = 1)
  expect_identical(unit_impacts(fit)$id[1:130], W$ids[rows])
  expect_same_fit(model(y ~ x1, data[-1, ], W, id = "key"), model(y ~ x1, data, W, subset = -1))
  data$key <- replace(W$ids, 5, "moon")
  expect_error(model(y ~ x1, data, W, id = "key"), "moon", class = "semisar_error_id")
  data$key[5] <- W$ids[2]
  expect_error(model(y ~ x1, data, W, id = "key"), "repeated: 099300", class = "semisar_error_id")
  rownames(data) <- W$ids
  expect_same_fit(model(y ~ x1 + x2, data[rows, ], W), expected)
})

test_each_model("scale and offset change no z value", function(model, name) {
  W <- scattered()
  data <- simulated_data(W)
  z_values <- function(data) {
    fit <- model(y ~ x1 + x2, data, W)
    table <- tidy(fit)
    # f holds the intercept, whose variance an offset of 1e6 in a regressor raises 1e12 times. That
    # leaves three digits in the standard errors of its slope and of the impacts, so the estimates
    # are compared.
    is_slope <- table$term == "average slope of f"
    table$statistic[is_slope] <- table$estimate[is_slope]
    effects <- impacts(fit)
    if (any(is_slope)) effects$statistic <- effects$estimate / effects$estimate[c(3, 3, 3, 6, 6, 6)]
    c(spatial_of(fit), table$statistic[!endsWith(table$term, "(Intercept)")], effects$statistic)
  }
  expected <- z_values(data)
  changes <- list(function(v) v * 1e8, function(v) v * 1e-8, function(v) v + 1e6)
  for (variable in c("y", "x1", "z")) {
    for (change in changes) {
      changed <- replace(data, variable, change(data[variable]))
      expect_close(z_values(changed), expected, 1e-4, floor = 0.1)
    }
  }
})

test_each_model("collinear columns get NA and leave the rest alone", function(model, name) {
  W <- scattered()
  data <- simulated_data(W)
  data$twice <- 2 * data$x1
  data$g <- factor(data$g, c("empty", "a", "b", "c"))
  fit <- model(y ~ x1 + twice + g + x2, data, W)
  expected <- model(y ~ x1 + g + x2, droplevels(data), W)
  expect_true(all(is.na(coef(fit)[grep("twice", names(coef(fit)))])))
  expect_close(na.omit(coef(fit)), coef(expected), 1e-6)
  expect_equal(impacts(fit), impacts(expected), tolerance = 1e-6)
  expect_equal(predict(fit, type = "trend"), predict(expected, type = "trend"), tolerance = 1e-6)
  expect_output(print(summary(fit)), "collinear: twice")
  # A lag that equals a regressor is collinear only in W X.
  data$near <- spatial_lag(W, data$x1)
  fit <- model(y ~ x1 + near + x2, data, W, durbin = ~x1)
  expect_identical(names(which(is.na(coef(fit)))), "lag.x1")
  expect_equal(
    impacts(fit), impacts(model(y ~ x1 + near + x2, data, W, durbin = FALSE)), ignore_attr = "model"
  )
})

test_each_model("formulas are read as lm() reads them", function(model, name) {
  W <- scattered("binary")
  sums <- row_sums_for(name)
  data <- simulated_data(W)
  data[["two words"]] <- data$x2
  data[["h\u00f6he"]] <- rnorm(130)
  formulas <- list(
    y ~ x1 * g + poly(x2, 2), y ~ I(x1^2) + `two words` + x1:g, y ~ 0 + x1 + x2,
    if (l10n_info()[["UTF-8"]]) as.formula("y ~ x1 + x2 + h\u00f6he") else y ~ x1 + x2
  )
  for (formula in formulas) {
    x <- model.matrix(formula, data)
    data$y <- sar_simulate(W, rowSums(x), 0.01, sd = 0.1)
    fit <- model(formula, data, W, durbin = TRUE, row_sums = sums)
    x <- x[, colnames(x) != "(Intercept)"]
    expect_equal(model.matrix(fit)[, colnames(x)], x)
    expect_equal(
      model.matrix(fit)[, paste0("lag.", colnames(x))], spatial_lag(W, x), ignore_attr = TRUE
    )
    expect_identical(setdiff(impacts(fit, variables = FALSE)$term, "z"), colnames(x))
  }
  W <- as_weights(W, "row")
  few <- data[c("y", "x1", "x2", "z", "u")]
  expect_same_fit(model(y ~ . - z - u, few, W), model(y ~ x1 + x2, data, W))
  data$x2[4] <- NA
  expect_identical(nobs(model(y ~ x1 + poly(x2, 2), data, W)), 129L)
})

test_each_model("an offset acts as a coefficient of one", function(model, name) {
  W <- scattered()
  data <- simulated_data(W)
  shifted <- model(y ~ x1 + x2 + offset(3 * x1), data, W)
  plain <- model(y ~ x1 + x2, data, W)
  expect_close(coef(shifted), coef(plain) - 3 * (names(coef(plain)) == "x1"), 1e-6)
  expect_equal(
    suppressWarnings(predict(shifted)), suppressWarnings(predict(plain)), tolerance = 1e-6
  )
})

test_each_model("a model may have only an intercept", function(model, name) {
  W <- scattered()
  fit <- model(y ~ 1, simulated_data(W), W)
  expect_identical(setdiff(impacts(fit)$term, "z"), character())
  expect_output(print(summary(fit)), "Residual standard deviation")
  expect_length(predict(fit, type = "blup"), 130)
}, models = c("sar", "sdm", "sem", "sem_gmm", "sac_ml", "slx", "varying", "sar_ml", "varying_ml"))

test_each_model("a Durbin formula lags exactly its terms", function(model, name) {
  W <- scattered("binary")
  data <- simulated_data(W)
  lags <- function(formula, durbin) {
    fit <- model(formula, data, W, durbin = durbin, row_sums = FALSE)
    grep("^lag", names(coef(fit)), value = TRUE)
  }
  expect_identical(lags(y ~ x1 * x2, ~ x2:x1), "lag.x1:x2")
  expect_identical(lags(y ~ x1 + x2, ~ . - x1), "lag.x2")
  expect_identical(lags(y ~ x1 + x2, ~ 1 + g), c("lag.(Intercept)", "lag.gb", "lag.gc"))
  fit <- model(y ~ x1, data, W, durbin = ~x2, row_sums = FALSE)
  by_hand <- model(y ~ x1 + spatial_lag(W, x2), data, W, durbin = FALSE, row_sums = FALSE)
  expect_same_fit(fit, by_hand)
  first <- impacts(fit, orders = 0)
  expect_close(
    first$estimate[first$term == "x2" & first$order %in% 0],
    c(0, 1, 1) * coef(fit)[["lag.x2"]] * mean(rowSums(as.matrix(W))), floor = 1e-3
  )
})

test_each_model("other kinds of table give the same fit", function(model, name) {
  for (package in c("tibble", "data.table", "sf", "sp")) skip_if_not_installed(package)
  W <- scattered()
  data <- simulated_data(W)[c("y", "x1", "x2", "z", "u")]
  data$x1[7] <- NA
  points <- sf::st_as_sf(cbind(data, W$coords), coords = c("1", "2"))
  tables <- list(
    tibble::as_tibble(data), data.table::as.data.table(data), points, sf::as_Spatial(points),
    as.list(data)
  )
  expected <- model(y ~ x1 + x2, data, W)
  for (table in tables) expect_same_fit(model(y ~ . - z - u, table, W), expected)
})

test_each_model("unusable variables are named", function(model, name) {
  W <- scattered()
  data <- simulated_data(W)
  refused <- function(formula, pattern) {
    expect_error(model(formula, data, W), pattern, class = "semisar_error_data", fixed = TRUE)
  }
  data$count <- c(0, 1:129)
  data$flat <- 2
  data$each <- factor(1:130)
  data$single <- "a"
  refused(y ~ log(count), "`log(count)` must be finite, but is infinite in rows 1")
  refused(flat ~ x1, "`flat`")
  refused(g ~ x1, "`g`")
  refused(cbind(y, x2) ~ x1, "one numeric variable")
  refused(y ~ x1 + each, "`each` has")
  refused(y ~ x1 + single, "`single`")
  refused(y ~ absent, "absent")
  refused(y ~ I(x1 * 1e200), "Rescale")
  expect_error(model(y ~ x1 + y, data, W), "also a regressor")
  expect_error(model(y ~ x1 + spatial_lag(W, y), data, W), "the response", class = "semisar_error")
  expect_error(model(y ~ x1, data[-1, ], W), "130 units, but the data have 129 rows")
  expect_error(model(~x1, data, W), class = "semisar_error_argument")
})

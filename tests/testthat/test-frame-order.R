# Which row is which unit.

placed_data <- function(n = 70) {
  points <- random_points(n)
  W <- weights_knn(points, 4)
  cbind(simulated_data(W, 0.4, 0.2), east = points[, 1], north = points[, 2], serial = 1e5 * 1:n)
}

knn_of <- function(data, ...) weights_knn(cbind(data$east, data$north), 4, ...)

# The value, or NULL if the package gave a reason about order or ids.
unless_told <- function(value) {
  told <- function(condition) NULL
  withCallingHandlers(
    tryCatch(
      quietly(value), semisar_warning_order = told, semisar_error_order = told,
      semisar_error_id = told
    ),
    semisar_warning_extrapolation = function(warning) invokeRestart("muffleWarning"),
    semisar_warning_weak = function(warning) invokeRestart("muffleWarning")
  )
}

spellings <- list(
  identity, as.integer, function(x) sprintf("%09.0f", x), function(x) sprintf("%.4f", x),
  function(x) factor(sprintf("%e", x)), function(x) paste0(" ", as_ids(x), " ")
)

test_that("two spellings are one id, unless a source keeps them apart", {
  expect_identical(
    match_ids(c("02", "2.0000", "2e0", "+2", "0.2E1", "2,0"), c("1", "2")), rep(2L, 6)
  )
  expect_identical(match_ids(c("2.5", "20", "-2", "2,000", "2a"), "2"), rep(NA_integer_, 5))
  expect_identical(match_ids(c("1", "01", "001"), c("01", "1")), c(2L, 1L, NA))
  expect_identical(
    match_ids("012345678901234567891", c("12345678901234567890", "12345678901234567891")), 2L
  )
  expect_identical(match_ids("cafe\u0301", c("cafe", "caf\u00e9")), 2L)
  skip_if_not_installed("bit64")
  text <- c("0", "-5", "4294967296", "9007199254740993", "-9223372036854775807", "1000000", NA)
  expect_identical(as_ids(bit64::as.integer64(text)), text)
})

test_each_model("a shuffle or respelling changes nothing, or is told", function(model, name) {
  data <- placed_data()
  answered <- 0
  for (trial in 1:8) {
    W <- knn_of(data, ids = sample(list(NULL, data$serial, seq_len(70)), 1)[[1]])
    keep <- data$u > runif(1, -0.1, 0.1)
    expected <- unless_told(coef(model(y ~ x1 + x2, data, W, subset = keep)))
    table <- cbind(data, keep, key = sample(spellings, 1)[[1]](as.numeric(W$ids)))[sample(70), ]
    if (trial %% 2 == 0) rownames(table) <- NULL
    id <- if (trial %% 4 < 2) "key"
    # Without any sign of the order, nothing could be told.
    if (trial %% 2 == 1) table[c("east", "north", "serial")] <- NULL
    result <- unless_told(coef(model(y ~ x1 + x2, table, W, subset = keep, id = id)))
    if (is.null(result)) next
    expect_close(result, expected, 1e-5)
    answered <- answered + 1
  }
  expect_gte(answered, 4)
})

test_each_model("a split gives each unit its own prediction, or is told", function(model, name) {
  data <- placed_data()
  answered <- 0
  for (trial in 1:12) {
    rows <- if (trial %% 3 == 0) c(1:60, sample(61:70)) else sample(70)
    part <- function(at) {
      table <- data[at, setdiff(names(data), if (trial > 6) c("east", "north"))]
      if (trial %% 2 == 0) rownames(table) <- NULL
      table
    }
    fit <- unless_told(
      model(y ~ x1 + x2, part(rows[1:60]), unname(as.matrix(knn_of(data[rows[1:60], ]))))
    )
    if (is.null(fit)) {
      fit <- suppressWarnings(model(y ~ x1 + x2, part(rows[1:60]), knn_of(data[rows[1:60], ])))
    }
    keyed <- suppressWarnings(model(
      y ~ x1 + x2, data[rows[1:60], ], knn_of(data[rows[1:60], ], ids = data$serial[rows[1:60]]),
      id = "serial"
    ))
    expected <- unless_told(
      predict(keyed, data[rows[61:70], ], knn_of(data, ids = data$serial), "blup")
    )
    orders <- list(rows, rows[c(61:70, 1:60)], if (trial %% 6 != 0) 1:70)
    for (order in Filter(length, orders)) {
      result <- unless_told(predict(fit, part(rows[61:70]), knn_of(data[order, ]), "blup"))
      if (!is.null(result)) expect_close(result, expected, 1e-5)
      answered <- answered + !is.null(result)
    }
  }
  expect_gte(answered, 24)
}, models = c("sdm", "sem_ml", "sac", "nonlinear_ml", "varying_ml"))

test_that("rows left out by subset are found by their values, in any order", {
  set.seed(1)
  data <- placed_data()
  W <- knn_of(data)
  rows <- c(41, 7, 58, 23)
  fit <- quietly(sar(y ~ x1, data, W, subset = -rows))
  test <- data.frame(data[rows, c("x1", "u")], row.names = NULL)
  expect_close(predict(fit, test, W), predict(fit, data, W)[rows])
  expect_warning(predict(fit, transform(test, x1 = 1, u = 2), W), "units 7, 23, 41, 58")
  # Where both readings fit the links, neither is guessed.
  fit <- sar(y ~ x1, data[1:60, ], knn_of(data[1:60, ]))
  expect_error(predict(fit, data[70:61, "x1", drop = FALSE], W), "row names or as the last units")
})

test_that("rows are matched wherever they meet weights, or refused, and ordinary input is silent", {
  set.seed(1)
  data <- placed_data()
  W <- knn_of(data, ids = data$serial)
  shuffled <- data.frame(data[70:1, ], row.names = NULL)
  fit <- sar(y ~ x1, data, W)
  expect_message(matched <- sar(y ~ x1, shuffled, W), "matched to `W` by the column `serial`")
  expect_same_fit(matched, fit)
  expect_equal(quietly(spatial_tests(lm(y ~ x1, shuffled), W)), spatial_tests(lm(y ~ x1, data), W))
  expect_close(quietly(predict(fit, shuffled)), rev(predict(fit)))
  expect_close(quietly(augment(fit, shuffled))$.fitted, augment(fit)$.fitted)
  expect_close(
    quietly(spatial_lag(W, setNames(shuffled$y, as_ids(shuffled$serial)))),
    rev(spatial_lag(W, data$y))
  )
  other <- knn_of(shuffled, ids = shuffled$serial)
  few <- data[c("y", "x1")]
  expect_same_fit(quietly(sarar(y ~ x1, few, W, other)), sarar(y ~ x1, few, W), 1e-5)
  expect_equal(quietly(spatial_tests(sar(y ~ x1, few, W), other)), spatial_tests(fit))
  refused <- function(value, pattern) expect_error(quietly(value), pattern, class = "semisar_error")
  refused(sar(y ~ x1, shuffled, knn_of(data)), "in another order")
  refused(sar(y ~ x1, transform(shuffled, twin = serial[c(2:70, 1)]), W), "more than one order")
  refused(sar(y ~ spatial_lag(W, x1), shuffled, W, id = "serial"), "by position")

  expect_equal(spatial_tests(lm(y ~ x1, shuffled), W, "serial"), spatial_tests(lm(y ~ x1, data), W))
  expect_equal(spatial_lag(W, ts(data$y)), spatial_lag(W, data$y))
  expect_equal(spatial_lag(W, shuffled$y, shuffled$serial), rev(spatial_lag(W, data$y)))
  expect_equal(spatial_lag(W, shuffled[c("y", "serial")], "serial")$y, rev(spatial_lag(W, data$y)))
  sorted <- data[order(data$x1), ]
  expect_silent(sar(y ~ x1, sorted, knn_of(sorted)))
  expect_silent(sar(y ~ x1, transform(data, rank = rank(x1)), knn_of(data)))
  expect_silent(predict(fit, transform(data, x1 = rev(x1))))
  fit <- quietly(sar(y ~ x1, data, W, subset = u > 0.2))
  expect_equal(predict(fit, data[70:1, ]), rev(predict(fit, data)))
})

test_that("polygons that were sorted after their weights were built are noticed", {
  skip_if_not_installed("sf")
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  W <- weights_contiguity(counties)
  expect_silent(sar(SID74 ~ BIR74, counties, W))
  sorted <- counties[order(counties$NAME), ]
  expect_silent(sar(SID74 ~ BIR74, sorted, weights_contiguity(sorted)))
  rownames(sorted) <- NULL
  expect_error(sar(SID74 ~ BIR74, sorted, W), "in another order", class = "semisar_error_id")
})

test_that("row numbers in another order are judged by where the neighbours are alike", {
  set.seed(1)
  W <- weights_lattice(20)
  data <- data.frame(x = rnorm(400))
  data$y <- sar_simulate(W, data$x, rho = 0.7)
  rows <- sample(400)
  expect_error(check_row_numbers(data[rows, ], W, "`W`", "`data`"), class = "semisar_error_order")
  expect_silent(check_row_numbers(`rownames<-`(data, rows), W, "`W`", "`data`"))
})

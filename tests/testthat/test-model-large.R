# The paths that only large, wide or dense problems take.

test_that("a wide design on many rows is lm's, with its aliased columns", {
  set.seed(1)
  W <- weights_lattice(80)
  data <- transform(
    simulated_data(W), group = factor(sample(60, 6400, TRUE)), far = 1e6 + runif(6400)
  )
  data <- transform(data, sum = x1 + (group == 3), near = x2 + 1e-4 * rnorm(6400))
  formula <- y ~ x1 + x2 + far + group + sum + near + z
  plain <- lm(formula, data)
  fit <- slx_ols(formula, data, W, durbin = FALSE, se = "hc")
  expect_close(coef(fit), coef(plain), 1e-6)
  x <- qr(model.matrix(plain)[, is_free_coefficient(fit)])
  influence <- backsolve(qr.R(x), t(qr.Q(x) * residuals(plain)))
  expect_close(errors_of(fit)[is_free_coefficient(fit)], sqrt(rowSums(influence^2)), 1e-6)
  withr::local_options(semisar.threads = 1)
  expect_identical(vcov(update(fit)), vcov(fit))
})

test_that("dense weights give the dense formulas", {
  set.seed(2)
  W <- weights_distance(random_points(1100), power = 2)
  w <- as.matrix(W)
  data <- simulated_data(W)
  fit <- sar_ml(y ~ x1 + x2, data, W)
  expect_identical(fit$logdet$rho$route, "eigen")
  dense <- dense_sar(data$y, model.matrix(fit), w)
  expect_close(coef(fit), dense$coefficients, 1e-6)
  expect_close(errors_of(fit), sqrt(diag(dense$covariance)), 1e-6)
  expected <- averages_of(dense_impact_matrix(coef(fit)[1] * w, w, coef(fit)[3], q = 5))
  expect_close(impacts(fit, 5)$estimate[c(1, 3, 5)], expected)
})

test_that("units in no spatial order give the results of sorted ones", {
  set.seed(3)
  W <- weights_lattice(320, type = "queen")
  data <- simulated_data(W)
  rows <- sample(nrow(data))
  shuffled <- as_weights(as_sparse(W)[rows, rows])
  expect_close(
    sar_simulate(shuffled, data$x1[rows], 0.6, sd = 0), sar_simulate(W, data$x1, 0.6, sd = 0)[rows],
    1e-8, floor = 1
  )
  diagonals <- function(W) power_margins(as_sparse(W), 4)$diagonals
  expect_close(diagonals(shuffled), diagonals(W)[rows, ], 1e-10, floor = 1)
})

test_that("dense weights give exact unit impacts, symmetric or not", {
  set.seed(4)
  similar <- as.matrix(weights_distance(random_points(1050), power = 2))
  for (w in list(similar, similar * runif(1050^2))) {
    data <- simulated_data(as_weights(w))
    fit <- sdm_ml(y ~ x1, data, w)
    expected <- dense_impact_matrix(coef(fit)[1] * w, w, coef(fit)[3], coef(fit)[4])
    units <- unit_impacts(fit)
    expect_close(units$direct, diag(expected))
    expect_close(units$received, rowSums(expected))
    expect_close(units$emitted, colSums(expected))
  }
})

test_that("on the series route, walks give unit impacts and QML errors within their bounds", {
  set.seed(5)
  points <- random_points(5000)
  for (W in list(weights_knn(points, 5), weights_delaunay(points))) {
    data <- data.frame(x = rnorm(5000))
    data$y <- sar_simulate(W, data$x, 0.6, errors = rexp(5000)^2)
    exact <- sar_ml(y ~ x, data, W, se = "qml", logdet = "sparse")
    expect_close(errors_of(update(exact, logdet = "series")), errors_of(exact), 1e-3)
  }
  W <- weights_knn(random_points(60000), 6)
  data <- simulated_data(W)
  fit <- sdm_ml(y ~ x1, data, W)
  expect_identical(fit$logdet$rho$route, "series")
  units <- unit_impacts(fit)
  chosen <- sample(60000, 16)
  columns <- impact_matrix(fit, "x1", chosen)
  expect_close(units$direct[chosen], columns[cbind(chosen, 1:16)], 1e-4)
  expect_close(units$emitted[chosen], colSums(columns))
})

test_that("two sets of dummies that repeat each other give lm's fit, and the likelihood's", {
  set.seed(6)
  W <- weights_lattice(80)
  data <- transform(simulated_data(W), fine = sample(80, 6400, TRUE))
  data <- transform(data, coarse = factor(fine %/% 2), fine = factor(fine))
  formula <- y ~ coarse + x1 + fine
  plain <- lm(formula, data)
  fit <- slx_ols(formula, data, W, durbin = FALSE)
  expect_close(coef(fit), coef(plain), floor = 1)
  expect_close(vcov(fit, complete = FALSE), vcov(plain, complete = FALSE), floor = 1e-3)
  error <- sem_ml(formula, data, W)
  x <- model.matrix(plain)[, is_free_coefficient(fit)]
  filter <- function(v) v - coef(error)[["lambda"]] * spatial_lag(W, v)
  expected <- lm.fit(filter(x), filter(data$y))$coefficients
  expect_close(coef(error)[-1][is_free_coefficient(fit)], expected, floor = 1)
})

test_that("a HAC kernel along the links of a large hub is refused with a remedy that works", {
  set.seed(1)
  spokes <- 2:20000
  links <- Matrix::sparseMatrix(c(spokes, 0 * spokes + 1), c(0 * spokes + 1, spokes), x = 1)
  data <- data.frame(x = rnorm(20000), y = rnorm(20000))
  fit <- function(se) slx(y ~ x, data, as_weights(links, "row"), FALSE, se = se)
  expect_error(fit("hac"), "400 million entries.*`se = \"hc\"`", class = "semisar_error_size")
  expect_close(coef(fit("hc")), coef(lm(y ~ x, data)))
})

test_that("an admissible rho beyond the norm's bound is solved for on a large asymmetric W", {
  set.seed(1)
  W <- weights_knn(random_points(700), 5)
  w <- as.matrix(W)
  errors <- rnorm(700)
  expect_close(
    sar_simulate(W, rho = -1.4, errors = errors), solve(diag(700) + 1.4 * w, errors), 1e-8, 1
  )
  expect_error(sar_simulate(W, rho = 1.02 * dense_interval(w)[1]), class = "semisar_error_range")
})

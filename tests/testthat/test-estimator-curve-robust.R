# The nonlinear model by leave-one-out instruments.

saturating <- function(v) 0.8 * tanh(v)

robust_curve <- function(...) quietly(sar_nonlinear(...))

# Equations (9.6) to (9.8), with `steps` powers of W. `dummies` are the effects.
dense_curve <- function(y, x, w, df, steps = 4, dummies = NULL, cluster = NULL) {
  n <- length(y)
  one <- diag(n)
  lagged <- drop(w %*% y)
  r <- qr.resid(qr(cbind(x, dummies)), one)
  bound <- min(max(rowSums(abs(w))), max(colSums(abs(w))))
  rho <- uniroot(function(rho) {
    e <- r %*% (y - rho * lagged)
    sum(e * lagged) / sum(e^2) - sum(w * t(w)) / n * rho / (1 - (rho * bound)^2)
  }, c(-0.9, 0.9) / bound, tol = 1e-13)$root
  p <- w
  for (step in seq_len(steps - 1)) p <- w + rho * w %*% p
  diag(p) <- 0
  pilot <- drop(r %*% (y - rho * lagged))
  trend <- y - rho * lagged - pilot
  expected <- Reduce(function(v, sweep) w %*% (trend + rho * v), 1:12, rep(mean(lagged), n))
  start <- drop(expected + p %*% pilot)
  spline_in <- function(values) {
    knots <- quantile(values, c(0.01, seq_len(df - 1) / df, 0.99))
    function(at) splines::ns(at, knots = knots[2:df], Boundary.knots = knots[c(1, df + 1)])[, ]
  }
  basis <- spline_in(lagged)
  z <- spline_in(start)
  b <- basis(lagged)
  variances <- pilot^2 / diag(r)
  overlap <- drop((p * (one - r)) %*% variances) / mean(variances)
  pieces <- function(c) {
    f <- drop(b %*% c)
    e <- drop(r %*% (y - f))
    u <- drop(start - p %*% scale(f - rho * lagged, scale = FALSE))
    slopes <- (z(u + 1e-4) - z(u - 1e-4)) / 2e-4
    list(e = e, u = u, g = drop(e %*% z(u) + sum(e^2) / sum(diag(r)) * overlap %*% slopes))
  }
  c <- coef(lm(I(rho * lagged) ~ b))[-1]
  fall <- function(c) -jacobian(function(at) pieces(at)$g, c)
  for (step in 1:8) c <- c + solve(fall(c), pieces(c)$g)
  at <- pieces(c)
  within <- if (is.null(dummies)) one else qr.resid(qr(dummies), one) + 1 / n
  l <- qr.coef(qr(within %*% x), within)
  left <- r %*% z(at$u)
  e <- if (is.null(cluster)) at$e / sqrt(diag(r) - hat(left, FALSE)) else at$e
  members <- if (is.null(cluster)) one else model.matrix(~ factor(cluster) - 1)
  v <- crossprod(crossprod(members, e * cbind(left, t(l))))
  if (!is.null(cluster)) v <- v * ncol(members) / (ncol(members) - 1)
  less <- z(c(at$u - p * rep(at$e, each = n)))
  a <- lapply(seq_len(df), function(k) {
    crossprod(members, e * (z(at$u)[, k] - matrix(less[, k], n)) %*% members)
  })
  pairs <- outer(1:df, 1:df, Vectorize(function(j, k) sum(a[[j]] * t(a[[k]]))))
  root <- chol(crossprod(left))
  spectrum <- eigen(t(solve(root)) %*% pairs %*% solve(root), TRUE)
  v[1:df, 1:df] <- v[1:df, 1:df] + crossprod(
    sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors) %*% root
  )
  inverse <- solve(fall(c))
  map <- rbind(cbind(-l %*% b %*% inverse, diag(ncol(x))), cbind(inverse, matrix(0, df, ncol(x))))
  list(estimates = c(l %*% (y - b %*% c), c), covariance = map %*% v %*% t(map), basis = basis)
}

expect_dense_curve <- function(fit, ..., level = TRUE) {
  frame <- fit$frame
  of_size <- function(df) dense_curve(frame$y, frame$x, as.matrix(frame$weights$matrix), df, ...)
  dense <- of_size(fit$effective_df - 1)
  slopes <- seq_len(ncol(frame$x))[-1]
  expect_close(coef(fit), dense$estimates[slopes], 1e-6)
  expect_close(errors_of(fit), sqrt(diag(dense$covariance))[slopes], 1e-5)
  at <- quantile(fit$lagged_response, c(0.1, 0.4, 0.8), names = FALSE)
  rows <- cbind(1, matrix(0, 3, length(slopes)), dense$basis(at))
  band <- smooth_terms(fit, at)
  expect_close(band$estimate, rows %*% dense$estimates, 1e-6, floor = 1)
  larger <- of_size(fit$effective_df + 1)
  centred <- function(one) {
    splines <- sweep(one$basis(at), 2, colMeans(one$basis(fit$lagged_response)))
    drop(splines %*% one$estimates[-c(1, slopes)])
  }
  bend <- centred(larger) - centred(dense)
  expect_close((band$conf.low + band$conf.high) / 2, band$estimate + bend / 2, 1e-5, floor = 1)
  variances <- diag(rows %*% dense$covariance %*% t(rows)) + bend^2
  if (level) expect_close(band$std.error^2, variances, 1e-4)
}

test_that("the estimates and their covariance are those of (9.6) to (9.9)", {
  skip_if_not_installed("splines")
  set.seed(1)
  points <- random_points(150)
  data <- data.frame(x = rnorm(150), z = rnorm(150), zone = findInterval(points[, 1], 1:5 / 6))
  for (W in list(weights_knn(points, 3), weights_delaunay(points))) {
    errors <- (rexp(150) - 1) * exp(data$z / 3) / 2
    data$y <- sar_simulate(W, data$x + data$z / 2, f = saturating, errors = errors)
    expect_dense_curve(robust_curve(y ~ x + z, data, W, durbin = ~x))
    zones <- model.matrix(~ factor(zone), data)
    expect_dense_curve(robust_curve(y ~ x + z, data, W, effects = ~zone), dummies = zones)
    withr::with_options(
      list(semisar.paths = c(short_walks = TRUE)),
      expect_dense_curve(robust_curve(y ~ x + z, data, W), steps = 1)
    )
  }
})

test_that("a panel's estimates and clustered covariance are those of the same equations", {
  skip_if_not_installed("splines")
  set.seed(1)
  W <- weights_knn(random_points(45), 4)
  long <- simulated_panel(W)
  for (se in c("robust", "cluster")) {
    fit <- robust_curve(
      y ~ x1 + x2, long, W, id = "id", time = "year", effects = ~ id + year, se = se
    )
    expect_dense_curve(
      fit, dummies = model.matrix(~ factor(id) + factor(year), long),
      cluster = if (se == "cluster") long$id, level = se == "robust"
    )
  }
  band <- smooth_terms(fit, 0)
  expect_close(band$conf.high - band$conf.low, 2 * qt(0.975, 44) * band$std.error)
  expect_gt(min(smooth_terms(fit)$std.error), sigma(fit) / sqrt(nobs(fit)) / 2)
  unasked <- quietly(sar_nonlinear(y ~ x1, long, W, id = "id", time = "year", se = "cluster"))
  expect_identical(unasked$estimator, "robust")
})

test_that("the band holds among pairs with unequal errors, where the likelihood's does not", {
  set.seed(1)
  W <- weights_knn(random_points(4000), 1)
  data <- data.frame(x = rnorm(4000))
  is_mutual <- Matrix::rowSums(as_sparse(W) * Matrix::t(as_sparse(W))) > 0
  spread <- ifelse(is_mutual, 1, 0.4)
  at <- c(-1, 0, 1)
  held <- rowMeans(replicate(40, {
    data$y <- sar_simulate(W, data$x / 2, f = saturating, sd = spread)
    vapply(c("robust", "ml"), function(estimator) {
      band <- smooth_terms(sar_nonlinear(y ~ x, data, W, estimator = estimator), at)
      band$conf.low <= saturating(at) & saturating(at) <= band$conf.high
    }, logical(3))
  }), dims = 2)
  expect_gt(mean(held[, "robust"]), 0.9)
  expect_lt(min(held[, "ml"]), 0.7)
})

test_that("the basis grows for a sharp curve, and not for a line", {
  set.seed(1)
  W <- weights_knn(random_points(1000), 4)
  data <- data.frame(x = rnorm(1000, sd = 3))
  size_for <- function(f) {
    data$y <- sar_simulate(W, data$x, f = f, sd = 0.1)
    fit <- robust_curve(y ~ x, data, W)
    at <- quantile(fit$lagged_response, 1:9 / 10, names = FALSE)
    expect_lt(max(abs(smooth_terms(fit, at)$estimate - f(at))), 0.05)
    c(fit$effective_df, summary(fit)$tests$p.value)
  }
  expect_identical(size_for(function(v) v / 2)[1], 5)
  wavy <- size_for(function(v) sin(2 * v) / 4)
  expect_gt(wavy[1], 9)
  expect_lt(wavy[2], 1e-10)
})

test_that("the fit depends neither on the threads nor on the order of the units", {
  set.seed(1)
  W <- weights_knn(random_points(40000), 4)
  data <- data.frame(x = rnorm(40000), y = 0)
  data$y <- sar_simulate(W, data$x, f = saturating)
  fit_with <- function(threads, rows) {
    withr::local_options(semisar.threads = threads)
    fit <- robust_curve(y ~ x, data[rows, ], as_sparse(W)[rows, rows])
    fit$parameters[c("values", "covariance")]
  }
  expected <- fit_with(1, 1:40000)
  expect_identical(fit_with(2, 1:40000), expected)
  expect_equal(fit_with(2, sample(40000)), expected, tolerance = 1e-7)
})

test_that("without a root, or without a curve to find, the error says why", {
  set.seed(1)
  W <- weights_knn(random_points(30), 2)
  messages <- replicate(300, {
    data <- data.frame(y = rcauchy(30))
    tryCatch(class(robust_curve(y ~ 1, data, W))[1], semisar_error_fit = conditionMessage)
  })
  refusals <- unique(messages[messages != "semisar_nonlinear"])
  expect_match(refusals, "no root.*too little moves W y.*estimator = \"ml\"")
  data <- simulated_data(W)
  data$lag <- spatial_lag(W, data$y)
  expect_error(robust_curve(y ~ lag, data, W), "combination", class = "semisar_error_fit")
})

test_that("each group can have a robust curve of its own", {
  set.seed(1)
  W <- weights_lattice(20, 20)
  data <- cbind(simulated_data(W), half = rep(c("north", "south"), each = 200))
  groups <- sar_nonlinear_by(y ~ x1 + x2, data, W, ~half)
  expect_same_fit(groups$south, robust_curve(y ~ x1 + x2, data, W, subset = half == "south"))
})

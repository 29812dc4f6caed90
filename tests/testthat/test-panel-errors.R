# The plain covariances of least squares and two-stage least squares for dependent errors.
# test-intervals-clusters.R has the rule for small samples.

set.seed(1)
points <- random_points(30)
W <- weights_knn(points, 4)
data <- transform(simulated_panel(W, 8), size = exp(u), p = z + rnorm(240))
plain <- function(...) fit_panel(slx, data, W, durbin = FALSE, small_sample = FALSE, ...)

test_that("two-way clusters and the jackknife equal sandwich's", {
  skip_if_not_installed("sandwich")
  peer <- lm(y ~ x1 + x2, data, weights = size)
  fit <- plain(weights = size, cluster = ~ id + year)
  expect_close(vcov(fit), sandwich::vcovCL(peer, data[c("id", "year")], type = "HC0"))
  expect_identical(df.residual(fit), 7)
  expect_output(print(summary(fit)), "clustered in two ways")
  expect_close(
    vcov(plain(cluster = ~ region + year)),
    sandwich::vcovCL(lm(y ~ x1 + x2, data), data[c("region", "year")], type = "HC0")
  )
})

test_that("the jackknife is the spread of the fits without each cluster", {
  fit <- plain(weights = size, effects = ~id, cluster = ~region, se = "jackknife")
  changes <- sapply(unique(data$region), function(left_out) {
    coef(lm(y ~ x1 + x2 + id, data[data$region != left_out, ], weights = size))[2:3] - coef(fit)
  })
  expect_close(vcov(fit), tcrossprod(changes))
  expect_identical(df.residual(fit), 6)
  expect_match(summary(plain(cluster = ~region))$advice, "small_sample", all = FALSE)
  # A regressor that only one cluster determines leaves the others' errors finite.
  marked <- plain(formula = y ~ x1 + I(region == 1), cluster = ~region, se = "jackknife")
  expect_true(all(errors_of(marked) < 10))
})

test_that("a covariance with a negative eigenvalue is mended in any units", {
  fit <- plain(formula = y ~ x1 + x2 + factor(year), cluster = ~ region + year)
  expect_gt(min(eigen(vcov(fit))$values), -1e-12)
  other <- plain(formula = y ~ I(x1 / 1000) + x2 + factor(year), cluster = ~ region + year)
  expect_close(errors_of(other)[3], errors_of(fit)[3])
})

test_that("Driscoll and Kraay's errors equal plm's, times T / (T - 1)", {
  case <- produc_case()
  fit <- function(...) {
    slx(
      case$formula, case$data, case$W, FALSE, id = "state", time = "year", effects = ~state,
      small_sample = FALSE, ...
    )
  }
  peer <- plm::plm(case$formula, case$data)
  expect_close(vcov(fit(se = "driscoll_kraay")), 17 / 16 * plm::vcovSCC(peer))
  expect_close(vcov(fit(hac_lags = 4)), 17 / 16 * plm::vcovSCC(peer, maxlag = 4))
  expect_close(vcov(fit(hac_lags = 0)), vcov(fit(cluster = ~year)))
  expect_close(df.residual(fit(hac_lags = 0)), 16, 1e-7)
  expect_error(fit(hac_lags = 16), "fewer lags")
})

test_that("a kernel's critical value is Kiefer and Vogelsang's, and larger for a very wide one", {
  ratio <- function(b) {
    kernel <- Matrix::Matrix(pmax(1 - abs(outer(1:200, 1:200, "-")) / (200 * b), 0), sparse = TRUE)
    critical <- qt(0.975, kernel_df(list(small_sample = FALSE), as(kernel, "generalMatrix")))
    critical / (1.96 + 2.9694 * b + 0.416 * b^2 - 0.5324 * b^3)
  }
  expect_close(sapply(c(0.05, 0.1, 0.2), ratio), c(1, 1, 1), 0.02)
  expect_gt(ratio(0.4), 1)
})

test_that("Conley's errors in a panel follow the dense formula, with gaps and each kernel", {
  table <- data[data$year != 2004, ][-(1:4), ]
  share <- as.matrix(dist(points[as.integer(table$id), ])) / 0.25
  x <- cbind(1, table$x1, table$x2)
  w <- dense_stacked(table, W)
  shapes <- list(
    bartlett = pmax(1 - share, 0), flat_top = pmin(pmax(2 - 2 * share, 0), 1), uniform = share <= 1
  )
  for (shape in names(shapes)) {
    for (lags in c(0, 2, Inf)) {
      fit <- allowing_weak(fit_panel(
        sar, table, W, hac_cutoff = 0.25, hac_lags = lags, hac_kernel = shape, small_sample = FALSE
      ))
      kernel <- shapes[[shape]] * pmax(1 - abs(outer(table$year, table$year, "-")) / (lags + 1), 0)
      dense <- dense_two_stage(table$y, x, w, kernel)
      # Negative eigenvalues become zero where the projected regressors are orthonormal.
      root <- qr.R(qr(crossprod(dense$instruments, cbind(w %*% table$y, x))))
      parts <- eigen(root %*% dense$covariance %*% t(root), symmetric = TRUE)
      half <- solve(root, parts$vectors %*% diag(sqrt(pmax(parts$values, 0))))
      expect_close(vcov(fit), tcrossprod(half), 1e-7)
    }
  }
  by_row <- points[as.integer(data$id), ]
  expect_close(
    vcov(plain(hac_cutoff = 0.25, coords = by_row)), vcov(plain(hac_cutoff = 0.25, hac_lags = Inf))
  )
  expect_close(vcov(plain(hac_cutoff = 0.25, coords = points)), vcov(plain(hac_cutoff = 0.25)))
  expect_error(plain(hac_cutoff = 0.25, coords = by_row + data$u), "one place")
  # The nearest neighbour is where the kernel ends, which leaves clusters of one unit.
  expect_close(vcov(plain(se = "hac", hac_neighbours = 1)), 29 / 30 * vcov(plain(se = "cluster")))
})

test_that("slx() with instruments is two-stage least squares, which lags them for a Durbin term", {
  w <- dense_stacked(data, W)
  two_stage <- function(x, h) drop(qr.coef(qr(qr.fitted(qr(h), x)), data$y))
  one <- fit_panel(
    slx, data, W, formula = y ~ x1, durbin = ~x1, endogenous = ~p, instruments = ~z,
    se = "classical"
  )
  expect_close(
    coef(one), with(data, two_stage(cbind(1, x1, p, w %*% x1), cbind(1, x1, z, w %*% x1)))
  )
  both <- allowing_weak(fit_panel(slx, data, W, formula = y ~ 1, endogenous = ~p, instruments = ~z))
  expect_close(coef(both), with(data, two_stage(cbind(1, p, w %*% p), cbind(1, z, w %*% z))))
  expect_identical(df.residual(one), 236)
  expect_match(summary(one)$tests$test, "First-stage F for p", all = FALSE)
  skip_if_not_installed("sandwich")
  clustered <- fit_panel(
    slx, data, W, formula = y ~ x1, durbin = ~x1, endogenous = ~p, instruments = ~z,
    cluster = ~ id + year, small_sample = FALSE
  )
  expect_close(vcov(clustered), sandwich::vcovCL(one, data[c("id", "year")], type = "HC0"), 1e-7)
})

# What a call with no options fits, and which arguments select another method.

set.seed(1)
W <- weights_knn(random_points(150), 4)
data <- simulated_data(W, 0.4, 0.2, sd = runif(150, 0.1, 1.2))
small <- weights_knn(random_points(40), 4)
long <- simulated_panel(small, 6, tau = 0.3)
linear_models <- list(sar, sdm, sar_error, sarar, slx)

test_that("every model is robust, and says so with what to cite", {
  varying <- function(...) sar_varying(..., varying = ~z, index = ~u)
  for (model in c(linear_models, sar_nonlinear, varying)) {
    fit <- expect_silent(model(y ~ x1 + x2, data, W))
    expect_identical(fit$se, "robust")
    expect_identical(vcov(fit), vcov(model(y ~ x1 + x2, data, W, estimator = "robust")))
    expect_output(print(summary(fit)), "Please cite")
  }
  expect_identical(coef(fit), coef(varying(y ~ x1 + x2, data, W, smoother = "spline")))
})

test_that("an argument that only one method has selects it", {
  expect_same_fit(sar(y ~ x1, data, W, se = "qml"), sar_ml(y ~ x1, data, W, se = "qml"))
  expect_same_fit(sar_error(y ~ x1, data, W, se = "expected"), sem_ml(y ~ x1, data, W))
  expect_same_fit(slx(y ~ x1, data, W, se = "classical"), slx_ols(y ~ x1, data, W))
  expect_identical(sar(y ~ x1 + x2, data, W, se = "hac")$estimator, "2sls")
  arguments <- list(list(diff_order = 3), list(control_function = TRUE), list(se = "yatchew"))
  for (argument in arguments) {
    fit <- do.call(sar_nonlinear, c(list(y ~ x1 + x2, data, W), argument))
    expect_identical(fit$estimator, "differencing")
  }
  for (argument in list(list(bandwidth = "cv"), list(kernel = "epanechnikov"))) {
    expect_same_fit(
      do.call(sar_varying, c(list(y ~ x1, data, W, ~z, ~u), argument)),
      varying_ml(y ~ x1, data, W, ~z, ~u)
    )
  }
})

test_that("panels are clustered by unit, however that is written", {
  long$name <- paste("unit", long$id)
  designs <- list(list(), list(effects = ~ id + year), list(random = TRUE))
  for (model in linear_models) {
    for (design in designs) {
      fit <- function(...) do.call(fit_panel, c(list(model, long, small, ...), design))
      default <- fit()
      expect_identical(df.residual(default), 39)
      for (same in list(fit(se = "cluster"), fit(cluster = ~id), fit(cluster = ~name))) {
        expect_same_fit(same, default, 1e-12)
      }
    }
  }
})

test_that("dummies for the units and periods of a dynamic panel are its effects", {
  for (estimator in c("robust", "ml")) {
    fit <- function(...) fit_panel(sar, long, small, dynamic = TRUE, estimator = estimator, ...)
    expect_same_fit(fit(formula = y ~ x1 + x2 + id + factor(year)), fit(effects = ~ id + year))
  }
  dummies <- quietly(sar(y ~ x1 + x2 + id, long, small, id = "id", time = "year", dynamic = TRUE))
  expect_same_fit(
    quietly(update(dummies, . ~ . - x2)),
    fit_panel(sar, long, small, formula = y ~ x1, effects = ~id, dynamic = TRUE)
  )
})

test_that("random effects follow the recentred score (7.6), balanced or not", {
  for (rows in list(long, long[-(1:9), ])) {
    w <- dense_stacked(rows, small)
    means <- outer(rows$id, rows$id, "==")
    for (model in list(sar, sar_error)) {
      published <- fit_panel(model, rows, small, random = TRUE, estimator = "ml")
      p <- 1 / sqrt(1 + rowSums(means) * (published$unit_sigma / sigma(published))^2)
      omega <- diag(nrow(w)) - (1 - p) * means / rowSums(means)
      is_lag <- names(spatial_of(published)) == "rho"
      at <- function(theta) {
        filter <- diag(nrow(w)) - theta * w
        x <- cbind(1, rows$x1, rows$x2)
        r <- qr.resid(qr(omega %*% if (is_lag) x else filter %*% x), diag(nrow(w)))
        k <- w %*% solve(filter)
        form <- if (is_lag) r %*% k else r %*% k %*% r
        e <- drop(r %*% omega %*% filter %*% rows$y)
        lagged <- if (is_lag) omega %*% w %*% rows$y else k %*% e
        sum(e * lagged) - sum(diag(form) / diag(r) * e^2)
      }
      fit <- fit_panel(model, rows, small, random = TRUE)
      expect_close(spatial_of(fit), newton_root(at, spatial_of(published)), 1e-5)
      expect_close(logLik(fit), logLik(published))
    }
  }
})

test_that("with random effects and unequal variances, only the default covers", {
  set.seed(2)
  map <- weights_knn(random_points(150), 1)
  is_mutual <- Matrix::rowSums(as_sparse(map) * Matrix::t(as_sparse(map))) > 0
  spread <- ifelse(is_mutual, 1, 0.4)
  rows <- data.frame(id = map$ids, year = rep(1:3, each = 150), x1 = rnorm(450), x2 = rnorm(450))
  held <- rowMeans(replicate(100, {
    errors <- spread * (matrix(rnorm(450), 150) + rnorm(150))
    rows$y <- c(sar_simulate(map, rho = 0.4, errors = errors + rows$x1 / 5))
    vapply(c("robust", "ml"), function(estimator) {
      prod(confint(fit_panel(sar, rows, map, random = TRUE, estimator = estimator))[1, ] - 0.4) < 0
    }, NA)
  }))
  expect_gt(held[["robust"]], 0.95 - 3 * sqrt(0.95 * 0.05 / 100))
  expect_lt(held[["ml"]], 0.85)
})

test_that("a dummy for one row or one cluster has the variance (5.4)", {
  data$one <- 1:150 == 7
  fit <- slx(y ~ x1 + one, data, W, FALSE)
  rest <- slx(y ~ x1, data[-7, ], weights_lattice(1, 149), FALSE)
  row <- c(1, data$x1[7])
  expect_close(vcov(fit)[3, 3], sigma(fit)^2 + row %*% vcov(rest) %*% row)
  expect_close(vcov(fit)[1:2, 1:2], vcov(rest))

  fit <- fit_panel(slx, long, small, FALSE, formula = y ~ 0 + x1 + id)
  within <- fit_panel(slx, long, small, FALSE, formula = y ~ x1, effects = ~id)
  expect_close(errors_of(fit)[1], errors_of(within))
  means <- tapply(long$x1, long$id, mean)
  expect_close(errors_of(fit)[-1]^2, sigma(fit)^2 / 6 + means^2 * c(vcov(within)))
})

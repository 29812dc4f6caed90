# Awkward weights and their containers, against every model.

test_each_model("all kinds of weights fit, print and have dense impacts", function(model, name) {
  for (W in awkward_weights(110)) {
    w <- as.matrix(W)
    data <- simulated_data(W, 0.3, 0.2)
    fit <- suppressWarnings(
      model(y ~ x1 + x2, data, W, durbin = ~x1, row_sums = row_sums_for(name))
    )
    slopes <- if (startsWith(name, "nonlinear")) {
      smooth_terms(fit, fit$lagged_response, derivative = TRUE)$estimate
    } else {
      sum(coef(fit)["rho"], na.rm = TRUE)
    }
    s <- dense_impact_matrix(slopes * w, w, coef(fit)[["x1"]], coef(fit)[["lag.x1"]])
    if (name == "nonlinear_ml" && max(Mod(eigen(slopes * w, only.values = TRUE)$values)) >= 1) {
      expect_error(impacts(fit), "not stable", class = "semisar_error_range")
    } else {
      expect_close(impacts(fit)$estimate[1:3], averages_of(s), 1e-6, floor = 1e-3)
    }
    expect_true(all(errors_of(fit) > 0))
    expect_output(print(summary(fit)), describe_style(W))
  }
})

test_each_model("the exact routes agree on every kind of weights", function(model, name) {
  for (W in awkward_weights(110)) {
    data <- simulated_data(W, 0.3, 0.3)
    fit <- function(route) suppressWarnings(model(y ~ x1 + x2, data, W, logdet = route))
    sparse <- fit("sparse")
    eigen <- fit("eigen")
    expect_close(coef(sparse), coef(eigen), 1e-5, floor = 0.1)
    expect_close(c(errors_of(sparse), logLik(sparse)), c(errors_of(eigen), logLik(eigen)), 1e-5)
  }
}, models = c("sdm", "sar_ml", "sem_ml", "sac_ml", "varying_ml"))

test_each_model("permuting units or changing the container changes nothing", function(model, name) {
  for (trial in 1:3) {
    n <- sample(60:160, 1)
    W <- weights_distance(random_points(n), 0.3, style = sample(c("row", "spectral"), 1))
    data <- simulated_data(W)
    expected <- model(y ~ x1 + x2, data, W, row_sums = FALSE)
    for (container in list(as.matrix(W), as_sparse(W), as_listw(W))) {
      expect_same_fit(model(y ~ x1 + x2, data, container, row_sums = FALSE), expected, 1e-10)
    }
    units <- sample(n)
    permuted <- model(y ~ x1 + x2, data[units, ], as.matrix(W)[units, units], row_sums = FALSE)
    expect_same_fit(permuted, expected, 1e-5)
    # So few and so alike lags hardly determine f, and its robust estimate need not be stable.
    after <- if (name == "nonlinear") smooth_terms else impacts
    expect_close(after(permuted)[3:4], after(expected)[3:4], 1e-4)
  }
})

test_each_model("rescaling W rescales only the spatial parameters", function(model, name) {
  W <- weights_knn(random_points(150), 5)
  data <- simulated_data(W, 0.4, 0.3)
  expected <- model(y ~ x1 + x2, data, W)
  for (factor in c(1e-6, 1e6)) {
    fit <- model(y ~ x1 + x2, data, factor * as.matrix(W))
    expect_close(c(1, factor * spatial_of(fit)), c(1, spatial_of(expected)), 1e-5)
    expect_close(impacts(fit)[3:4], impacts(expected)[3:4], 1e-4)
  }
  # The first step of GMM weights its two moments equally, so it is not free of the scale of W.
}, models = setdiff(names(all_models), c("sem_gmm", "sac_gmm")))

test_each_model("bad weights stop in R", function(model, name) {
  W <- as.matrix(weights_lattice(8))
  data <- simulated_data(W)
  for (bad in list(W[-1, ], W[-1, -1], replace(W, 2, NaN), 0 * W)) {
    expect_error(model(y ~ x1, data, bad), class = "semisar_error_weights")
  }
  checkered <- (row(diag(8)) + col(diag(8))) %% 2 == 0
  expect_error(model(y ~ x1, data, W, subset = c(checkered)), class = "semisar_error_weights")
})

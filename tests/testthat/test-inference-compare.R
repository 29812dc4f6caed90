# Candidates for W, side by side.

set.seed(1)
points <- random_points(120)
ids <- sprintf("u%03d", 1:120)
candidates <- lapply(c(k4 = 4, k5 = 5, k7 = 7), function(k) weights_knn(points, k, ids = ids))
data <- data.frame(id = ids, x1 = rnorm(120), x2 = rnorm(120))
data$y <- sar_simulate(candidates$k5, 1 + data$x1, rho = 0.35)

test_that("each row has the fit, the impacts and the integral (15.6) of its candidate", {
  for (model in c(sar_ml, sdm_ml)) {
    table <- compare_weights(model(y ~ x1 + x2, data, candidates$k4), candidates)
    fits <- lapply(candidates, function(W) model(y ~ x1 + x2, data, W))
    expect_identical(table$weights, names(candidates))
    expect_close(table$rho, lapply(fits, spatial_of))
    expect_close(table$logLik, lapply(fits, logLik))
    expect_close(table$AIC, lapply(fits, AIC))
    expect_close(table$indirect.x2, lapply(fits, function(fit) impacts(fit)$estimate[5]))
    integrals <- mapply(function(fit, W) {
      w <- as.matrix(W)
      x <- model.matrix(fit)
      e <- qr.resid(qr(x), cbind(data$y, w %*% data$y))
      density <- Vectorize(function(rho) {
        exp(dense_log_det(w, rho)) * (sum((e %*% c(1, -rho))^2) / 120)^((ncol(x) - 120) / 2)
      })
      ends <- dense_interval(w)
      integrate(density, ends[1], ends[2], rel.tol = 1e-9, abs.tol = 0)$value / diff(ends)
    }, fits, candidates)
    expect_close(table$probability, integrals / sum(integrals), 1e-5)
  }
})

test_that("candidates of other sizes, and other models, are weighed by the BIC", {
  weights_of <- function(fits) prop.table(exp(-vapply(fits, BIC, numeric(1)) / 2))
  sized <- list(one = candidates$k4, two = weights_set(candidates[c(1, 3)]))
  table <- compare_weights(sar_ml(y ~ x1, data, candidates$k4), sized)
  fits <- lapply(sized, function(W) sar_ml(y ~ x1, data, W))
  expect_close(table$probability, weights_of(fits))
  expect_close(table$rho[2], sum(spatial_of(fits$two)))
  table <- compare_weights(sem_ml(y ~ x1, data, candidates$k4), candidates)
  fits <- lapply(candidates, function(W) sem_ml(y ~ x1, data, W))
  expect_close(table[c("lambda", "probability")], c(lapply(fits, spatial_of), weights_of(fits)))
  expect_output(print(table), "from the BIC")
})

test_that("by default, each candidate is also tested within the model that holds them all", {
  fit <- sar(y ~ x1 + x2, data, candidates$k4)
  table <- compare_weights(fit, c(candidates, again = list(candidates$k4)))
  whole <- update(fit, W = candidates)
  wald <- vapply(1:3, function(k) {
    others <- setdiff(1:3, k)
    drop(coef(whole)[others] %*% solve(vcov(whole)[others, others], coef(whole)[others]))
  }, numeric(1))
  expect_close(table$statistic, wald[c(1:3, 1)], 1e-6)
  expect_close(table$p.value, pchisq(table$statistic, 2, lower.tail = FALSE))
  expect_close(table$rho[1], spatial_of(fit))
  columns <- c("logLik", "AIC", "probability")
  published <- compare_weights(sar_ml(y ~ x1 + x2, data, candidates$k4), candidates)
  expect_close(compare_weights(fit, candidates)[columns], published[columns], 1e-6)
  other <- compare_weights(sarar(y ~ x1 + x2, data, candidates$k4, estimator = "gmm"), candidates)
  expect_output(print(other), "no encompassing test")
})

test_that("a candidate that fails gets a row with the reason, and the others go on", {
  fit <- sar(y ~ x1, data, candidates$k4)
  table <- compare_weights(fit, list(small = weights_lattice(3), k5 = candidates$k5, "text"))
  expect_identical(table$weights, c("small", "k5", "W3"))
  expect_identical(is.na(table$reason), c(FALSE, TRUE, FALSE))
  expect_identical(table$probability, c(NA, 1, NA))
  expect_output(print(table), "`small`: `W` has 9 units")
  expect_error(compare_weights(fit, list(a = "text")), "No candidate could be fitted")
  expect_error(compare_weights(fit, candidates$k4), "a list of weights")
  expect_error(compare_weights(fit, list(a = candidates$k4, a = candidates$k5)), "named `a`")
})

test_that("the refits use the fit's rows and data, and match the units by id", {
  data$x1[c(3, 40)] <- NA
  fit <- quietly(sar(y ~ x1, data, candidates$k4, subset = x2 > -1.5))
  expected <- logLik(quietly(update(fit, W = candidates$k5)))
  order <- sample(120)
  shuffled <- as_weights(as.matrix(candidates$k5)[order, order], "row")
  data$y <- 0
  table <- expect_no_condition(compare_weights(fit, list(a = candidates$k5, b = shuffled)))
  expect_close(table$logLik, rep(expected, 2))
  limit <- 1
  fit <- quietly(sar(x2 ~ x1, data, candidates$k4, subset = x2 < limit))
  limit <- 0
  expect_close(compare_weights(fit, candidates)$rho[1], spatial_of(fit))
})

test_that("a panel with effects picks its true weights, and the table plots", {
  panel <- simulated_panel(candidates$k5, 6, rho = 0.6)
  fit <- sar_ml(y ~ x1 + x2, panel, candidates$k4, id = "id", time = "year", effects = ~ id + year)
  table <- compare_weights(fit, candidates, variables = "x1")
  expect_gt(table$probability[2], 0.99)
  expect_identical(nrow(attr(table, "impacts")), 9L)
  withr::local_pdf(NULL)
  expect_invisible(plot(table[2:3, ]))
  expect_error(plot(table, term = "x2"), "among the terms")
  expect_output(print(table[, 1:2]), "weights +rho")
  skip_if_not_installed("ggplot2")
  expect_identical(nrow(ggplot2::layer_data(ggplot2::autoplot(table), 2)), 9L)
})

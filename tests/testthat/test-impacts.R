test_that("impacts, their orders and their errors equal the dense formula", {
  set.seed(1)
  for (W in awkward_weights(60)) {
    w <- as.matrix(W)
    fit <- quietly(sdm(y ~ x1, simulated_data(W), W, row_sums = FALSE))
    dense <- function(p, q = NULL) averages_of(dense_impact_matrix(p[1] * w, w, p[3], p[4], q))
    by_order <- function(p) {
      parts <- sapply(c(0, 1, 4), dense, p = p)
      t(cbind(parts, dense(p) - rowSums(parts)))
    }
    for (orders in list(NULL, c(0, 1, 4))) {
      f <- if (is.null(orders)) dense else by_order
      gradient <- jacobian(f, coef(fit), 1e-6)
      result <- impacts(fit, orders = orders)
      expect_close(result$estimate, f(coef(fit)), 1e-6, floor = 1e-3)
      expect_close(result$std.error, sqrt(diag(gradient %*% vcov(fit) %*% t(gradient))), 1e-5, 1e-3)
    }
    expect_identical(result$order, rep(c(0L, 1L, 4L, NA), 3))
    s <- dense_impact_matrix(coef(fit)[1] * w, w, coef(fit)[3], coef(fit)[4])
    expect_close(unit_impacts(fit)[3:5], c(diag(s), rowSums(s), colSums(s)), floor = 1e-3)
    expect_equal(impact_matrix(fit, "x1"), s, ignore_attr = TRUE)
    expect_equal(impact_matrix(fit, "x1", from = c("9", "2")), s[, c(9, 2)], ignore_attr = TRUE)
  }
})

test_that("grouping by powers collects the terms in W^q", {
  set.seed(1)
  W <- weights_knn(random_points(50), 3)
  w <- as.matrix(W)
  fit <- sdm(y ~ x1, simulated_data(W), W)
  p <- coef(fit)
  result <- impacts(fit, orders = 0:2, partition = "power")
  expect_close(result$estimate[result$order %in% 0], p[3] * c(1, 0, 1))
  expect_close(
    result$estimate[result$order %in% 2], averages_of(p[1] * (p[1] * p[3] + p[4]) * w %*% w)
  )
})

test_each_model("the orders sum to the whole, and the units average to it", function(model, name) {
  W <- awkward_weights()$islands
  fit <- model(y ~ x1 + x2, simulated_data(W), W, durbin = ~x1)
  whole <- impacts(fit)
  expect_named(whole, c(
    "term", "effect", "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"
  ))
  parts <- impacts(fit, orders = 0:60)
  expect_close(colSums(matrix(parts$estimate, 62)), whole$estimate, floor = 1e-3)
  expect_lt(max(abs(parts$estimate[is.na(parts$order)])), 1e-6)
  units <- unit_impacts(fit)
  means <- rowsum(units[c("direct", "received", "emitted")], units$term, reorder = FALSE) / 120
  expect_close(t(means), matrix(whole$estimate, 3)[c(1, 3, 3), ], 1e-7)
  expect_output(print(whole), "direct +indirect +total")
  expect_output(print(parts), "rest")
  expect_output(print(whole[c("term", "estimate")]), "term +estimate")
})

test_that("models without a lag have the impacts of their coefficients", {
  set.seed(1)
  W <- weights_lattice(8, style = "binary")
  data <- simulated_data(W)
  fit <- sar_error(y ~ x1 + x2, data, W, durbin = ~x1)
  scale <- c(1, mean(rowSums(as.matrix(W))))
  expect_close(impacts(fit)$estimate[1:2], coef(fit)[c("x1", "lag.x1")] * scale)
  expect_close(impacts(fit)$std.error[1:2], errors_of(fit)[c("x1", "lag.x1")] * scale)
  expect_identical(unlist(impacts(fit)[5, 3:5], use.names = FALSE), c(0, 0, NA))
})

test_that("simulated errors are near the delta method's, and the same at every call", {
  set.seed(1)
  W <- awkward_weights(400)$sinks
  for (model in all_models[c("sdm", "slx", "sac_ml")]) {
    fit <- model(y ~ x1 + x2, simulated_data(W), W)
    simulated <- function() impacts(fit, 0:1, se = "simulation", draws = 5000)
    expect_close(simulated()$std.error, impacts(fit, 0:1)$std.error, 0.08, floor = 1e-6)
    expect_identical(simulated(), simulated())
  }
})

test_that("draws of rho stay admissible", {
  set.seed(1)
  W <- weights_lattice(5)
  fit <- sar(y ~ x1, simulated_data(W), W)
  fit$parameters$covariance <- 100 * fit$parameters$covariance
  expect_gt(errors_of(fit)[1], 1)
  margins <- differenced(fit, identity)
  drawn <- sampled_margins(fit, margins, is_costly = FALSE, draws = 500, function(points) {
    expect_lt(max(abs(points[1, ])), 1)
    points
  })
  expect_lt(sqrt(sum(drawn$root[1, ]^2)), 0.6)
})

test_that("all 60 cells of Jensen and Lacombe's tables are reproduced", {
  case <- real_data("elect80")
  published <- utils::read.csv(system.file("extdata", "jensen-lacombe.csv", package = "semisar"))
  for (model in c("SAR", "SDM")) {
    cells <- unlist(published[published$model == model, c("direct", "indirect", "total")])
    expect_length(cells, 30)
    worst <- function(rho) {
      fit <- sar_ml(case$formula, case$data, case$symmetric, durbin = model == "SDM", rho = rho)
      ours <- impacts(fit, orders = 0:9)
      max(abs(ours$estimate[ours$term == "log(pc_college)" & !is.na(ours$order)] - cells))
    }
    expect_lt(worst(c(SAR = 0.586, SDM = 0.666)[[model]]), 0.0004)
    expect_lt(worst(NULL), 0.005)
  }
})

test_that("bad requests for impacts are refused", {
  set.seed(1)
  W <- weights_lattice(101)
  fit <- sar(y ~ x1, simulated_data(W), W)
  expect_error(impacts(fit, orders = -1), "`orders`")
  expect_error(impacts(fit, listw = W), "Unknown argument: `listw`")
  expect_error(impact_matrix(fit, "x9"), "one of \"x1\"")
  expect_error(impact_matrix(fit, "x1"), "`from`", class = "semisar_error_size")
  expect_error(impact_matrix(fit, "x1", "nowhere"), class = "semisar_error_id")
})

test_that("where the effects absorb only a regressor's own column, its spillover has an impact", {
  set.seed(1)
  W <- weights_lattice(12)
  data <- transform(simulated_data(W), state = rep(1:12, each = 12))
  data$policy <- rnorm(12)[data$state]
  fit <- quietly(slx(y ~ x1 + policy, data, W, effects = ~state))
  table <- quietly(impacts(fit))[4:6, ]
  expect_close(table$estimate, c(NA, coef(fit)[["lag.policy"]], NA))
  expect_close(table$std.error, c(NA, errors_of(fit)[["lag.policy"]], NA))
  # With feedback, the unknown own effect spills over too.
  table <- quietly(impacts(sdm(y ~ x1 + policy, data, W, effects = ~state)))
  expect_identical(is.na(table$estimate), table$term == "policy")
})

test_that("a stable system whose links differ in sign has margins, though a pivot is negative", {
  v <- Matrix::sparseMatrix(
    c(1, 2, 2, 3, 3, 1), c(2, 1, 3, 2, 1, 3), x = c(1.2, 1, 1, -1.2, 0.01, 0.01)
  )
  expect_lt(max(Mod(eigen(as.matrix(v))$values)), 1)
  for (rows in list(1:3, 3:1, c(2, 3, 1))) {
    one <- methods::as(methods::as(Matrix::Diagonal(3), "generalMatrix"), "CsparseMatrix")
    margins <- cpp_feedback_margins(list(v[rows, rows]), list(one), rep(1, 3), -1, TRUE, FALSE)
    inverse <- solve(diag(3) - as.matrix(v))
    expect_close(unlist(margins), c(sum(diag(inverse)), sum(inverse)))
  }
})

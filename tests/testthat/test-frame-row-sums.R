# No result depends on the origin of a variable, where the rows of W have unequal sums.

set.seed(1)
maps <- awkward_weights(150)[c("binary", "islands")]

# Everything but the intercept and the row sums, which take up a shift.
invariants <- function(fit) {
  list(
    spatial_of(fit), residuals(fit), impacts(fit)[c("estimate", "std.error")],
    spatial_tests(fit)$statistic
  )
}

test_each_model("a fit is free of origins and of base levels", function(model, name) {
  for (W in if (name == "nonlinear") maps["islands"] else maps) {
    data <- simulated_data(W, 0.4, 0.2)
    moved <- transform(data, y = y + 100, x1 = x1 - 50, g = relevel(g, "c"))
    fits <- lapply(list(data, moved), function(rows) {
      allowing_weak(model(y ~ x1 + x2 + g, rows, W, durbin = ~ x1 + g))
    })
    found <- lapply(fits, invariants)
    # The impacts of g are from another base.
    found[[1]][[3]] <- found[[1]][[3]][1:6, ]
    found[[2]][[3]] <- found[[2]][[3]][1:6, ]
    expect_close(found[[2]], found[[1]], 1e-4, floor = 0.1)
    expect_close(suppressWarnings(predict(fits[[2]]) - predict(fits[[1]])), rep(100, 150), 1e-6)
  }
}, grep("_ml$|_differenced$", names(all_models), value = TRUE, invert = TRUE))

test_that("the row sums are one more regressor, and only where they are needed", {
  data <- transform(simulated_data(maps$binary), sums = Matrix::rowSums(as_sparse(maps$binary)))
  fit <- sar(y ~ x1, data, maps$binary)
  expect_same_fit(fit, sar(y ~ x1 + sums, data, maps$binary, row_sums = FALSE))
  expect_output(print(summary(fit)), "row sums of W are a regressor")
  expect_identical(impacts(fit)$term, rep("x1", 3))
  lacks <- function(fit) expect_false("lag.(Intercept)" %in% names(coef(fit)))
  lacks(sar(y ~ x1, data, as_weights(maps$binary, "row")))
  lacks(sar_error(y ~ x1, data, maps$binary))
  lacks(sar(y ~ x1 + sums, data, maps$binary))
  lacks(sar(y ~ 0 + x1, data, maps$binary))
  lacks(sar(y > median(y) ~ x1, data, maps$binary, family = "probit"))
  lacks(fit_panel(sar, simulated_panel(maps$binary), maps$binary, effects = ~id))
})

test_that("sets, other Durbin weights and a rho that varies are free of origins too", {
  row <- as_weights(maps$binary, "row")
  data <- simulated_data(maps$islands)
  moved <- transform(data, y = y + 100, x1 = x1 - 50)
  designs <- list(
    list(W = weights_set(a = maps$islands, b = weights_distance(random_points(150), 0.08))),
    list(W = row, W_durbin = maps$binary), list(W = maps$islands, rho = ~g)
  )
  for (design in designs) {
    fit <- function(rows) quietly(do.call(sdm, c(list(y ~ x1 + x2, rows), design)))
    expect_close(invariants(fit(moved)), invariants(fit(data)), 1e-4, floor = 0.1)
  }
})

test_that("tests of an lm() or a glm() are free of origins", {
  data <- simulated_data(maps$binary)
  statistics <- function(fit) spatial_tests(fit, maps$binary)$statistic
  expect_close(statistics(lm(I(y + 100) ~ I(x1 - 50), data)), statistics(lm(y ~ x1, data)), 1e-6)
  data$count <- rpois(150, exp(1 + data$x1 / 2))
  expect_close(
    statistics(glm(count ~ x1 + offset(rep(log(1000), 150)), poisson, data)),
    statistics(glm(count ~ x1, poisson, data)), 1e-5
  )
})

test_that("with the four islands of the election data, shares and percentages give one rho", {
  case <- real_data("elect80")
  shares <- quietly(sar(case$formula, case$data, spdata("elect80")$e80_queen, estimator = "ml"))
  percentages <- quietly(update(shares, log(100 * pc_turnout) ~ .))
  expect_close(c(spatial_of(shares), spatial_of(percentages)), c(0.584012, 0.584012), 1e-5)
  published <- lapply(list(shares, percentages), function(fit) {
    spatial_of(quietly(update(fit, row_sums = FALSE)))
  })
  expect_close(published, c(0.577419, 0.254817), 1e-5)
})

test_that("a curve of unequal sums is refused, with two remedies that work", {
  data <- simulated_data(maps$binary)
  expect_error(
    sar_nonlinear(y ~ x1, data, maps$binary), "as_weights.*row_sums = FALSE",
    class = "semisar_error_weights"
  )
  expect_silent(sar_nonlinear(y ~ x1, data, as_weights(maps$binary, "row")))
  expect_silent(sar_nonlinear(y ~ x1, data, maps$binary, row_sums = FALSE))
})

test_that("a regime without islands leaves the impact of moving an island there unknown", {
  data <- simulated_data(maps$islands)
  data$g[1:3] <- c("b", "c", "c")
  table <- quietly(impacts(sar(y ~ x1, data, maps$islands, rho = ~g)))
  expect_identical(is.na(table$estimate), table$term != "x1")
})

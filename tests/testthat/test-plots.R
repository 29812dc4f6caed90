# The number of panels that an expression draws. It must leave the graphical parameters alone.
panels_drawn <- function(expression) {
  withr::local_pdf(NULL)
  count <- 0
  hooks <- getHook("plot.new")
  setHook("plot.new", function() count <<- count + 1)
  withr::defer(setHook("plot.new", hooks, "replace"))
  before <- par(c("mfrow", "mar", "cex", "mgp"))
  force(expression)
  expect_identical(par(names(before)), before)
  count
}

test_each_model("every panel of a fit can be drawn", function(model, name) {
  W <- weights_distance(random_points(90), 0.3)
  fit <- model(y ~ x1 + x2, simulated_data(W), W)
  expected <- c(sar = 4, sdm = 4, sem = 4, sac = 5, nonlinear = 1, varying = 2, smooth = 1)
  expected <- expected[sub("_(ml|kernel|differenced)$", "", name)]
  expect_identical(panels_drawn(plot(fit)), if (is.na(expected)) 3 else unname(expected))
  terms <- length(unique(impacts(fit)$term)) + 0
  expect_identical(panels_drawn(plot(fit, c("impacts", "moran"), main = "A")), terms + 1)
  expect_identical(panels_drawn(plot(impacts(fit))), terms)
  expect_identical(panels_drawn(plot(unit_impacts(fit), "x1", "direct")), 1)
  expect_error(plot(fit, "cv"), class = "semisar_error_argument")
})

test_that("tests, groups, weights and maps can be drawn", {
  set.seed(1)
  W <- weights_lattice(14)
  data <- cbind(simulated_data(W), half = rep(1:2, each = 98))
  varying <- varying_ml(y ~ x1, data, W, index = ~u)
  expect_identical(panels_drawn(plot(varying, c("smooth", "cv"))), 2)
  expect_identical(panels_drawn(plot(glr_test(varying, B = 99))), 1)
  groups <- sar_nonlinear_by(y ~ x1 + x2 + z, data, W, ~half)
  expect_identical(panels_drawn(plot(groups, "slope")), 2)
  expect_error(plot(linearity_test(groups[[1]], "yatchew", 0)), "no bootstrap replicates")
  bare <- as_weights(as.matrix(W))
  expect_identical(panels_drawn(for (weights in list(W, bare)) plot(weights)), 2)
  effects <- unit_impacts(sar(y ~ x1, data, bare))
  expect_error(plot(effects), "Pass `map`")
  skip_if_not_installed("sf")
  squares <- sf::st_make_grid(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 14, ymax = 14)), 1)
  expect_identical(panels_drawn(plot(effects, map = squares)), 1)
  expect_identical(panels_drawn(plot(unit_impacts(sar(y ~ x1, sf::st_sf(data, squares), bare)))), 1)
})

test_that("smooth terms and curves of impacts have a panel each", {
  set.seed(1)
  case <- curved_case()
  fit <- sar(y ~ s(x) + s(east, north, k = 12) + s(u, by = g, k = 4) + g, case$data, case$W)
  expect_identical(panels_drawn(plot(fit)), 5)
  expect_identical(panels_drawn(plot(impacts(fit, variables = c("x", "u"), at = TRUE))), 2)
  expect_identical(panels_drawn(plot(sar_nonlinear(y ~ s(x) + g, case$data, case$W))), 2)
})

test_that("the Q-Q plot has only the rows with an equation", {
  withr::local_pdf(NULL)
  W <- weights_lattice(12)
  data <- simulated_data(W)
  data$y[seq(1, 144, 4)] <- NA
  plot(quietly(sar(y ~ x1, data, W)), "qq", xaxs = "i")
  expect_close(par("usr")[1:2], range(qnorm(ppoints(108))))
})

set.seed(1)
W <- weights_lattice(20, 20)
data <- cbind(simulated_data(W), part = rep(c("north", "south", "tiny"), c(200, 190, 10)))
lags <- ~x1
groups <- suppressWarnings(sar_nonlinear_by(y ~ x1 + x2, data, W, ~part, durbin = lags))
south <- quietly(sar_nonlinear(y ~ x1 + x2, data, W, durbin = ~x1, subset = part == "south"))

of_south <- function(table) table[table$group == "south", -1]

test_that("each group is the fit of its rows, in every table", {
  expect_same_fit(groups$south, south)
  expect_close(coef(groups)["south", ], coef(south))
  expect_identical(nobs(groups), 390L)
  expect_equal(of_south(tidy(groups, TRUE)), tidy(south, TRUE), ignore_attr = TRUE)
  expect_equal(of_south(glance(groups)), glance(south), ignore_attr = TRUE)
  expect_close(of_south(impacts(groups, 0:1))$std.error, impacts(south, 0:1)$std.error)
  said <- summary(groups)
  expect_close(
    of_south(said$groups)[c("estimate", "linearity.p.value")],
    c(tidy(south)$estimate[1], linearity_test(south)$p.value)
  )
  expect_output(print(said), "Could not be fitted: tiny.*linearity.*x2")
  expect_output(print(groups), "average slope of f")
  expect_identical(class(as.list(groups)), "list")
})

test_that("update() refits the groups with their settings", {
  lags <- FALSE
  expect_warning(updated <- update(groups, . ~ . - x2), "tiny")
  expect_same_fit(updated$south, quietly(update(south, . ~ . - x2)))
  expect_named(suppressWarnings(update(groups["south"], estimator = "ml")), "south")
  expect_named(update(groups, by = ~ I(part == "north")), c("FALSE", "TRUE"))
})

test_that("the groups plot together, and leave the device as it was", {
  withr::local_pdf(NULL)
  before <- par(c("mfrow", "mar", "oma", "cex"))
  for (which in c("smooth", "slope", "qq")) expect_invisible(plot(groups, which, main = "Both"))
  expect_identical(par(names(before)), before)
  skip_if_not_installed("ggplot2")
  expect_identical(levels(ggplot2::autoplot(groups, "slope")$data$term), names(groups))
})

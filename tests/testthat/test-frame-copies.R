# data.table changes vectors in place. Neither a fit nor its weights may follow.

test_each_model("a fit does not change when its data are sorted or edited", function(model, name) {
  skip_if_not_installed("data.table")
  table <- data.table::as.data.table(simulated_data(weights_lattice(12)))
  data.table::set(table, j = "code", value = sprintf("c%03d", 1:144))
  W <- weights_lattice(12, ids = table$code)
  fit <- model(y ~ x1 + x2, table, W, id = "code")
  before <- list(answers_of(fit), augment(fit), W$ids)
  before <- unserialize(serialize(before, NULL))
  data.table::setorderv(table, "x2")
  data.table::set(table, 1L, "y", 99)
  data.table::setnames(table, "x1", "other")
  expect_equal(list(answers_of(fit), augment(fit), W$ids), before)
})

test_that("nor does a fit whose variables stand outside the data", {
  skip_if_not_installed("data.table")
  set.seed(1)
  W <- weights_lattice(8)
  table <- data.table::as.data.table(simulated_data(W))
  x <- table$x1
  power <- 2
  fits <- list(sar(table$y ~ table$x1, W = W), sar(table$y ~ I(x^power), W = W))
  ask <- function() list(lapply(fits, fitted), impacts(fits[[2]], variables = "x"))
  before <- unserialize(serialize(ask(), NULL))
  data.table::setorderv(table, "u")
  power <- 3
  expect_equal(ask(), before)
})

test_that("summaries in a formula keep their fitted values for new rows", {
  set.seed(1)
  W <- weights_lattice(8)
  data <- simulated_data(W)
  fit <- sar(y ~ I((x1 - mean(x1)) / sd(x1)), data, W)
  expect_equal(predict(fit, data[1:3, ], type = "trend"), predict(fit, type = "trend")[1:3])
})

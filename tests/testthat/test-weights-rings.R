# The weights that a set is made of: rings, decay, exact orders and groups.

set.seed(1)
points <- random_points(80)
distances <- unname(as.matrix(dist(points)))

test_that("rings hold the distances above `min_dist` and up to the outer radius", {
  ring <- function(...) as.matrix(quietly(weights_distance(points, ..., style = "none")))
  expect_equal(
    unname(ring(0.4, power = 0, min_dist = 0.2)), (distances > 0.2 & distances <= 0.4) + 0
  )
  expect_equal(ring(0.2, power = 1) + ring(0.4, power = 1, min_dist = 0.2), ring(0.4, power = 1))
  grid <- as.matrix(expand.grid(1:5, 1:5))
  inner <- links_in(weights_distance(grid, 1))
  expect_false(any(inner & links_in(weights_distance(grid, 2, min_dist = 1))))
  expect_error(weights_distance(points, 0.2, min_dist = 0.3), class = "semisar_error_argument")
})

test_that("exponential decay is exp(-decay d)", {
  W <- weights_distance(points, 0.5, decay = 4, style = "none")
  expect_equal(unname(as.matrix(W)), exp(-4 * distances) * (distances > 0 & distances <= 0.5))
  expect_error(weights_distance(points, decay = -1), class = "semisar_error_argument")
})

test_that("an exact order of contiguity leaves out the lower ones", {
  skip_if_not_installed("sf")
  skip_if_not_installed("spdep")
  states <- spdata("us_states")$us_states
  orders <- spdep::nblag(spdep::poly2nb(states), 3)
  for (order in 2:3) {
    W <- weights_contiguity(states, order = order, exact = TRUE)
    expect_identical(links_in(W), links_in(as_weights(orders[[order]])))
  }
})

test_that("groups link each unit to the others of its group", {
  groups <- c(sample(letters[1:5], 40, TRUE), "alone")
  same <- outer(groups, groups, "==") - diag(41)
  W <- quietly(weights_groups(stats::setNames(groups, paste0("u", 1:41))))
  expect_equal(unname(as.matrix(W)), same / pmax(rowSums(same), 1))
  expect_identical(W$ids, paste0("u", 1:41))
  expect_error(weights_groups(c("a", NA, "a")), "none of them missing")
  expect_error(weights_groups(rep(1, 1e5)), "smaller groups")
})

test_that("a set prints its members, and is refused where one matrix is needed", {
  set <- weights_set(a = weights_knn(points, 3), b = weights_knn(points, 6))
  expect_output(print(set), "b: 80 units, 480 links")
  expect_named(set["b"], "b")
  expect_error(spatial_lag(set, points[, 1]), "Choose a member")
})

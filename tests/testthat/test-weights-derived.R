# Weights of higher order, kernel weights and joined islands, against spdep.

from_spdep <- function(neighbours, ...) unname(spdep::nb2mat(neighbours, ..., zero.policy = TRUE))

test_that("contiguity up to an order is that of nblag_cumul()", {
  for (package in c("sf", "spdep")) skip_if_not_installed(package)
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  for (order in 2:3) {
    expected <- from_spdep(spdep::nblag_cumul(spdep::nblag(spdep::poly2nb(counties), order)))
    expect_close(as.matrix(weights_contiguity(counties, order = order)), expected, floor = 1)
  }
  expect_error(weights_contiguity(counties, order = 0), "`order`")
})

test_that("kernel weights are functions of spdep's distances", {
  skip_if_not_installed("spdep")
  set.seed(1)
  points <- random_points(80)
  expected <- function(neighbours, f) {
    from_spdep(neighbours, glist = lapply(spdep::nbdists(neighbours, points), f))
  }
  band <- spdep::dnearneigh(points, 0, 0.3)
  shapes <- list(
    triangular = function(d) 0.3 - d, biweight = function(d) (0.09 - d^2)^2,
    gaussian = function(d) dnorm(d, 0, 0.3), epanechnikov = function(d) 0.09 - d^2
  )
  for (name in names(shapes)) {
    ours <- weights_kernel(points, 0.3, kernel = name)
    expect_close(as.matrix(ours), expected(band, shapes[[name]]), floor = 1)
  }
  six <- spdep::knn2nb(spdep::knearneigh(points, 6))
  adaptive <- weights_kernel(points, k = 5)
  expect_close(as.matrix(adaptive), expected(six, function(d) max(d) - d), floor = 1)
  expect_identical(links_in(adaptive), links_in(weights_knn(points, 5)))
  grid <- weights_kernel(expand.grid(1:5, 1:5), k = 3)
  expect_true(all(rowSums(links_in(grid)) == 3))
  expect_error(weights_kernel(points), "either `bandwidth`")
})

test_that("islands are joined both ways to their nearest units", {
  for (package in c("spdep", "sp")) skip_if_not_installed(package)
  election <- spdata("elect80")
  points <- unname(sp::coordinates(election$elect80))
  islands <- spdep::card(election$e80_queen) == 0
  # Newer versions of spdep warn that these neighbours form several sub-graphs.
  nearest <- suppressWarnings(spdep::knn2nb(spdep::knearneigh(points, 2)))
  near <- from_spdep(nearest, style = "B") * islands
  expected <- pmin(from_spdep(election$e80_queen, style = "B") + near + t(near), 1)
  joined <- join_islands(election$e80_queen, 2, points)
  expect_lt(max(abs(as.matrix(joined) - expected / rowSums(expected))), 1e-12)
  expect_identical(join_islands(joined), joined)
  expect_error(join_islands(election$e80_queen), "`coords`")
  inverse <- weights_distance(cbind(c(0, 1, 3, 9), 0), 3.5, style = "none")
  expect_close(as.matrix(join_islands(inverse))[cbind(3:4, 4:3)], c(1, 1) / 3)
})

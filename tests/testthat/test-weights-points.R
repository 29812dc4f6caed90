test_that("nearest neighbours equal a brute-force search, with ties going to the earlier row", {
  set.seed(1)
  grid <- as.matrix(expand.grid(1:7, 1:7)) / 10
  clouds <- list(
    random_points(80), grid[sample(49), ], grid[sample(6, 60, replace = TRUE), ],
    matrix(runif(90), 30), matrix(1, 12, 2), cbind(runif(20))
  )
  for (points in clouds) {
    distances <- signif(as.matrix(dist(points)), 8) + diag(Inf, nrow(points))
    for (k in c(1, 3, 6, nrow(points) - 1)) {
      expected <- unname(t(apply(distances, 1, rank, ties.method = "first")) <= k)
      expect_identical(links_in(weights_knn(points, k)), expected)
      expect_identical(links_in(weights_knn(points, k, symmetric = TRUE)), expected | t(expected))
    }
  }
})

test_that("distance weights equal the dense formula, by the tree and by scanning", {
  set.seed(1)
  for (n in c(50, 1500)) {
    points <- random_points(n)
    distances <- unname(as.matrix(dist(points))) + diag(Inf, n)
    for (groups in list(rep("a", n), sample(c("a", "b"), n, replace = TRUE))) {
      for (band in c(3 / sqrt(n), Inf)) {
        W <- weights_distance(points, band, power = 2, groups = groups, style = "none")
        expected <- (distances <= band & outer(groups, groups, "==")) / distances^2
        expect_lt(max(abs(as.matrix(W) - expected) / (expected + 1)), 1e-10)
      }
    }
  }
})

test_that("degrees give great circles in kilometres, across the date line", {
  places <- rbind(c(179.5, 0), c(-179.5, 0), c(179.5, 90), c(170, 0))
  distances <- 1 / as.matrix(weights_distance(places, longlat = TRUE, style = "none"))
  expect_close(distances[1, 2:3], 6371.0088 * pi / 180 * c(1, 90))
  expect_identical(which(links_in(weights_knn(places, 1, longlat = TRUE))[1, ]), 2L)
  expect_identical(sum(links_in(weights_distance(places, 112, longlat = TRUE))), 2L)
  expect_error(weights_knn(places[, 2:1], 1, longlat = TRUE), "longitude")
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(data.frame(places), coords = 1:2, crs = 4326)
  expect_equal(1 / as.matrix(weights_distance(points, style = "none")), distances)
})

test_that("repeated points get finite weights and share their neighbours", {
  points <- rbind(c(0, 0), c(0, 0), c(2, 0), c(0, 3))
  expect_warning(W <- weights_distance(points, style = "none"), "Units 1, 2")
  expect_identical(as.matrix(W)[1, 2], 0.5)
  expect_identical(links_in(weights_delaunay(points)), diag(4) == 0)
  expect_identical(links_in(weights_delaunay(cbind(1:4, 2 * 1:4))), links_in(weights_lattice(1, 4)))
})

test_that("the triangulation of the counties has the published number of links", {
  expect_length(real_data("elect80")$symmetric$matrix@x, 18600)
})

test_that("lattices and polygons equal spdep's", {
  skip_if_not_installed("spdep")
  squares <- sf::st_make_grid(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 5, ymax = 3)), 1)
  for (type in c("rook", "queen")) {
    expected <- links_in(as_weights(spdep::cell2nb(3, 5, type)))
    expect_identical(links_in(weights_lattice(3, 5, type)), expected)
    expect_identical(links_in(weights_contiguity(squares, type)), expected)
  }
  expect_identical(links_in(as_weights(sf::st_sf(geometry = squares))), expected)
  expect_error(as_weights(sf::st_centroid(squares)), "weights_knn")
})

test_that("requests that are too large or malformed are refused", {
  set.seed(1)
  points <- random_points(20000)
  expect_error(weights_distance(points), "400,000,000", class = "semisar_error_size")
  expect_error(weights_distance(points, 0.9), class = "semisar_error_size")
  expect_error(weights_knn(points, 10000), class = "semisar_error_size")
  expect_error(weights_lattice(1e5), class = "semisar_error_size")
  expect_error(as.matrix(weights_lattice(101)), "as_sparse", class = "semisar_error_size")
  expect_error(weights_knn(points[1:5, ], 5), "`k` must be a whole number from 1 to 4")
  expect_error(weights_knn(rbind(points[1:5, ], NA), 2), "rows 6")
  expect_error(weights_distance(points[1:5, ], 1e-9), "no links")
  expect_error(weights_distance(points[1:5, ], groups = 1:2), "`groups`")
})

test_that("columns named as longitude and latitude are degrees", {
  set.seed(1)
  places <- data.frame(lon = runif(60, 0, 40), lat = runif(60, 55, 75))
  plain <- unname(as.matrix(places))
  for (build in list(function(...) weights_knn(k = 4, ...), weights_distance, weights_delaunay)) {
    expected <- as_sparse(build(plain, longlat = TRUE))
    expect_equal(as_sparse(quietly(build(places))), expected)
    expect_equal(as_sparse(quietly(build(places[2:1]))), expected)
    expect_equal(as_sparse(build(places, longlat = FALSE)), as_sparse(build(plain)))
    expect_false(isTRUE(all.equal(as_sparse(build(plain)), expected)))
  }
})

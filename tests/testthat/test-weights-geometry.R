box <- function(x, y, width = 1, height = 1) {
  sf::st_polygon(list(cbind(x + width * c(0, 1, 1, 0, 0), y + height * c(0, 0, 1, 1, 0))))
}

# The pairs of some triangle whose circle, or whose cap of less than a hemisphere, is empty.
empty_circle_links <- function(points, on_sphere = FALSE) {
  lifted <- if (on_sphere) {
    search_points(list(coords = points, longlat = TRUE))
  } else {
    cbind(points, rowSums(points^2))
  }
  links <- diag(nrow(points)) < 0
  for (corners in combn(nrow(points), 3, simplify = FALSE)) {
    sides <- t(lifted[corners[2:3], ]) - lifted[corners[1], ]
    normal <- qr.Q(qr(sides), complete = TRUE)[, 3]
    heights <- sweep(lifted[-corners, ], 2, lifted[corners[1], ]) %*% normal
    outward <- if (on_sphere) sum(normal * lifted[corners[1], ]) else -normal[3]
    if (all(sign(outward) * heights < 0)) links[corners, corners] <- TRUE
  }
  links & diag(nrow(points)) == 0
}

test_that("the triangulation has every empty circle, in the plane and on the sphere", {
  set.seed(1)
  for (trial in 1:4) {
    points <- random_points(18)
    expect_identical(links_in(weights_delaunay(points + 1e5 * trial)), empty_circle_links(points))
    regions <- list(
      cbind((175 + 10 * points[, 1] + 180) %% 360 - 180, 60 + 10 * points[, 2]),
      cbind(360 * points[, 1] - 180, 80 + 10 * points[, 2]), 100 * points - 50,
      cbind(360 * points[, 1], asin(2 * points[, 2] - 1) * 180 / pi)
    )
    for (degrees in regions) {
      expect_identical(
        links_in(weights_delaunay(degrees, longlat = TRUE)), empty_circle_links(degrees, TRUE)
      )
    }
  }
})

test_that("it has all its edges for lines, grids, circles and many points", {
  set.seed(1)
  edges <- function(points, ...) length(weights_delaunay(points, ...)$matrix@x) / 2
  along <- seq(0, 1, length.out = 50)
  expect_identical(edges(cbind(along, 0.7 * along)), 49)
  expect_identical(edges(rbind(cbind(along, 0.7 * along), c(0.5, 0))), 99)
  expect_identical(edges(cbind(cospi(1:40 / 20), sinpi(1:40 / 20))), 2 * 40 - 3)
  expect_identical(edges(cbind(10, 1:30), longlat = TRUE), 29)
  expect_identical(edges(cbind(0:1, 0)), 1)
  grid <- as.matrix(expand.grid(1:9, 1:7))
  for (angle in c(0, 0.3)) {
    turned <- 5e6 + 0.1 * grid %*% rbind(
      c(cos(angle), sin(angle)), c(-sin(angle), cos(angle))
    ) * 1000
    expect_identical(edges(turned), 3 * 63 - 3 - 28)
    expect_true(all(links_in(weights_delaunay(turned))[links_in(weights_lattice(7, 9))]))
  }
  points <- random_points(20000)
  expect_identical(edges(points), 3 * 20000 - 3 - length(chull(points)))
  expect_warning(weights_delaunay(rbind(random_points(50), 1e9)), "wrong coordinates")
})

test_that("contiguity equals GEOS's on bricks and on real counties", {
  skip_if_not_installed("sf")
  set.seed(1)
  bricks <- sf::st_sfc(unlist(recursive = FALSE, lapply(1:6, function(row) {
    cuts <- c(0, sort(sample(11, 4)), 12)
    Map(box, head(cuts, -1), row, diff(cuts))
  })))
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  for (shapes in list(bricks, sf::st_geometry(counties))) {
    planar <- sf::st_set_crs(shapes, NA)
    for (type in c("queen", "rook")) {
      pattern <- c(queen = "F***T****", rook = "F***1****")[[type]]
      expected <- sf::st_relate(planar, pattern = pattern, sparse = FALSE)
      expect_identical(links_in(weights_contiguity(shapes, type)), expected)
    }
  }
  # Turned, the bricks' corners miss each other's edges by rounding.
  turned <- bricks * rbind(c(cos(1), sin(1)), c(-sin(1), cos(1))) + 4e6
  expect_identical(
    links_in(weights_contiguity(turned, "rook")), links_in(weights_contiguity(bricks, "rook"))
  )
})

test_that("gaps and slivers are closed up to a distance, and corners stay corners", {
  skip_if_not_installed("sf")
  plots <- function(gap, ...) {
    corner <- 100 + gap
    sf::st_sfc(Map(box, c(0, corner, 0, corner), c(0, 0, corner, corner), 100, 100), ...)
  }
  count <- function(...) sum(links_in(weights_contiguity(...)))
  for (gap in c(0.004, -0.004)) {
    expect_identical(
      c(count(plots(gap, crs = 32633)), count(plots(gap, crs = 32633), "rook")), c(12L, 8L)
    )
  }
  expect_identical(count(plots(-3)), 12L)
  expect_error(count(plots(0.5, crs = 32633)), "no links")
  expect_identical(c(count(plots(0.5), snap = 0.6), count(plots(0.5), snap = 0.8)), c(8L, 12L))
  expect_error(count(plots(1), snap = -1), "`snap`")
  bowtie <- sf::st_polygon(list(cbind(c(0, 1, 1, 0, 0), c(0, 1, 0, 1, 0))))
  expect_identical(count(sf::st_sfc(bowtie, box(1, 0), box(-1, 0)), "rook"), 4L)
})

test_that("areas meet across longitude 180 and at the poles, and have their centres there", {
  skip_if_not_installed("sf")
  split <- sf::st_multipolygon(list(box(179, 10), box(-180, 10)))
  shapes <- list(
    box(179, 0), box(-180, 0), box(0, 89, 10), box(90, 89, 10), split, box(179, 20, -358)
  )
  areas <- sf::st_cast(sf::st_sfc(shapes, crs = 4326), "MULTIPOLYGON")
  expect_equal(which(links_in(weights_contiguity(areas)), TRUE)[, 1], c(2, 1, 4, 3))
  expect_equal(which(links_in(weights_contiguity(areas, "rook")), TRUE)[, 1], c(2, 1))
  centres <- weights_knn(areas, 1)$coords
  expect_close(abs(centres[5:6, ]), c(180, 180, 10.5, 20.5), 1e-3)
  cap <- sf::st_polygon(
    list(cbind(c(seq(-180, 180, 10), 180, -180, -180), c(rep(-80, 37), -90, -90, -80)))
  )
  expect_lt(weights_knn(sf::st_sfc(cap, box(0, 0), crs = 4326), 1)$coords[1, 2], -89.9)
  expect_warning(weights_distance(centres, 30000, longlat = TRUE), "kilometres")
})

test_that("areas in degrees have their centroids on the sphere, whatever sf_use_s2() says", {
  skip_if_not_installed("sf")
  # An octant's centroid is equally far from its three corners.
  corners <- rbind(c(0, 0), c(90, 0), c(0, 90), c(0, 0))
  shapes <- sf::st_sfc(sf::st_polygon(list(corners)), sf::st_polygon(list(-corners)), crs = 4326)
  latitude <- asin(1 / sqrt(3)) * 180 / pi
  expect_close(weights_knn(shapes, 1)$coords, c(45, -45, latitude, -latitude))
  world <- sf::st_geometry(spdata("world")$world)
  expected <- sf::st_coordinates(quietly(sf::st_centroid(world)))
  quietly(sf::sf_use_s2(FALSE))
  withr::defer(quietly(sf::sf_use_s2(TRUE)))
  expect_close(weights_knn(world, 4)$coords, expected, 1e-6, 1)
})

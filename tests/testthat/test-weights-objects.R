# Four units in a line, and a fifth without neighbours.
line <- rbind(cbind(1 * (abs(outer(1:4, 1:4, "-")) == 1), 0), 0)
from <- c(1, 2, 2, 3, 3, 4)
to <- c(2, 1, 3, 2, 4, 3)
far <- c(1, 1, 9, 9, 2, 2)

values_of <- function(...) unname(as.matrix(as_weights(..., style = "none")))

with_values <- function(values) replace(line[1:4, 1:4], cbind(from, to), values)

test_that("neighbour lists, predicates, link tables and graphs keep their islands", {
  expect_equal(values_of(list(2, c(1, 3), c(2, 4), 3, NULL)), line)
  expect_equal(values_of(list(2L, c(3L, 1L), c(2L, 4L), 3L, 0L)), line)
  named <- list(d = "c", c = c("d", "b"), b = c("c", "a"), a = "b", z = character())
  expect_equal(as.matrix(as_weights(named, "none")), relabelled(line, names(named)))
  expect_equal(values_of(list("11" = 12, "12" = 11, "13" = NULL)), line[c(1, 2, 5), c(1, 2, 5)])
  expect_error(as_weights(list("2" = 1, "1" = 2)), "positions in the list or its names")
  expect_error(as_weights(list(a = "b", b = "q")), "q", class = "semisar_error_id")
  for (package in c("sf", "spdep", "igraph")) skip_if_not_installed(package)
  points <- sf::st_cast(sf::st_sfc(sf::st_multipoint(cbind(c(1:4, 9), 0))), "POINT")
  expect_equal(values_of(sf::st_is_within_distance(points, dist = 1.5)), line)
  expect_error(as_weights(sf::st_intersects(points, points[1:2])), "two different sets")
  table <- spdep::listw2sn(as_listw(line))
  expect_equal(values_of(table), line)
  for (mode in c("directed", "undirected")) {
    expect_equal(values_of(igraph::graph_from_adjacency_matrix(line, mode)), line)
    graph <- igraph::graph_from_adjacency_matrix(relabelled(2 * line, letters[1:5]), mode, TRUE)
    expect_equal(as.matrix(as_weights(graph)), relabelled(2 * line, letters[1:5]))
  }
})

test_that("row numbers and link ids become neither weights nor ids, in a table or a file", {
  tables <- list(
    data.frame(X = 1:6, from, to), data.frame(X = c(2, 3, 5, 8, 9, 11), tract = from, beside = to),
    data.frame(ID = 1:6, from, to, weight = 1), data.frame(from, to, link_id = 101:106),
    data.frame(from, to, n = 1:6), data.frame(index = 0:5, a = from, b = to, w = 1),
    data.frame(OBJECTID = 1:6, Field1 = 0, PARCEL = from, NID = to, WEIGHT = 1),
    data.frame(to = sprintf("%.4f", to), from = from), data.frame(V1 = 1:6, V2 = from, V3 = to)
  )
  for (table in tables) {
    expect_equal(expect_silent(values_of(table)), with_values(1))
    for (row.names in c(TRUE, FALSE)) {
      lines <- capture.output(write.csv(table, row.names = row.names))
      if (row.names && !"from" %in% names(table) && !"NID" %in% names(table)) next
      expect_equal(unname(read_text(lines, ".csv")), with_values(1))
    }
  }
  # With one neighbour each, the origins count the rows too.
  nearest <- data.frame(a = 1:4, b = c(2, 1, 4, 3), w = c(0.5, 0.5, 2, 2))
  expect_equal(values_of(nearest), replace(0 * diag(4), as.matrix(nearest[1:2]), nearest$w))
})

test_that("distances never become weights without a word", {
  for (heading in c("distance", "NEAR_DIST", "km", "travel_time")) {
    table <- setNames(data.frame(from, to, far), c("from", "to", heading))
    expect_message(expect_equal(values_of(table), with_values(1)), "may hold distances")
  }
  expect_equal(values_of(table, values = "distance"), with_values(1 / far))
  expect_equal(values_of(table, values = "weight"), with_values(far))
  both <- data.frame(from, to, weight = seq_along(far), distance = far)
  expect_equal(values_of(both, values = "distance"), with_values(1 / far))
  expect_error(values_of(data.frame(from, to, far)), "`far` is not named as weights")
  expect_error(read_text(paste(from, to, far), ".txt"), "third column is not named")
  expect_error(values_of(data.frame(from, to), values = "distance"), "no column")
  distances <- dist(c(0, 1, 5, 7, 20))
  expect_error(as_weights(distances), "weights_distance", class = "semisar_error_weights")
  expect_equal(
    as_weights(distances, values = "distance")$matrix, weights_distance(c(0, 1, 5, 7, 20))$matrix
  )
  expect_error(as_weights(as.matrix(distances)), "triangle inequality")
  expect_silent(as_weights(as.matrix(1 / distances)))
  skip_if_not_installed("units")
  expect_error(as_weights(units::set_units(as.matrix(distances), "km")), "holds distances")
  table$travel_time <- NULL
  table$w <- units::set_units(far, "m")
  expect_message(values_of(table), "may hold distances")
})

test_that("ids that differ only in spelling are one unit, unless a column has both", {
  composed <- c("a", "caf\u00e9", "c", "d")
  edges <- data.frame(from = composed[from], to = c("a", "cafe\u0301", "c", "d")[to])
  expect_identical(as_weights(edges)$ids, composed)
  apart <- c("1", "01", "2", "3")
  expect_identical(expect_silent(as_weights(data.frame(apart[from], apart[to])))$ids, apart)
  shuffled <- as.data.frame(relabelled(with_values(1:6), 11:14)[, 4:1])
  expect_equal(values_of(data.frame(shuffled)), with_values(1:6))
})

test_that("weights in spdep's style S can be used by spatialreg", {
  skip_if_not_installed("spatialreg")
  case <- real_data("columbus")
  listw <- spdep::nb2listw(spdata("columbus")$col.gal.nb, style = "S")
  rho <- function(listw) spatialreg::lagsarlm(case$formula, case$data, listw)$rho
  expect_close(rho(as_listw(listw)), rho(listw), 1e-5)
})

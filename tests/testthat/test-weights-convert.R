test_that("every container of the same weights gives the same matrix", {
  set.seed(1)
  W <- weights_knn(random_points(30), 3)
  dense <- unname(as.matrix(W))
  links <- which(dense > 0, arr.ind = TRUE)
  links <- links[order(links[, 1]), ]
  containers <- list(
    dense, as.data.frame(dense), Matrix::Matrix(dense, sparse = FALSE), as_sparse(W),
    methods::as(as_sparse(W), "TsparseMatrix"), methods::as(as_sparse(W), "RsparseMatrix"),
    as_listw(W), as_listw(W)$neighbours, data.frame(links), data.frame(links, weight = 1 / 3),
    structure(lapply(as_listw(W)$neighbours, as.double), class = "nb"),
    data.frame(weight = 1 / 3, to = links[, 2], from = links[, 1])
  )
  for (container in containers) {
    expect_equal(as.matrix(as_weights(container)), as.matrix(W))
    expect_identical(as_weights(container)$style, "row")
  }
})

test_that("symmetric, triangular, logical and pattern matrices are expanded", {
  dense <- unname(as.matrix(weights_lattice(3, style = "binary")))
  symmetric <- Matrix::Matrix(dense, sparse = TRUE)
  for (container in list(symmetric, symmetric > 0, methods::as(symmetric, "nMatrix"), dense > 0)) {
    expect_equal(unname(as.matrix(as_weights(container))), dense)
  }
  expect_equal(unname(as.matrix(as_weights(Matrix::tril(symmetric)))), dense * lower.tri(dense))
})

test_that("styles normalise as stated, and a matrix keeps its values", {
  set.seed(1)
  dense <- matrix(runif(100), 10) * (1 - diag(10))
  styled <- function(style) unname(as.matrix(as_weights(dense, style)))
  expect_equal(styled(NULL), dense)
  expect_equal(styled("row"), dense / rowSums(dense))
  expect_equal(styled("binary"), 1 - diag(10))
  expect_equal(styled("spectral"), dense / max(Mod(eigen(dense)$values)))
})

test_that("a label on a listw does not override its numbers", {
  listw <- as_listw(weights_lattice(3, style = "binary"))
  listw$style <- "W"
  expect_identical(as_weights(listw)$style, "binary")
})

test_that("spdep's styles are applied again when units go", {
  skip_if_not_installed("spdep")
  neighbours <- spdep::cell2nb(5, 5)
  keep <- !1:25 %in% c(3, 12)
  for (style in c("W", "B", "C", "U", "S", "minmax")) {
    ours <- select_units(as_weights(spdep::nb2listw(neighbours, style = style)), which(keep))
    theirs <- spdep::nb2listw(subset(neighbours, keep), style = style)
    expect_equal(as.matrix(ours), spdep::listw2mat(theirs), ignore_attr = TRUE)
  }
})

test_that("a listw with islands goes both ways", {
  skip_if_not_installed("spdep")
  set.seed(1)
  W <- awkward_weights(40)$islands
  theirs <- spdep::nb2listw(as_listw(W)$neighbours, zero.policy = TRUE)
  expect_equal(as.matrix(as_weights(theirs)), as.matrix(W))
  expect_equal(spdep::lag.listw(as_listw(W), 1:40 + 0, zero.policy = TRUE), spatial_lag(W, 1:40))
})

test_that("named columns follow the rows, and edge lists keep their ids", {
  dense <- matrix(c(0, 1, 2, 3, 0, 4, 5, 6, 0), 3, dimnames = list(letters[1:3], letters[1:3]))
  expect_equal(as.matrix(as_weights(dense[, 3:1])), dense)
  edges <- data.frame(from = c("z", "a"), to = c("a", "z"))
  expect_identical(as_weights(edges)$ids, c("z", "a"))
  expect_identical(island_ids(as_weights(edges, ids = c("a", "m", "z"))), "m")
  expect_identical(as_weights(data.frame(c(1e5, 2e5), c(2e5, 1e5)))$ids, c("100000", "200000"))
  expect_message(as_weights(data.frame(2:1, 1:2)), class = "semisar_message_order")
})

test_that("bad weights are refused in R", {
  good <- 1 - diag(3)
  altered <- as_weights(good)
  altered$matrix@i[1] <- 99L
  listw <- as_listw(good)
  listw$weights[[1]] <- 1
  bad <- list(
    good[, 1:2], replace(good, 2, NA), replace(good, 2, Inf), 0 * good, altered, listw,
    structure(list(2L, 5L), class = "nb"), structure(list(2L, c(1L, NA)), class = "nb"),
    structure(list(1.5, 1), class = "nb"), structure(list(0L, 0L), class = "nb"),
    data.frame(from = c(1, 1, 2), to = c(2, 2, 1)), data.frame(from = c(1, NA), to = 2:1),
    data.frame(a = 1), data.frame(from = integer(), to = integer()), matrix(0, 0, 0)
  )
  for (weights in bad) expect_error(as_weights(weights), class = "semisar_error_weights")
  for (weights in list("a", NULL, list(1), matrix("a", 2, 2), altered$matrix)) {
    expect_error(as_weights(weights), class = "semisar_error_argument")
  }
  expect_error(as_weights(good, ids = c(1, 1, 2)), "repeated: 1", class = "semisar_error_id")
  expect_error(as_weights(good * lower.tri(good), "spectral"), "eigenvalue")
  expect_error(as_weights(good * c(1, -1, 1)[col(good)], "row"), "sum to zero")
  expect_warning(as_weights(good + diag(3)), class = "semisar_warning_diagonal")
})

test_that("summaries find the admissible interval and the symmetry from the numbers", {
  set.seed(1)
  weights <- awkward_weights(60)
  for (W in weights) {
    expect_equal(summary(W)$interval, dense_interval(as.matrix(W)), tolerance = 1e-7)
    expect_output(print(summary(W)), "Admissible interval")
  }
  facts <- function(name) unlist(summary(weights[[name]])[c("symmetric", "symmetrisable")])
  expect_equal(
    c(facts("binary"), facts("row"), facts("knn")), c(1, 1, 0, 1, 0, 0) > 0, ignore_attr = TRUE
  )
  expect_output(print(weights$islands), "3 units without neighbours: 1, 2, 3")
})

test_that("spatial_lag() keeps the shape of x", {
  W <- weights_lattice(2, 3)
  x <- data.frame(a = 1:6, b = (1:6)^2)
  expect_equal(as.matrix(spatial_lag(W, x)), as.matrix(W) %*% as.matrix(x), ignore_attr = TRUE)
  expect_named(spatial_lag(W, x), c("a", "b"))
  expect_error(spatial_lag(W, 1:5), class = "semisar_error_argument")
})

test_that("counts of contacts that are mostly one are not taken for distances", {
  contacts <- as.matrix(weights_lattice(20, type = "queen", style = "binary"))
  contacts[1, 2] <- contacts[2, 1] <- 4
  expect_close(as.matrix(as_weights(contacts)), contacts, 1e-12, 1)
})

test_that("distances are refused until `values` says what they are, and no kind of weights is", {
  set.seed(1)
  points <- random_points(80)
  distances <- unname(as.matrix(dist(points)))
  for (table in list(distances, round(1000 * distances), distances * (distances < 0.3))) {
    expect_error(as_weights(table), "triangle inequality", class = "semisar_error_weights")
    inverse <- ifelse(table > 0, 1 / table, 0)
    expect_close(as.matrix(as_weights(table, values = "distance")), prop.table(inverse, 1), 1e-8, 1)
    expect_close(as.matrix(as_weights(table, values = "weight")), table, 1e-8, 1)
    expect_silent(as_weights(as_listw(as_weights(table, values = "weight"))))
  }
  links <- as.matrix(weights_delaunay(points, style = "binary"))
  weights <- list(
    1 / distances, 1 / distances^2, exp(-5 * distances), exp(-(distances / 0.2)^2), links,
    links / sqrt(tcrossprod(rowSums(links))), ifelse(links > 0, 1 / distances, 0)
  )
  for (table in weights) expect_silent(as_weights(`diag<-`(table, 0)))
  # A difference of sparse matrices stores its zeros.
  nearest <- function(k) as_sparse(weights_knn(points, k)) > 0
  expect_silent(as_weights(nearest(20) - nearest(5)))
})

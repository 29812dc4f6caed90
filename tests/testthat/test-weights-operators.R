set.seed(1)
points <- random_points(30)
ids <- sprintf("u%02d", 1:30)
near <- weights_knn(points, 3, ids = ids)
wide <- weights_knn(points, 8, ids = ids)
a <- as.matrix(near)
b <- as.matrix(wide)

test_that("a subset of weights is what a model would use", {
  data <- simulated_data(wide)
  keep <- data$u > 0.2
  part <- subset(wide, keep)
  expect_equal(as.matrix(part), b[keep, keep] / rowSums(b[keep, keep]))
  expect_identical(subset(wide, ids[keep]), part)
  expect_identical(subset(wide, -which(!keep)), part)
  expect_same_fit(sar(y ~ x1, data[keep, ], part), quietly(sar(y ~ x1, data, wide, subset = keep)))
  expect_error(subset(wide, c(1, 1, 2)), "without repeats")
  expect_error(subset(wide, "nowhere"), class = "semisar_error_id")
})

test_that("blocks, transposes and arithmetic are those of the matrix", {
  expect_equal(as.matrix(near[1:4, ]), a[1:4, ])
  expect_equal(near["u02", ids[5:9]], a["u02", 5:9])
  expect_identical(near[c("ids", "style")], list(ids = ids, style = "row"))
  shuffled <- subset(wide, sample(30))
  results <- list(
    t(near), near + shuffled, near - wide, near * wide, 0.5 * near, near / 2, near^2, -near
  )
  expected <- list(t(a), a + b, a - b, a * b, a / 2, a / 2, a^2, -a)
  for (j in seq_along(results)) {
    expect_s3_class(results[[j]], "sar_weights")
    expect_equal(as.matrix(results[[j]]), expected[[j]])
  }
  expect_identical(c(t(near)$style, (0.3 * near + 0.7 * wide)$style), c("none", "row"))
  expect_equal(as.matrix(diag(30) - 0.5 * near), diag(30) - a / 2, ignore_attr = TRUE)
  expect_equal(sum(near > 0), 90)
  expect_error(near + weights_lattice(4), class = "semisar_error")
  expect_error(near^-1, "every pair")
  expect_equal(as.matrix(weights_product(near, points)), a %*% points, ignore_attr = TRUE)
  skip_if(getRversion() < "4.3")
  expect_equal(as.matrix(near %*% wide), a %*% b)
})

test_that("weights draw over a map", {
  skip_if_not_installed("sf")
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  W <- weights_contiguity(counties)
  withr::local_pdf(NULL)
  plot(sf::st_geometry(counties))
  before <- par("usr")
  expect_no_warning(plot(W, add = TRUE, col = "red"))
  expect_identical(par("usr"), before)
  expect_no_warning(plot(W, counties))
  expect_error(plot(as_weights(a), add = TRUE), "Pass `coords`")
})

test_that("numbers are read as their nearest doubles", {
  values <- c(runif(2000) * 10^runif(2000, -300, 300), 2^-1074, 0.1)
  expect_identical(parse_numbers(sprintf("%.17g", values)), values)
  # Just above the midpoint of two doubles, where rounding twice gives the lower one.
  expect_identical(parse_numbers("9007199254740993,0000001"), 2^53 + 2)
})

test_that("spatialreg finds the symmetric form of row-standardised inverse distances", {
  skip_if_not_installed("spatialreg")
  W <- weights_distance(points, 0.5)
  similar <- spdep::listw2mat(spatialreg::similar.listw(as_listw(W)))
  expect_equal(eigen(similar, TRUE)$values, sort(Re(eigen(as.matrix(W))$values), TRUE))
})

test_that("every operator keeps the ids, and matches them to those of the other operand", {
  set.seed(1)
  points <- random_points(30)
  order <- sample(30)
  for (ids in list(paste0("u", 1:30), sample(30))) {
    W <- weights_knn(points, 3, ids = ids)
    w <- as.matrix(W)
    other <- as.matrix(weights_distance(points, 0.4, ids = ids))
    shuffled <- other[order, order]
    operands <- list(shuffled, Matrix::Matrix(shuffled, sparse = TRUE), as_weights(shuffled))
    for (operator in c(`+`, `*`, `|`, `>`)) {
      for (operand in operands) {
        expect_equal(as.matrix(operator(W, operand)) + 0, operator(w, other) + 0)
        turned <- as.matrix(operator(operand, W))[rownames(w), rownames(w)]
        expect_equal(turned + 0, operator(other, w) + 0)
      }
    }
    expect_identical(as_weights(W > 0, "row")$ids, W$ids)
  }
  expect_equal(as.matrix(Matrix::Diagonal(30) - 0.5 * W), diag(30) - 0.5 * w)
  expect_error(subset(W, 1:20) + W, "same units", class = "semisar_error_weights")
  expect_error(W + subset(W, 1:20), "same units", class = "semisar_error_weights")
})

test_that("weights can be edited in place, and what would be dense is refused first", {
  W <- weights_lattice(4, ids = letters[1:16])
  own <- suppressWarnings(as_weights(as.matrix(W) + diag(16)))
  diag(own) <- 0
  expect_equal(as_sparse(own), as_sparse(W))
  own[own > 0.4] <- 0
  own["b", "p"] <- 2
  expect_equal(as.matrix(own), replace(as.matrix(W) * (as.matrix(W) <= 0.4), cbind(2, 16), 2))
  large <- weights_lattice(400, 500)
  for (weights in list(W, large)) {
    expect_error(pmax(weights, t(weights)), "as_sparse", class = "semisar_error_argument")
    expect_error(weights^-1, "every pair", class = "semisar_error_argument")
  }
  for (dense in alist(large + 1, large == 0, 1 / large, large / large, !large)) {
    expect_error(eval(dense), "every pair", class = "semisar_error_size")
  }
})

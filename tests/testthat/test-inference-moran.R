# Moran's I and its local form, against spdep and against plain permutations.

set.seed(1)
points <- random_points(120)
links <- as.matrix(weights_knn(points, 4)) * runif(120^2)
links[1:2, ] <- links[, 1:2] <- 0
maps <- list(contiguity = weights_delaunay(points), islands = quietly(as_weights(links, "none")))
x <- sar_simulate(maps$contiguity, 3, rho = 0.6)

for (name in names(maps)) {
  test_that(paste("the statistics and their normal p-values are those of spdep:", name), {
    skip_if_not_installed("spdep")
    listw <- as_listw(maps[[name]])
    peer <- spdep::moran.test(x, listw, zero.policy = TRUE)
    test <- moran_test(x, maps[[name]], B = 0)
    expect_close(c(test$estimate, test$statistic), c(peer$estimate, peer$statistic))
    expect_close(test$p.value, peer$p.value)
    peer <- spdep::localmoran(x, listw, zero.policy = TRUE)
    local <- local_moran(x, maps[[name]], B = 0)
    expect_close(local$statistic, peer[, "Ii"], 1e-10, 1)
    expect_close(local$p.value, replace(peer[, 5], is.nan(peer[, 5]), NA), 1e-8, 1)
    expect_identical(local$p.adjusted, p.adjust(local$p.value, "BH"))
  })
}

test_that("permutations have the tails of plain ones, at any number of threads", {
  weak <- x + rnorm(120, sd = 2.5)
  w <- as.matrix(maps$islands)
  z <- weak - mean(weak)
  forms <- replicate(20000, with(list(s = sample(z)), sum(s * w %*% s)))
  tail <- mean(forms >= sum(z * w %*% z))
  expect_close(moran_test(weak, maps$islands, 19999)$p.value, tail, 0.015, 1)
  tails <- vapply(3:12, FUN.VALUE = 0, function(i) {
    lags <- replicate(4000, sum(w[i, -i] * sample(z[-i])))
    2 * min(mean(lags >= sum(w[i, ] * z)), mean(lags <= sum(w[i, ] * z)))
  })
  expect_close(local_moran(weak, maps$islands, 19999)$p.value[3:12], tails, 0.06, 1)
  on_threads <- function(count) {
    withr::local_options(semisar.threads = count)
    withr::with_seed(2, list(moran_test(weak, w)$p.value, local_moran(weak, w)$p.value))
  }
  expect_identical(on_threads(1), on_threads(2))
})

test_that("a unit is never its own neighbour in a permutation", {
  ring <- weights_lattice(5, 1)
  p <- local_moran(c(100, 1, 2, 3, 4), ring, 9999)$p.value
  expect_close(p[1], 2 / 4, 0.05, 1)
})

test_that("the map finds a cluster, and none in noise", {
  W <- weights_lattice(30, type = "queen")
  inside <- 0:899 %% 30 < 12 & 0:899 %/% 30 < 12
  table <- local_moran(rnorm(900) + 3 * inside, W)
  expect_gt(mean(table$cluster[inside] == "high-high"), 0.85)
  expect_lt(mean(table$cluster[!inside] == "high-high"), 0.02)
  found <- replicate(40, any(local_moran(rnorm(900), W, 0)$cluster != "not significant"))
  expect_lt(mean(found), 0.2)
  withr::local_pdf(NULL)
  expect_invisible(plot(table))
  expect_invisible(plot(moran_test(x, maps$contiguity)))
})

test_that("missing values are cut, and ids put values in their places", {
  W <- maps$contiguity
  gaps <- replace(x, c(5, 9), NA)
  cut <- as_weights(as.matrix(W)[-c(5, 9), -c(5, 9)], "row")
  expect_message(test <- moran_test(gaps, W, 0), "Dropped 2 units")
  expect_close(test$estimate, moran_test(x[-c(5, 9)], cut, 0)$estimate)
  local <- quietly(local_moran(gaps, W, 0))
  expect_identical(which(is.na(local$cluster)), c(5L, 9L))
  rows <- sample(120)
  shuffled <- quietly(local_moran(gaps[rows], W, 0, id = W$ids[rows]))
  expect_identical(shuffled$id, W$ids[rows])
  expect_close(shuffled$statistic, local$statistic[rows])
  expect_error(moran_test(rep(1, 120), W), "differ", class = "semisar_error")
  expect_error(moran_test(factor(x > 3), W), "numeric", class = "semisar_error")
  expect_error(moran_test(x), "`W` is missing", class = "semisar_error")
})

test_that("a fit stands for its residuals, with the p-value of its own test", {
  W <- maps$contiguity
  data <- data.frame(x, u = rnorm(120))
  plain <- lm(x ~ u, data)
  expect_close(moran_test(plain, W)$estimate[1], moran_test(residuals(plain), W)$estimate[1])
  expect_identical(moran_test(plain, W)$p.value, spatial_tests(plain, W)$p.value[1])
  fit <- sar(x ~ u, data, W)
  expect_close(moran_test(fit)$estimate[1], moran_test(residuals(fit), W)$estimate[1])
  expect_identical(moran_test(fit)$p.value, spatial_tests(fit)$p.value[1])
  expect_close(local_moran(fit, B = 0)$statistic, local_moran(residuals(fit), W, 0)$statistic)
})

test_that("the tests of least squares point to the model that made the data", {
  W <- weights_lattice(40)
  data <- data.frame(x = rnorm(1600))
  pointed <- function(y) attr(spatial_tests(lm(y ~ data$x), W), "choice")
  lagged <- spatial_lag(W, data$x)
  expect_match(pointed(sar_simulate(W, data$x, 0.5)), "sar()", fixed = TRUE)
  expect_match(pointed(sar_simulate(W, data$x, lambda = 0.5)), "sar_error()", fixed = TRUE)
  expect_match(pointed(sar_simulate(W, data$x + lagged, 0.5)), "sdm()", fixed = TRUE)
  expect_output(print(spatial_tests(lm(rnorm(1600) ~ x, data), W)), "no further spatial term")
})

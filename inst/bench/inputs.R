# The data and weights of the cases.

# The listw is spdep's own, with all that spatialreg can use to its advantage.
with_listw <- function(inputs, W) {
  neighbours <- as_listw(W)$neighbours
  c(inputs, list(listw = suppressWarnings(spdep::nb2listw(neighbours))))
}

simulated <- function(W, rho = 0.6, lambda = 0, f = NULL) {
  n <- nrow(W)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n), x3 = rnorm(n), u = runif(n))
  data$y <- sar_simulate(W, 1 + data$x1 - data$x2 + data$x3 / 2, rho, lambda, f)
  list(formula = as.formula("y ~ x1 + x2 + x3", globalenv()), data = data)
}

queen <- function(n) weights_lattice(round(sqrt(n)), type = "queen")

nearest <- function(n, k = 6) weights_knn(cbind(runif(n), runif(n)), k)

# Each unit follows three others at random.
random_links <- function(n) {
  from <- rep(seq_len(n), 3)
  to <- (from + sample(n - 1, 3 * n, TRUE) - 1) %% n + 1
  as_weights(Matrix::sparseMatrix(from, to, x = 1, dims = c(n, n)), "row")
}

triangulated <- function(n) weights_delaunay(cbind(runif(n), runif(n)))

# Each unit follows four others, of which a few are very popular.
with_hubs <- function(n) {
  from <- rep(seq_len(n), 4)
  to <- sample(n, 4 * n, TRUE, seq_len(n)^-0.8)
  as_weights(Matrix::sparseMatrix(from[from != to], to[from != to], x = 1, dims = c(n, n)), "row")
}

from_listw <- function(weights, n, ...) {
  function() {
    W <- weights(n)
    with_listw(simulated(W, ...), W)
  }
}

from_weights <- function(weights, n, ...) {
  function() {
    W <- weights(n)
    c(simulated(W, ...), list(W = W))
  }
}

election <- function() {
  data <- as.data.frame(spData::elect80)
  W <- weights_delaunay(data[c("long", "lat")])
  formula <- "log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income)"
  with_listw(list(formula = as.formula(formula, globalenv()), data = data, W = W), W)
}

houses <- function() {
  place <- new.env()
  utils::data("house", package = "spData", envir = place)
  formula <- log(price) ~ age + I(age^2) + I(age^3) + log(lotsize) + rooms + log(TLA) + beds + syear
  environment(formula) <- globalenv()
  inputs <- list(formula = formula, data = as.data.frame(place$house))
  with_listw(inputs, as_weights(place$LO_nb))
}

# Ten periods on a lattice, with effects of the units, and in the largest also of the periods.
panel <- function(n) {
  function() {
    W <- queen(n)
    rows <- 10 * nrow(W)
    data <- data.frame(
      id = seq_len(nrow(W)), year = rep(1:10, each = nrow(W)), x1 = rnorm(rows), x2 = rnorm(rows),
      x3 = rnorm(rows)
    )
    effects <- outer(rnorm(nrow(W)), (n > 1e4) * rnorm(10), "+")
    data$y <- c(sar_simulate(W, rho = 0.6, errors = effects + data$x1 - data$x2 + rnorm(rows)))
    inputs <- list(formula = as.formula("y ~ x1 + x2 + x3", globalenv()), data = data, W = W)
    if (n <= 1e4) with_listw(inputs, W) else inputs
  }
}

# Twenty years on the counties, with a binary response and a count.
limited_panel <- function() {
  W <- election()$W
  effects <- outer(sar_simulate(W, rho = 0.5, sd = 0.5), rnorm(20, sd = 0.3), "+")
  data <- data.frame(id = W$ids, year = c(col(effects)), x = c(effects + rnorm(length(effects))))
  z <- c(sar_simulate(W, rho = 0.4, errors = effects + 0.7 * data$x + rnorm(length(effects))))
  list(data = cbind(data, high = z > 0, count = rpois(length(z), exp(1 + z / 2))), W = W)
}

curved <- function(n) {
  function() {
    W <- queen(n)
    data <- simulated(W)$data
    data$y <- sar_simulate(W, sin(2 * data$x1) + tanh(data$x2) + data$x3^2 / 4, 0.6)
    inputs <- list(data = data, W = W)
    if (n <= 1e4) with_listw(inputs, W) else inputs
  }
}

# The response has two lags. `near` are queen neighbours, and `other` the second ring of those or
# random links, which no factorisation can hold.
two_matrices <- function(n, other) {
  function() {
    near <- queen(n)
    ring <- function() {
      steps <- as_sparse(near) %*% as_sparse(near) > 0
      as_weights(Matrix::drop0(steps - (as_sparse(near) > 0) - Matrix::Diagonal(nrow(near))), "row")
    }
    set <- weights_set(near = near, other = if (other == "ring") ring() else nearest(nrow(near)))
    inputs <- simulated(near)
    mean <- 1 + inputs$data$x1 - inputs$data$x2 + inputs$data$x3 / 2
    inputs$data$y <- sar_simulate(set, mean, c(0.4, 0.2))
    inputs$data$east <- seq_len(nrow(near)) > nrow(near) / 2
    c(inputs, list(set = set))
  }
}

inverse_distance <- function(n) weights_distance(cbind(runif(n), runif(n)))

scattered <- function(n) function() list(points = cbind(runif(n), runif(n)))

with_files <- function(make) {
  function() {
    inputs <- make()
    write <- function(extension) write_weights(inputs$W, tempfile(fileext = extension))
    c(inputs, list(gal = write(".gal"), csv = write(".csv")))
  }
}

voronoi <- function() {
  cells <- sf::st_voronoi(sf::st_multipoint(scattered(50000)()$points))
  list(polygons = sf::st_sfc(sf::st_collection_extract(cells)))
}

with_binary <- function(n) {
  function() {
    inputs <- from_weights(nearest, n)()
    inputs$data$high <- as.integer(inputs$data$y > median(inputs$data$y))
    c(inputs, binary = as.formula("high ~ x1 + x2 + x3", globalenv()))
  }
}

# Two factors that cross at random, with 20 and with 50 rows in a level.
crossed <- function(n, rows_of_a = 20, rows_of_b = 50, weights = nearest) {
  function() {
    inputs <- from_weights(weights, n, rho = 0, lambda = 0.5)()
    inputs$data[c("a", "b")] <- lapply(n / c(rows_of_a, rows_of_b), sample, nrow(inputs$W), TRUE)
    inputs
  }
}

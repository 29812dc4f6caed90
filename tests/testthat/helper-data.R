quietly <- function(expression) suppressMessages(expression)

# For designs with so many neighbours that their lags are weak instruments.
allowing_weak <- function(expression) suppressWarnings(expression, classes = "semisar_warning_weak")

# Every element within a relative tolerance. expect_equal() only compares the mean difference.
expect_close <- function(actual, expected, tolerance = 1e-8, floor = 0, label = NULL) {
  actual <- as.numeric(unlist(actual))
  expected <- as.numeric(unlist(expected))
  testthat::expect_identical(is.na(actual), is.na(expected))
  gap <- abs(actual - expected) / pmax(abs(expected), floor, 1e-300)
  testthat::expect_lt(max(gap, na.rm = TRUE), tolerance, label = label)
}

errors_of <- function(fit) sqrt(diag(vcov(fit)))

spatial_of <- function(fit) coef(fit)[grep("^(rho|lambda|tau|eta)$|^rho\\.", names(coef(fit)))]

links_in <- function(W) unname(as.matrix(W) != 0)

random_points <- function(n) cbind(runif(n), runif(n))

# One of each kind of weights that the formulas have to allow for.
awkward_weights <- function(n = 120) {
  points <- random_points(n)
  knn <- as.matrix(weights_knn(points, 4))
  delaunay <- as.matrix(weights_delaunay(points, style = "binary"))
  islands <- delaunay
  islands[1:3, ] <- islands[, 1:3] <- 0
  sinks <- knn
  sinks[1:3, ] <- 0
  signed <- delaunay * matrix(runif(n^2, -0.1, 0.25), n)
  list(
    row = as_weights(delaunay, "row"), binary = as_weights(delaunay), knn = as_weights(knn),
    islands = as_weights(islands, "row"), sinks = as_weights(sinks),
    spectral = weights_distance(points, 0.25, style = "spectral"),
    dense = weights_distance(points, power = 2), triangular = as_weights(knn * lower.tri(knn)),
    disconnected = weights_distance(points, 0.4, groups = seq_len(n) %% 3),
    negative = as_weights(signed),
    diagonal = suppressWarnings(as_weights(delaunay + diag(n), "row"))
  )
}

# The parameters are shares of the bound that the row sums give.
simulated_data <- function(W, rho = 0.5, lambda = 0, sd = 0.5) {
  n <- nrow(W)
  norm <- max(Matrix::rowSums(abs(as_sparse(W))))
  data <- data.frame(
    x1 = rnorm(n), x2 = rnorm(n), z = rnorm(n), u = runif(n),
    g = factor(sample(c("a", "b", "c"), n, replace = TRUE))
  )
  mean <- 1 + data$x1 - data$x2 + (0.5 + data$u) * data$z
  data$y <- sar_simulate(W, mean, rho / norm, lambda / norm, sd = sd)
  data
}

expect_same_fit <- function(actual, expected, tolerance = 1e-6) {
  expect_close(coef(actual), coef(expected), tolerance)
  expect_close(errors_of(actual), errors_of(expected), tolerance)
}

spdata <- function(name) {
  testthat::skip_if_not_installed("spData")
  place <- new.env()
  suppressMessages(utils::data(list = name, package = "spData", envir = place))
  place
}

real_data <- function(name) {
  source <- spdata(name)
  if (name == "elect80") testthat::skip_if_not_installed("sp")
  case <- switch(name,
    columbus = list(
      data = source$columbus, formula = CRIME ~ INC + HOVAL, coords = source$coords,
      symmetric = as_weights(source$col.gal.nb)
    ),
    boston = list(
      data = source$boston.c, coords = source$boston.utm, symmetric = as_weights(source$boston.soi),
      formula = log(CMEDV) ~ CRIM + CHAS + I(RM^2) + log(DIS) + log(LSTAT)
    ),
    elect80 = list(
      data = as.data.frame(source$elect80), coords = sp::coordinates(source$elect80),
      symmetric = weights_delaunay(sp::coordinates(source$elect80), longlat = FALSE),
      formula = log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income)
    )
  )
  case$knn <- weights_knn(unname(case$coords), 5)
  case
}

with_file <- function(lines, extension, envir = parent.frame()) {
  file <- withr::local_tempfile(fileext = extension, .local_envir = envir)
  if (is.raw(lines)) writeBin(lines, file) else writeLines(enc2utf8(lines), file, useBytes = TRUE)
  file
}

# Whether a forced choice has been met since this was last asked.
was_reached <- function(name) {
  if (!name %in% names(r_fast_paths)) return(cpp_reached_paths()[[name]])
  on.exit(reached_paths[[name]] <- FALSE)
  isTRUE(reached_paths[[name]])
}

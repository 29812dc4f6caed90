# The series route against the exact one, on 40,000 units. Errors are in percent: of its standard
# error for rho, and relative for the standard errors and the impacts.
source("inst/validation/common.R")
options(semisar.threads = cores)

n <- 40000
set.seed(3)
points <- cbind(runif(n), runif(n))
weights <- list(
  queen = weights_lattice(200, type = "queen"),
  "binary rook" = weights_lattice(200, style = "binary"),
  "nearest 6" = weights_knn(points, 6),
  "band with islands" = weights_distance(points, max_dist = 0.006)
)
bounds <- c(1, 0.25, 1, 1)
names(bounds) <- names(weights)

cells <- grid(weights = names(weights), share_of_bound = c(-0.9, -0.4, 0.1, 0.6, 0.9, 0.98))
run_study("series", cells, function(cell, number) {
  W <- weights[[cell$weights]]
  set.seed(number)
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n))
  rho <- cell$share_of_bound * bounds[[cell$weights]]
  data$y <- sar_simulate(W, 1 + data$x1 - data$x2 / 2, rho)
  fit <- function(route) {
    suppressMessages(sar(y ~ x1 + x2, data, W, estimator = "ml", logdet = route, row_sums = FALSE))
  }
  series <- fit("series")
  exact <- fit("sparse")
  worst <- function(get) 100 * max(abs(get(series) / get(exact) - 1))
  in_errors <- function(shift) 100 * abs(shift) / sqrt(vcov(exact)[1, 1])
  c(
    stayed_on_series = series$logdet$rho$route == "series",
    rho = in_errors(coef(series)[[1]] - coef(exact)[[1]]),
    rho_reported = in_errors(series$logdet$rho$error),
    standard_errors = worst(function(fit) sqrt(diag(vcov(fit)))),
    impacts = worst(function(fit) unlist(impacts(fit)[c("estimate", "std.error")])),
    log_likelihood = abs(as.numeric(logLik(series) - logLik(exact)))
  )
})

# y = rho W y + x1 - x2 / 2 + a0(u) + a1(u) z + e on a square lattice, with u uniform and the other
# variables and the errors of variance 1, all drawn afresh for each sample. Fits use the published
# estimator with a cross-validated bandwidth, and tests the published bootstrap. estimators.R has
# the defaults.
source("inst/validation/common.R")

slopes <- c(x1 = 1, x2 = -0.5)

# `wave` scales how much both coefficients vary.
functions <- function(u, wave) cbind(1 + wave * cos(pi * u), 1 + wave * sin(2 * pi * u))

fit_sample <- function(cell, W, rho, wave) {
  n <- cell$n
  data <- data.frame(x1 = rnorm(n), x2 = rnorm(n), z = rnorm(n), u = runif(n))
  mean <- as.matrix(data[1:2]) %*% slopes + rowSums(cbind(1, data$z) * functions(data$u, wave))
  data$y <- sar_simulate(W, mean, rho, errors = draw_errors(n, cell$errors))
  sar_varying(y ~ x1 + x2, data, W, varying = ~z, index = ~u, estimator = "ml")
}

lattice <- function(cell) weights_lattice(sqrt(cell$n), type = cell$weights)

test_rejects <- function(hypothesis, fit) {
  rejects(glr_test(fit, hypothesis, B = replicates, bootstrap = "residual"))
}

rejection_rate <- function(cell, number, hypothesis, rho, wave) {
  W <- lattice(cell)
  100 * mean(monte_carlo(number, function() {
    test_rejects(hypothesis, fit_sample(cell, W, rho, wave))
  }))
}

designs <- grid(
  n = c(100, 400), weights = c("rook", "queen"), errors = c("normal", "uniform", "skewed")
)

run_study("varying-size", designs, function(cell, number) {
  c(
    no_lag = rejection_rate(cell, number, "no_lag", rho = 0, wave = 1),
    constant = rejection_rate(cell, 100 + number, "constant", rho = 0.5, wave = 0)
  )
})

estimates <- function(cell, number, count = samples) {
  W <- lattice(cell)
  truth <- c(rho = 0.5, slopes)
  results <- monte_carlo(200 + number, count = count, function() {
    fit <- fit_sample(cell, W, rho = 0.5, wave = 1)
    c(coef(fit) - truth, covers(fit, truth))
  })
  named <- function(prefix, values) setNames(values, paste0(prefix, "_", names(truth)))
  c(
    named("bias", colMeans(results[, 1:3])), named("rmse", sqrt(colMeans(results[, 1:3]^2))),
    named("cover", 100 * colMeans(results[, 4:6]))
  )
}
run_study("varying-estimates", designs, estimates)
covering <- rate_target(93, 97, designs$n == 400)
follow_up("varying-estimates", designs, estimates, list(
  cover_rho = covering, cover_x1 = covering, cover_x2 = covering
))

# Both departures from the nulls grow together.
steps <- merge(designs, data.frame(rho = c(0.05, 0.1, 0.2, 0.3), wave = c(0.1, 0.2, 0.3, 0.5)))
run_study("varying-power", steps, function(cell, number) {
  W <- lattice(cell)
  100 * colMeans(monte_carlo(300 + number, function() {
    fit <- fit_sample(cell, W, cell$rho, cell$wave)
    sapply(c("no_lag", "constant"), test_rejects, fit)
  }))
})

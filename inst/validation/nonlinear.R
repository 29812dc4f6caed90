# The simulation of Debarsy and Verardi (2010): 300 points in a 20 x 50 box, inverse distances
# within 5, three regressors with slopes of 1, and differences of order 1. The paper does not say
# whether its scales are variances or standard deviations, so both are run, and a noisier setting.
source("inst/validation/common.R")

n <- 300
set.seed(1)
W <- weights_distance(cbind(runif(n, 0, 20), runif(n, 0, 50)), max_dist = 5)
regressors <- matrix(rnorm(3 * n), n, dimnames = list(NULL, c("x1", "x2", "x3")))
slopes <- c(x1 = 1, x2 = 1, x3 = 1)

quadratic <- function(v) 0.75 * v - 0.4 * v^2
processes <- list(
  "no lag" = function(v) 0 * v,
  linear = function(v) 0.75 * v,
  "bounded quadratic" = function(v) quadratic(pmin(pmax(v, -0.25), 2)),
  sigmoid = function(v) plogis(2 * v) - 0.5
)
noise <- data.frame(sd_x = c(2, 4, 0.5), sd_e = c(0.316, 0.1, 1))

draw <- function(cell, f) {
  data <- data.frame(cell$sd_x * regressors)
  errors <- cell$sd_e * draw_errors(n, cell$errors)
  data$y <- sar_simulate(W, rowSums(data), f = f, errors = errors)
  data
}

# The share of the units at whose W y the band holds f.
band_coverage <- function(fit, f) {
  band <- smooth_terms(fit, fit$lagged_response)
  mean(band$conf.low <= f(band$at) & f(band$at) <= band$conf.high)
}

# Whether the intervals hold the direct and the total impact of x1 at this sample's W y. A fit that
# is not stable has none.
impact_coverage <- function(fit, f) {
  lagged <- fit$lagged_response
  s <- solve(diag(n) - (f(lagged + 1e-6) - f(lagged - 1e-6)) / 2e-6 * as.matrix(W))
  truth <- c(cover_direct = mean(diag(s)), cover_total = sum(s) / n)
  table <- tryCatch(impacts(fit)[c(1, 3), ], semisar_error_range = function(error) NULL)
  if (is.null(table)) return(truth * NA)
  table$conf.low <= truth & truth <= table$conf.high
}

one_sample <- function(cell) {
  f <- processes[[cell$process]]
  data <- draw(cell, f)
  first <- sar_nonlinear(y ~ x1 + x2 + x3, data, W, diff_order = 1)
  tenth <- sar_nonlinear(y ~ x1 + x2 + x3, data, W, diff_order = 10)
  published <- sar_nonlinear(y ~ x1 + x2 + x3, data, W, diff_order = 10, se = "yatchew")
  durbin <- sar_nonlinear(y ~ x1 + x2 + x3, data, W, diff_order = 10, durbin = TRUE)
  resampled <- function(type) linearity_test(first, type, B = replicates, bootstrap = "residual")
  c(
    v_bootstrap = rejects(resampled("yatchew")),
    v_normal = rejects(linearity_test(first, "yatchew", B = 0)),
    cover_order_1 = mean(covers(first, slopes)), cover_order_10 = mean(covers(tenth, slopes)),
    cover_yatchew_10 = mean(covers(published, slopes)), cover_band = band_coverage(tenth, f),
    cover_at_80 = mean(covers(tenth, slopes, 0.8)), impact_coverage(tenth, f),
    cover_durbin = mean(covers(durbin, c(lag.x1 = 0, lag.x2 = 0, lag.x3 = 0)))
  )
}

cells <- grid(errors = c("normal", "skewed"), setting = 1:3, process = names(processes))
cells <- cbind(noise[cells$setting, ], cells[c("errors", "process")])
table_1 <- c("no lag" = 5.2, linear = 4.8, "bounded quadratic" = 100, sigmoid = 100)
cells$paper <- ifelse(cells$errors == "normal" & cells$sd_x == 2, table_1[cells$process], NA)
rates <- function(cell, number, count = samples) {
  100 * colMeans(monte_carlo(number, function() one_sample(cell), count), na.rm = TRUE)
}
run_study("nonlinear", cells, rates)

# The quadratic as the paper prints it, without bounds.
run_study("divergence", cbind(noise, errors = "normal"), function(cell, number) {
  diverged <- monte_carlo(100 + number, function() {
    tryCatch(is.null(draw(cell, quadratic)), semisar_error_divergence = function(error) TRUE)
  })
  c(diverged = 100 * mean(diverged))
})

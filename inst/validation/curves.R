# The default fits of the two semiparametric models on real maps: the bands for f and f', the test
# of linearity, and the bands and tests of varying coefficients whose basis has to grow.
source("inst/validation/common.R")
source("inst/validation/maps.R")

shapes <- list(
  line = function(v) 0.5 * v,
  tanh = function(v) 0.8 * tanh(v),
  kink = function(v) 0.15 * v + 0.2 * log(1 + exp(3 * v)),
  peak = function(v) 0.2 * v + 0.3 * tanh(2 * v)
)
slope_of <- function(f, v) (f(v + 1e-5) - f(v - 1e-5)) / 2e-5

curved_data <- function(map, errors, f, mean = map$data$x1 / 2 - map$data$x2 / 4) {
  with_response(map, mean, f = f, errors = map_errors(map, errors))
}

# Bands are judged at the deciles of W y, and that for f' also at zero, where `peak` has its peak.
bands_study <- function(map, cell, number) {
  f <- shapes[[cell$truth]]
  set.seed(number)
  lags <- replicate(20, spatial_lag(map$W, curved_data(map, cell$errors, f)$y))
  at <- quantile(lags, 1:9 / 10, names = FALSE)
  linked <- Matrix::rowSums(map$W$matrix) > 0
  draws <- collect(number, function() {
    fit <- attempt(sar_nonlinear(y ~ x1 + x2, curved_data(map, cell$errors, f), map$W))
    band <- function(...) if (!is.null(fit)) smooth_terms(fit, ...)
    table <- if (!is.null(fit)) tidy(fit, conf.int = TRUE)
    list(
      f = band_draws(band(at), f(at)), slope = band_draws(band(at, TRUE), slope_of(f, at)),
      zero = band_draws(band(0, TRUE), slope_of(f, 0)),
      average = band_draws(table[1, ], mean(slope_of(f, as.double(fit$lagged_response)[linked]))),
      others = c(judged(fit, c(x1 = 0.5, x2 = -0.25)), is_unstable(fit))
    )
  })
  data.frame(
    f = band_summary(draws$f), slope = band_summary(draws$slope),
    at_zero = percent(draws$zero)[[3]],
    average = band_summary(draws$average)[c("band_mean", "width")],
    summarised(draws$others[, 1:3], 0)[c("cover_slope", "refused")],
    unstable = percent(draws$others)[[4]]
  )
}

# The bend shrinks with the root of n. The fit never has Durbin terms.
linearity_study <- function(map, cell, number) {
  x <- map$data[c("x1", "x2")]
  plain <- x$x1 / 2 - x$x2 / 4
  lagged <- plain - spatial_lag(map$W, x$x1) / 2 + spatial_lag(map$W, x$x2) / 2
  tests <- function(f, mean, resamples = FALSE) {
    fit <- sar_nonlinear(y ~ x1 + x2, curved_data(map, cell$errors, f, mean), map$W)
    rows <- semisar:::linearity_rows(fit)
    c(
      c(rows$linearity$p.value, NA)[1], c(rows$lags$p.value, NA)[1],
      if (resamples && map$n < 1000) linearity_test(fit, B = 99)$p.value else NA
    ) <= 0.05
  }
  rates <- percent(monte_carlo(number, function() {
    c(tests(shapes$line, plain), tests(shapes$line, lagged, TRUE), tests(bent(map), plain, TRUE))
  }))
  data.frame(
    size = rates[1], size_omitted = rates[4], power = rates[7], lags_size = rates[2],
    lags_power = rates[5], bootstrap_size_omitted = rates[6], bootstrap_power = rates[9]
  )
}

# The coefficient of x2 has so many waves over the map. With none, the test's rate is its size.
waves_study <- function(map, cell, number) {
  u <- map$data$u
  at <- quantile(u, seq(0.05, 0.95, 0.05), names = FALSE)
  coefficient <- function(u) 0.5 + sin(2 * pi * cell$waves * u) / 2
  mean <- map$data$x1 / 2 + u + coefficient(u) * map$data$x2
  draws <- collect(number, function() {
    data <- with_response(map, mean, rho = 0.5, errors = map_errors(map, cell$errors) / 2)
    fit <- sar_varying(y ~ x1, data, map$W, ~x2, ~u)
    table <- tidy(fit, conf.int = TRUE)
    list(
      band = band_draws(smooth_terms(fit, at, terms = "x2"), coefficient(at)),
      average = band_draws(table[table$term == "average x2", ], mean(coefficient(u))),
      others = c(
        covers(fit, c(rho = 0.5)), semisar:::constancy_rows(fit)$p.value[2] <= 0.05,
        ncol(fit$frame$basis) / 200
      )
    )
  })
  data.frame(
    band_summary(draws$band), average = band_summary(draws$average)[c("band_mean", "width")],
    t(setNames(percent(draws$others), c("cover_rho", "rejects", "basis")))
  )
}

studies <- list(bands = bands_study, linearity = linearity_study, waves = waves_study)
chosen <- c("North Carolina", "Baltimore", "Boston", "house", "elect80")
errors <- c("unequal", "skewed")
run_studies("curves", studies, first = 9000, function(name) {
  switch(name,
    bands = grid(map = chosen, errors = errors, truth = names(shapes)),
    linearity = grid(map = chosen, errors = errors),
    waves = rbind(
            grid(map = chosen[1:3], errors = errors, waves = 0:1),
      grid(map = "Boston", errors = errors, waves = 8),
      list("house", "unequal", 0), list("elect80", "unequal", 1), list("elect80", "skewed", 8)

    )
  )
}, function(study, cell, number) study(maps[[cell$map]], cell, number))

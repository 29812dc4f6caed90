# Panels and absorbed effects on real maps. Arguments name the studies to run; by default all.
source("inst/validation/common.R")
source("inst/validation/maps.R")
source("inst/validation/long-tables.R")
use_plain_intervals()

replicates <- 39

# The defaults under independent errors, where they have nothing to gain ---------------------------

independent_study <- function(map, periods, number) {
  rows_of(number, function() {
    judge <- function(model, spatial, ...) {
      judged(
        fit_long(model, map, do.call(long_table, c(list(map, periods), spatial)), ...),
        c(unlist(spatial), slopes)
      )
    }
    data <- long_table(map, periods + 1, rho = 0.3, tau = 0.5, eta = -0.1)
    dynamic <- fit_long(sar, map, data, dynamic = TRUE)
    total <- if (!is.null(dynamic) && dynamic$largest_root < 1) {
      impacts(dynamic, horizon = "long")[3, ]
    }
    truth <- slopes[[1]] * mean(sar_simulate(map$W, 2, 0.4, sd = 0))
    random <- fit_long(
      sar, map, long_table(map, periods, rho = 0.5, random = TRUE), effects = NULL, random = TRUE
    )
    tests <- if (!is.null(random)) summary(random)$tests
    list(
      SAR = judge(sar, list(rho = 0.5)), SEM = judge(sar_error, list(lambda = 0.5)),
      SAC = judge(sarar, list(rho = 0.4, lambda = 0.3)),
      "Dynamic SAR" = judged(dynamic, c(tau = 0.5, rho = 0.3, eta = -0.1, slopes)),
      "Dynamic SAR, ml" = judged(
        fit_long(sar, map, data, dynamic = TRUE, estimator = "ml"),
        c(tau = 0.5, rho = 0.3, eta = -0.1, slopes)
      ),
      "Long-run impact" = if (is.null(total)) c(NA, NA) else c(
        total$estimate - truth, holds(total, truth)
      ),
      "Random SAR" = judged(random, c(rho = 0.5, slopes)),
      "Mundlak test" = c(0, c(tests$p.value[grep("Mundlak", tests$test)], NA)[1] > 0.05)
    )
  }, c(1, 1, 2, 3, 3, 1, 1, 1))
}

# Errors that are correlated over time and have unequal variances ----------------------------------

serial_study <- function(map, periods, number) {
  rows_of(number, function() {
    lag <- long_table(map, periods, rho = 0.5, serial = TRUE)
    error <- long_table(map, periods, lambda = 0.5, serial = TRUE)
    of_lag <- function(...) judged(fit_long(sar, map, lag, ...), c(rho = 0.5, slopes))
    of_error <- function(...) judged(fit_long(sar_error, map, error, ...), c(lambda = 0.5, slopes))
    list(
      "SAR, ml" = of_lag(estimator = "ml"),
      "SAR, ml clustered" = of_lag(estimator = "ml", se = "cluster"), "SAR, default" = of_lag(),
      "SAR, 2sls" = of_lag(estimator = "2sls"),
      "SEM, ml clustered" = of_error(estimator = "ml", se = "cluster"), "SEM, default" = of_error(),
      "SEM, gmm" = of_error(estimator = "gmm")
    )
  }, 1)
}

# Units that are absent from some periods, and the map cut into compact groups of about five -------

period_blocks <- function(map, periods) {
  lapply(seq_len(periods), function(period) {
    kept <- sort(sample(map$n, 0.85 * map$n))
    as_weights(as_sparse(map$W)[kept, kept], map$W$style, map$W$ids[kept])
  })
}

irregular_study <- function(map, periods, number) {
  set.seed(number)
  blocks <- period_blocks(map, periods)
  places <- cmdscale(igraph::distances(igraph::graph_from_adjacency_matrix(as_sparse(map$W) != 0)))
  groups <- factor(kmeans(jitter(places), map$n %/% 5, 100)$cluster)
  rows_of(number, function() {
    effects <- rnorm(map$n) + map$data$x1
    long <- do.call(rbind, lapply(seq_len(periods), function(t) {
      kept <- match(blocks[[t]]$ids, map$W$ids)
      x <- map$data[kept, names(slopes)] + rnorm(2 * length(kept))
      y <- sar_simulate(blocks[[t]], drop(as.matrix(x) %*% slopes) + effects[kept] + rnorm(1), 0.5)
      data.frame(id = blocks[[t]]$ids, t, x, y)
    }))
    mean <- drop(as.matrix(map$data[names(slopes)]) %*% slopes) + rnorm(map$n)[groups]
    section <- function(shape) {
      cbind(with_response(map, mean, 0.5, errors = map_errors(map, shape)), groups)
    }
    judge <- function(fit) judged(attempt(fit), c(rho = 0.5, slopes))
    normal <- section("normal")
    unequal <- section("unequal")
    list(
      "Unbalanced SAR" = judge(fit_long(sar, map, long, W = blocks)),
      "Groups as dummies, ml" = judge(sar(y ~ x1 + x2 + groups, normal, map$W, estimator = "ml")),
      "Groups absorbed, ml" = judge(
        sar(y ~ x1 + x2, normal, map$W, effects = ~groups, estimator = "ml")
      ),
      "Groups as dummies" = judge(sar(y ~ x1 + x2 + groups, unequal, map$W)),
      "Groups absorbed" = judge(sar(y ~ x1 + x2, unequal, map$W, effects = ~groups))
    )
  }, 1)
}

# Random effects, under the errors of serial_study(). In the unbalanced panel, 15% of the units are
# absent from each period.
random_study <- function(map, periods, number) {
  set.seed(number)
  blocks <- period_blocks(map, periods)
  measured_rows(number, function() {
    lag <- long_table(map, periods, rho = 0.5, serial = TRUE, random = TRUE)
    error <- long_table(map, periods, lambda = 0.5, serial = TRUE, random = TRUE)
    shocks <- long_table(map, periods, serial = TRUE, random = TRUE)
    unbalanced <- do.call(rbind, Map(function(W, t) {
      rows <- shocks[shocks$t == t, ][match(W$ids, map$W$ids), ]
      replace(rows, "y", list(sar_simulate(W, rho = 0.5, errors = rows$y)))
    }, blocks, seq_along(blocks)))
    judge <- function(model, data, truth, ...) {
      measured(fit_long(model, map, data, effects = NULL, random = TRUE, ...), c(truth, slopes))
    }
    list(
      "SAR, ml" = judge(sar, lag, c(rho = 0.5), estimator = "ml"),
      "SAR, default" = judge(sar, lag, c(rho = 0.5)),
      "SEM, ml" = judge(sar_error, error, c(lambda = 0.5), estimator = "ml"),
      "SEM, default" = judge(sar_error, error, c(lambda = 0.5)),
      "Unbalanced SAR, default" = judge(sar, unbalanced, c(rho = 0.5), W = blocks)
    )
  })
}

# The two semiparametric models, with large departures from the nulls ------------------------------

semiparametric_study <- function(map, periods, number) {
  at <- seq(0.1, 0.9, 0.1)
  lags <- seq(-1, 1, 0.5)
  varying <- function(rho, wave, ...) {
    data <- long_table(map, periods, rho = rho, wave = wave, serial = TRUE)
    attempt(
      sar_varying(
        y ~ x1, data, map$W, ~x2, ~u, id = "id", time = "t", effects = ~ id + t, se = "cluster", ...
      )
    )
  }
  p <- function(test, fit, ...) if (is.null(fit)) NA else rejects(test(fit, ..., B = replicates))
  band <- function(fit, truth, ...) {
    if (is.null(fit)) {
      NA * truth
    } else {
      holds(utils::tail(smooth_terms(fit, ...), length(truth)), truth)
    }
  }
  draws <- collect(number, function() {
    full <- varying(0.5, 1, estimator = "robust", smoother = "kernel")
    null <- varying(0, 0, bandwidth = "rule")
    data <- long_table(map, periods, f = function(v) 0.8 * tanh(v))
    by_likelihood <- function(data) {
      fit_long(sar_nonlinear, map, data, estimator = "ml", row_sums = FALSE)
    }
    curved <- by_likelihood(data)
    list(
      varying = judged(full, c(rho = 0.5, slopes[1])), nonlinear = judged(curved, slopes),
      varying_band = band(full, slopes[2] + at^2 / 2, at),
      nonlinear_band = band(curved, 0.8 * tanh(lags) + attr(data, "level"), lags),
      size = c(p(glr_test, null), p(glr_test, null, "constant"), NA, NA),
      power = c(p(glr_test, full), p(glr_test, full, "constant"), NA, NA)
    )
  })
  fits <- rbind(summarised(draws$varying, 1), summarised(draws$nonlinear, 0))
  bands <- c(min(percent(draws$varying_band)), min(percent(draws$nonlinear_band)))
  tests <- rbind(percent(draws$size), percent(draws$power))
  cbind(
    fit = c("Varying", "Nonlinear"), fits, band_worst = bands, size_first = tests[1, c(1, 3)],
    power_first = tests[2, c(1, 3)], size_second = tests[1, c(2, 4)],
    power_second = tests[2, c(2, 4)]
  )
}

# The default estimators of those models, under serial and unequal errors with clusters by unit, and
# under independent ones without.
curves_study <- function(map, periods, number) {
  at <- seq(0.1, 0.9, 0.1)
  lags <- seq(-1, 1, 0.5)
  do.call(rbind, lapply(c("robust", "cluster"), function(se) {
    draw <- function(...) long_table(map, periods, ..., serial = se == "cluster")
    nonlinear <- function(data) {
      fit_long(sar_nonlinear, map, data, se = se, row_sums = FALSE)
    }
    draws <- collect(number, function() {
      data <- draw(f = function(v) 0.8 * tanh(v))
      curved <- nonlinear(data)
      varying <- attempt(sar_varying(
        y ~ x1, draw(rho = 0.5, wave = 1), map$W, ~x2, ~u, id = "id", time = "t",
        effects = ~ id + t, se = se
      ))
      band <- function(fit, truth, ...) band_draws(if (!is.null(fit)) smooth_terms(fit, ...), truth)
      list(
        nonlinear = judged(curved, slopes), varying = judged(varying, c(rho = 0.5, slopes[1])),
        nonlinear_band = band(curved, 0.8 * tanh(lags) + attr(data, "level"), lags),
        varying_band = band(varying, slopes[[2]] + at^2 / 2, at, terms = "x2"),
        test = c(size = finds_curve(nonlinear(draw(rho = 0.5))), power = finds_curve(curved))
      )
    })
    cbind(
      fit = c("Nonlinear", "Varying"), se,
      rbind(summarised(draws$nonlinear, 0), summarised(draws$varying, 1)),
      rbind(band_summary(draws$nonlinear_band), band_summary(draws$varying_band)),
      rbind(percent(draws$test), NA)
    )
  }))
}

cells <- rbind(
  grid(map = c("North Carolina", "New York"), periods = c(3, 10, 30)),
  grid(map = "Boston", periods = 3)
)
cells <- cells[cells$map != "New York" | cells$periods < 30, ]
studies <- list(
  independent = independent_study, serial = serial_study, irregular = irregular_study,
  semiparametric = semiparametric_study, curves = curves_study, random = random_study
)
run_studies("panels", studies, function(name) {
  switch(name,
    irregular = cells[cells$periods == 3, ], semiparametric = cells[1:4, ],
    curves = cells[c(1, 2, 4), ],
    random = cells[cells$periods == 3 | (cells$map == "North Carolina" & cells$periods == 10), ],
    cells
  )
}, function(study, cell, number) study(maps[[cell$map]], cell$periods, number), first = 1000)

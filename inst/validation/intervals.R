# Small maps, few clusters and short panels: each interval's coverage and width, beside those with
# `small_sample = FALSE`, and the size of the tests for spatial dependence.
source("inst/validation/common.R")
source("inst/validation/maps.R")

# Whether each interval of a table covers its `truth`, and then the widths.
interval_draws <- function(table, truth) {
  if (is.null(table)) return(rep(NA, 2 * length(truth)))
  c(holds(table, truth), table$conf.high - table$conf.low)
}

coefficient_limits <- function(fit, names) {
  if (is.null(fit)) return(NULL)
  stats::setNames(as.data.frame(confint(fit, names)), c("conf.low", "conf.high"))
}

# `fit` takes `small_sample`, and `limits` gives a row for each of the named `truth`.
both_ways <- function(fit, truth, limits = function(fit) coefficient_limits(fit, names(truth))) {
  draws <- lapply(c(TRUE, FALSE), function(on) interval_draws(limits(attempt(fit(on))), truth))
  stats::setNames(unlist(draws), rep(names(truth), 4))
}

# A row for each quantity of each element of a list of both_ways().
compared <- function(draws) {
  do.call(rbind, unname(Map(function(one, fit) {
    part <- function(k) one[, (k - 1) * ncol(one) / 4 + seq_len(ncol(one) / 4), drop = FALSE]
    widths <- function(k) apply(part(k), 2, median, na.rm = TRUE)
    data.frame(
      fit, quantity = colnames(part(1)), cover = percent(part(1)), width = widths(2),
      plain_cover = percent(part(3)), plain_width = widths(4),
      refused = percent(is.na(part(1))), plain_refused = percent(is.na(part(3))), row.names = NULL
    )
  }, draws, names(draws))))
}

maps_study <- function(map, cell, number) {
  signal <- 0.6 * map$data$x1 - 0.5 * map$data$x2
  impacts_at <- function(rho) {
    inverse <- solve(diag(map$n) - rho * as.matrix(map$W))
    c(indirect = 0.6 * (mean(rowSums(inverse)) - mean(diag(inverse))), total = 0.6 / (1 - rho))
  }
  truths <- list(
    SAR = c(rho = 0.5, x1 = 0.6, impacts_at(0.5)), SDM = c(rho = 0.5, x1 = 0.6, impacts_at(0.5)),
    SEM = c(lambda = 0.5, x1 = 0.6), SAC = c(rho = 0.4, lambda = 0.3, x1 = 0.6, impacts_at(0.4))
  )
  models <- list(SAR = sar, SDM = sdm, SEM = sar_error, SAC = sarar)
  compared(collect(number, function() {
    Map(function(model, truth) {
      spatial <- as.list(truth[intersect(c("rho", "lambda"), names(truth))])
      errors <- map_errors(map, cell$errors)
      data <- do.call(with_response, c(list(map, signal, errors = errors), spatial))
      fitter <- function(on) model(y ~ x1 + x2, data, map$W, small_sample = on)
      both_ways(fitter, truth, function(fit) {
        limits <- coefficient_limits(fit, setdiff(names(truth), c("indirect", "total")))
        if (is.null(fit) || is.null(spatial$rho)) return(limits)
        rbind(limits, as.data.frame(impacts(fit))[2:3, names(limits)])
      })
    }, models, truths)
  }))
}

# The errors, and the regressor a, have 40% of their variance in common within compact zones.
clusters_study <- function(map, cell, number) {
  set.seed(number)
  zone <- kmeans(as.data.frame(map$places), cell$clusters, 100)$cluster
  shared <- function(own) sqrt(0.6) * own + sqrt(0.4) * rnorm(cell$clusters)[zone]
  crossing <- (ave(zone, zone, FUN = seq_along) + zone) %% (map$n %/% 3)
  compared(collect(number, function() {
    data <- data.frame(map$data, zone, crossing, a = shared(rnorm(map$n)), treated = zone == 1)
    e <- shared(map_errors(map, "unequal"))
    fitted_by <- function(model, formula, y, truth, ...) {
      data$y <- y
      both_ways(
        function(on) model(formula, data, map$W, cluster = ~zone, small_sample = on, ...), truth
      )
    }
    lagged <- function(slope) sar_simulate(map$W, slope * (data$a + data$x1), 0.5, errors = e)
    lag <- c(rho = 0.5, a = 1)
    results <- list(
      SAR = fitted_by(sar, y ~ a + x1, lagged(1), lag),
      "SAR, weak regressors" = fitted_by(sar, y ~ a + x1, lagged(0.2), c(rho = 0.5)),
      "SAR, 2SLS" = fitted_by(sar, y ~ a + x1, lagged(1), lag, estimator = "2sls"),
      SEM = fitted_by(
        sar_error, y ~ a + x1, sar_simulate(map$W, data$a, lambda = 0.5, errors = e),
        c(lambda = 0.5, a = 1)
      ),
      SLX = fitted_by(slx, y ~ a + x1, data$a + e, c(a = 1)),
      "One treated cluster" =
        fitted_by(slx, y ~ treated + x1, e, c(treatedTRUE = 0), durbin = FALSE),
      "Effects across clusters" =
        fitted_by(slx, y ~ a, data$a + e, c(a = 1), durbin = FALSE, effects = ~crossing)
    )
    if (cell$clusters != 15) return(results)
    varying <- function(...) sar_varying(..., varying = ~x1, index = ~u)
    c(results, list(
      Nonlinear = fitted_by(
        sar_nonlinear, y ~ a + x1, lagged(1), c("average slope of f" = 0.5, a = 1)
      ),
      Varying = fitted_by(varying, y ~ a, lagged(1), lag)
    ))
  }))
}

# The errors and the regressor are each summed with those of the eight nearest units.
hac_study <- function(map, cell, number) {
  places <- as.data.frame(map$places)
  near <- weights_kernel(places, k = 8, kernel = "uniform", style = "none")
  nearby <- function(own) (own + spatial_lag(near, own)) / 3
  compared(collect(number, function() {
    data <- data.frame(map$data, a = nearby(rnorm(map$n)))
    e <- nearby(map_errors(map, cell$errors))
    fitted_by <- function(model, y, truth) {
      data$y <- y
      both_ways(function(on) {
        model(y ~ a + x1, data, map$W, FALSE, se = "hac", coords = places, small_sample = on)
      }, truth)
    }
    list(
      "SLX, spatial HAC" = fitted_by(slx, data$a + e, c(a = 1)),
      "SAR, spatial HAC" = fitted_by(
        sar, sar_simulate(map$W, data$a + 2 * data$x1, 0.5, errors = e), c(rho = 0.5, a = 1)
      )
    )
  }))
}

# Five periods after the first, with unit effects and unequal variances.
dynamic_study <- function(map, cell, number) {
  compared(collect(number, function() {
    y <- effects <- rnorm(map$n)
    data <- do.call(rbind, lapply(-9:5, function(year) {
      x <- rnorm(map$n)
      mean <- effects + cell$slope * x + 0.5 * y
      y <<- sar_simulate(map$W, mean, 0.3, errors = map_errors(map, "unequal"))
      data.frame(id = map$W$ids, year, x, y)
    })[-(1:9)])
    list(Dynamic = both_ways(function(on) {
      sar(
        y ~ x, data, map$W, id = "id", time = "year", effects = ~id, dynamic = "time",
        small_sample = on
      )
    }, c(tau = 0.5, rho = 0.3, x = cell$slope)))
  }))
}

# Power is against a spatial error of 4 over the root of n.
tests_study <- function(map, cell, number) {
  draws <- monte_carlo(number, function() {
    e <- map_errors(map, cell$errors)
    rejections <- function(lambda, classical) {
      data <- function(...) with_response(map, map$data$x1 - map$data$x2, errors = e, ...)
      tested <- function(fit, ...) if (!is.null(fit)) spatial_tests(fit, ..., classical = classical)
      tests <- rbind(
        tested(lm(y ~ x1 + x2, data(lambda = lambda)), map$W),
        tested(attempt(sar(y ~ x1 + x2, data(rho = 0.4, lambda = lambda), map$W)))
      )
      tests$p.value[match(tested_rows, tests$test)] <= 0.05
    }
    c(rejections(0, FALSE), rejections(0, TRUE), rejections(4 / sqrt(map$n), FALSE))
  })
  rates <- matrix(percent(draws), ncol = 3, dimnames = list(NULL, c("size", "classical", "power")))
  data.frame(test = tested_rows, rates)
}
tested_rows <- c(
  "Moran's I (z)", "LM error", "LM lag", "Robust LM error", "Robust LM lag",
  "Joint LM: lag and error", "LM Durbin", "LM error: residuals"
)

small <- c("Columbus", "North Carolina", "Baltimore")
cells <- list(
  maps = grid(map = small, errors = c("normal", "unequal")),
  clusters = rbind(
    grid(map = "North Carolina", clusters = c(6, 15)), grid(map = "Boston", clusters = c(6, 15, 50))
  ),
  hac = grid(map = c("North Carolina", "Baltimore", "Boston"), errors = "unequal"),
  dynamic = rbind(grid(map = small, slope = 1), grid(map = "Columbus", slope = 0.3)),
  tests = rbind(
    grid(map = c(small, "Boston"), errors = "unequal"), grid(map = "Columbus", errors = "normal")
  )
)
studies <- list(
  maps = maps_study, clusters = clusters_study, hac = hac_study, dynamic = dynamic_study,
  tests = tests_study
)
run_studies("intervals", studies, function(name) cells[[name]], function(study, cell, number) {
  study(maps[[cell$map]], cell, number)
}, first = 11000)

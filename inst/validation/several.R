# Several weights matrices, a rho that varies, and the choice among weights, on real maps.
source("inst/validation/common.R")
source("inst/validation/maps.R")
use_plain_intervals()

chosen_maps <- c("Baltimore", "New York", "Boston", "elect80")

nearest <- function(map, k) weights_knn(do.call(cbind, map$places), k)

# The map's own links, in rows that sum to one.
own_weights <- function(map) {
  suppressMessages(join_islands(as_weights(map$W, "row"), coords = do.call(cbind, map$places)))
}

# Each has the arguments `W` and `rho` of the fit, the `simulated` rho, and the `true` coefficients.
designs <- list(
  overlapping = function(map) {
    set <- weights_set(near = nearest(map, 5), wide = nearest(map, 20))
    list(W = set, simulated = c(0.3, 0.3), true = c(rho.near = 0.3, rho.wide = 0.3))
  },
  # Neighbours on the map, and the units that are most alike in two regressors.
  distinct = function(map) {
    alike <- suppressWarnings(weights_knn(jitter(as.matrix(map$data[c("x1", "x2")])), 5))
    set <- weights_set(near = own_weights(map), alike = alike)
    list(W = set, simulated = c(0.4, 0.2), true = c(rho.near = 0.4, rho.alike = 0.2))
  },
  regimes = function(map) {
    list(
      W = own_weights(map), rho = ~east, simulated = ifelse(map$data$east, 0.6, 0.2),
      true = c(rho.eastFALSE = 0.2, rho.eastTRUE = 0.6)
    )
  }
)

with_east <- function(map) {
  map$data$east <- map$data$u > median(map$data$u)
  map
}

# The regressors have the slopes 1, -1, 1, ...
mean_on <- function(map) {
  x <- as.matrix(map$data[labels(terms(map$formula))])
  drop(x %*% (-1)^(seq_len(ncol(x)) + 1))
}

drawn <- function(map, W, rho, errors) {
  replace(map$data, "y", list(sar_simulate(W, mean_on(map), rho, errors = map_errors(map, errors))))
}

width_of <- function(limits) limits[, 2] - limits[, 1]

coverage <- function(map, cell, number) {
  set.seed(1)
  design <- designs[[cell$design]](map)
  total <- mean(sar_simulate(design$W, rho = design$simulated, errors = rep(1, map$n)))
  draws <- collect(number, function() {
    data <- drawn(map, design$W, design$simulated, cell$errors)
    sapply(c("ml", "robust"), simplify = FALSE, function(estimator) {
      fit <- attempt(sar(map$formula, data, design$W, rho = design[["rho"]], estimator = estimator))
      if (is.null(fit)) return(rep(NA, 7))
      impact <- impacts(fit)[3, ]
      c(
        coef(fit)[names(design$true)], covers(fit, design$true), holds(impact, total),
        mean(width_of(confint(fit, names(design$true)))),
        (impact$conf.high - impact$conf.low) / total
      )
    })
  })
  do.call(rbind, lapply(names(draws), function(estimator) {
    one <- draws[[estimator]]
    data.frame(
      estimator, t(setNames(colMeans(one[, 1:2], na.rm = TRUE), c("first", "second"))),
      t(setNames(percent(one[, 3:5]), c("cover_first", "cover_second", "cover_total"))),
      width_rho = median(one[, 6], na.rm = TRUE), width_total = median(one[, 7], na.rm = TRUE),
      refused = 100 * mean(is.na(one[, 1]))
    )
  }))
}

# The band of a curve in rho, and the test that rho is constant.
curve <- function(map, cell, number) {
  W <- own_weights(map)
  map$data$v <- rank(map$data$u, ties.method = "first") / map$n
  shape <- function(v) 0.15 + 0.45 * sin(pi * v)
  at <- seq(0.05, 0.95, 0.05)
  fitted_to <- function(rho) {
    data <- drawn(map, W, rho, cell$errors)
    attempt(sar(map$formula, data, W, rho = ~ s(v)))
  }
  finds_change <- function(fit) {
    if (is.null(fit)) return(NA)
    tests <- summary(fit)$tests
    tests$p.value[grep("constant rho", tests$test)] <= 0.05
  }
  draws <- collect(number, function() {
    fit <- fitted_to(shape(map$data$v))
    list(
      band = band_draws(if (!is.null(fit)) smooth_terms(fit, at), shape(at)),
      tests = c(size = finds_change(fitted_to(0.4)), power = finds_change(fit))
    )
  })
  cbind(
    band_summary(draws$band), t(percent(draws$tests)), refused = 100 * mean(is.na(draws$band[, 1]))
  )
}

# The true weights are the 6 nearest neighbours.
choice <- function(map, cell, number) {
  candidates <- lapply(c(k4 = 4, k6 = 6, k8 = 8, k12 = 12), nearest, map = map)
  draws <- monte_carlo(number, function() {
    data <- drawn(map, candidates$k6, cell$rho, cell$errors)
    comparison <- compare_weights(sar(map$formula, data, candidates$k4), candidates)
    probability <- comparison$probability
    p <- comparison$p.value
    c(
      picked = which.max(probability) == 2, probability = probability[2],
      sure_and_wrong = max(probability[-2]) > 0.95, size = p[2] <= 0.05,
      power = mean(p[-2] <= 0.05),
      picked_by_test = which.max(c(p, 0)) == 2
    )
  })
  data.frame(t(percent(draws)))
}

cells_of <- function(name) {
  cells <- switch(name,
    coverage = grid(map = chosen_maps, design = names(designs), errors = c("normal", "unequal")),
    curve = grid(map = chosen_maps, errors = c("normal", "unequal")),
    choice = grid(map = chosen_maps[c(1, 3)], rho = 0.4, errors = c("normal", "unequal"))
  )
  cells[cells$map != "elect80" | cells$errors == "unequal", ]
}

studies <- list(coverage = coverage, curve = curve, choice = choice)
run_studies("several", studies, cells_of, first = 9000, function(study, cell, number) {
  study(with_east(maps[[cell$map]]), cell, number)
})

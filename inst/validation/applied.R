# Panels with case weights, slopes and dynamics, standard errors for dependent data, and the tests
# of a panel, on real maps. Arguments name the studies to run; by default all.
source("inst/validation/common.R")
source("inst/validation/maps.R")
source("inst/validation/long-tables.R")

error_table <- function(map, periods, shape) replicate(periods, map_errors(map, shape))

# A stationary series with this correlation between periods, in each row.
persistent <- function(rows, periods, memory) {
  step <- function(last, period) memory * last + sqrt(1 - memory^2) * rnorm(rows)
  matrix(unlist(Reduce(step, seq_len(periods), rnorm(rows), accumulate = TRUE)[-1]), rows)
}

# Case weights, trends and common factors ----------------------------------------------------------

static_study <- function(map, periods, number) {
  set.seed(number)
  n <- map$n
  size <- exp(rnorm(n) + outer(rnorm(n), seq_len(periods)) / periods / 4)
  lag <- c(rho = 0.5, slopes)
  measured_rows(number, function() {
    weighted <- function(shape, ...) {
      errors <- error_table(map, periods, shape) / sqrt(size)
      cbind(long_table(map, periods, errors = errors, ...), size = c(size))
    }
    by_size <- function(model, data, ...) fit_long(model, map, data, weights = "size", ...)
    unequal <- weighted("unequal", rho = 0.5)
    trended <- long_table(
      map, periods, rho = 0.5, more = outer(map$data$x1 + rnorm(n), 1:periods) / periods
    )
    list(
      "Weights: SAR, ml" = measured(
        by_size(sar, weighted("normal", rho = 0.5), estimator = "ml"), lag
      ),
      "Weights: SAR" = measured(by_size(sar, unequal), lag),
      "Weights: SEM" = measured(
        by_size(sar_error, weighted("unequal", lambda = 0.5)), c(lambda = 0.5, slopes)
      ),
      "Weights: 2SLS" = measured(by_size(sar, unequal, estimator = "2sls"), lag),
      "Weights: random SAR" = measured(
        by_size(sar, weighted("normal", rho = 0.5, random = TRUE), effects = NULL, random = TRUE),
        lag
      ),
      "Trends: SAR" = measured(fit_long(sar, map, trended, effects = ~ id[t] + t), lag),
      "Common factor" = measured(common_factor_fit(map, periods), lag[1:2]),
      "Instruments: SLX" = measured(instrumented_fit(map, periods), c(p = 1, lag.p = 0.5))
    )
  })
}

# One factor moves x1 and the response, each unit by loadings of its own that are correlated.
common_factor_fit <- function(map, periods) {
  loadings <- 1 + map$data$x1 / 2
  common <- c(persistent(1, periods, 0.5))
  x <- outer(loadings + rnorm(map$n) / 2, common) + rnorm(map$n * periods)
  y <- sar_simulate(map$W, rho = 0.5, errors = x / 2 + outer(loadings, common) + rnorm(length(x)))
  data <- data.frame(id = map$W$ids, t = c(col(x)), x1 = c(x), y = c(y))
  attempt(sar(y ~ x1, data, map$W, id = "id", time = "t", effects = ~ id[ave(y, t), ave(x1, t)]))
}

instrumented_fit <- function(map, periods) {
  e <- error_table(map, periods, "unequal")
  q <- map$data$x1 + persistent(map$n, periods, 0.5)
  p <- q + e / 2 + rnorm(length(e))
  data <- data.frame(
    id = map$W$ids, t = c(col(e)), p = c(p), q = c(q), y = c(p + spatial_lag(map$W, p) / 2 + e)
  )
  slx(
    y ~ 1, data, map$W, id = "id", time = "t", effects = ~ id + t, endogenous = ~p,
    instruments = ~q
  )
}

# Dynamic panels. Unequal variances differ by unit, and grow fourfold over the periods -------------

dynamic_study <- function(map, periods, number) {
  set.seed(number)
  size <- exp(rnorm(map$n))
  growth <- rep(seq(0.7, 1.4, length.out = periods + 1), each = map$n)
  all <- c(tau = 0.5, rho = 0.3, eta = -0.1)
  w <- as.matrix(map$W)
  first <- solve(diag(map$n) - 0.3 * w)
  step <- first %*% (diag(0.5, map$n) - 0.1 * w)
  after_two <- slopes[[1]] * mean(rowSums(first + step %*% first + step %*% step %*% first))
  measured_rows(number, function() {
    draw <- function(truth = all, ...) do.call(long_table, c(list(map, periods + 1, ...), truth))
    fit <- function(data, ..., dynamic = TRUE) fit_long(sar, map, data, dynamic = dynamic, ...)
    judge <- function(fit, truth = all) measured(fit, c(truth, slopes))
    normal <- draw()
    unequal <- draw(errors = growth * error_table(map, periods + 1, "unequal"))
    weighted <- cbind(draw(errors = error_table(map, periods + 1, "normal") / sqrt(size)), size)
    robust <- fit(unequal)
    path <- if (!is.null(robust)) impacts(robust, horizon = 2)[3, ]
    list(
      "Only tau" = judge(fit(draw(all[1:2]), dynamic = "time"), all[1:2]),
      "Only eta" = judge(
        fit(draw(c(eta = 0.3, rho = 0.3)), dynamic = "space"), c(eta = 0.3, rho = 0.3)
      ),
      "Case weights" = judge(fit(weighted, weights = "size")),
      "Corrected ML" = judge(fit(normal, estimator = "corrected_ml")),
      "Unequal: ml" = judge(fit(unequal, estimator = "ml")), "Unequal" = judge(robust),
      "Unequal: path" = if (is.null(path)) rep(NA, 4) else c(
        path$conf.high - path$conf.low, 1, path$estimate - after_two, holds(path, after_two)
      )
    )
  })
}

# Standard errors. The regressor and the errors each have half their variance from shared parts ----

dependent_fit <- function(map, shared) {
  x <- shared()
  x <- (x + rnorm(length(x))) / sqrt(2)
  e <- (shared() + error_table(map, NCOL(x), "unequal")) / sqrt(2)
  data <- data.frame(
    id = map$W$ids, t = c(col(e)), x = c(x), y = c(x + e)
  )
  data$zone <- map$zone
  function(...) {
    fit <- attempt(slx(y ~ x, data, map$W, durbin = FALSE, id = "id", time = "t", ...))
    measured(fit, c(x = 1))
  }
}

# `periods` is the number of periods, or for the one-way clusters that of compact zones.
errors_study <- function(map, periods, number) {
  set.seed(number)
  n <- map$n
  map$zone <- kmeans(as.data.frame(map$places), periods, 100)$cluster
  loadings <- 1 + map$data$x1 / 2
  measured_rows(number, function() {
    zones <- dependent_fit(map, function() matrix(rnorm(periods)[map$zone], n, 3))
    crossed <- dependent_fit(map, function() outer(rnorm(n), rnorm(periods), "+") / sqrt(2))
    common <- dependent_fit(map, function() outer(loadings, c(persistent(1, periods, 0.5))))
    list(
      "Clusters" = zones(cluster = ~zone), "Jackknife" = zones(cluster = ~zone, se = "jackknife"),
      "Two-way clusters" = crossed(cluster = ~ id + t),
      "Two-way jackknife" = crossed(cluster = ~ id + t, se = "jackknife"),
      "Driscoll-Kraay" = common(effects = ~id, se = "driscoll_kraay"),
      "Driscoll-Kraay, T / 2 lags" = common(effects = ~id, hac_lags = periods %/% 2)
    )
  })
}

# The shared part is a mean over each unit and its four nearest, and persists over time. The cut-off
# is four times the usual distance to the fourth.
conley_study <- function(map, periods, number) {
  places <- do.call(cbind, map$places)
  near <- weights_kernel(places, k = 4, kernel = "uniform", style = "none")
  reach <- 4 * median(apply(as.matrix(dist(places)), 1, sort)[5, ])
  shared <- function() {
    own <- persistent(map$n, periods, 0.5)
    (own + spatial_lag(near, own)) / sqrt(5)
  }
  measured_rows(number, function() {
    fit <- dependent_fit(map, shared)
    sapply(c("bartlett", "flat_top", "uniform"), simplify = FALSE, function(kernel) {
      fit(
        effects = if (periods > 1) ~ id + t, coords = places, hac_cutoff = reach,
        hac_kernel = kernel
      )
    })
  })
}

# Tests, whose departures from the nulls shrink with the root of the rows to keep power in view ----

tests_study <- function(map, periods, number) {
  n <- map$n
  departure <- 3 / sqrt(n * periods)
  rejected <- function(fit, ...) {
    tests <- if (!is.null(fit)) spatial_tests(fit)
    vapply(c(...), function(name) c(tests$p.value[grep(name, tests$test)], NA)[1] <= 0.05, NA)
  }
  all_tests <- function(size) {
    dynamic <- function(shape, ...) {
      scales <- if (shape == "unequal") abs(map$fit$residuals) / sigma(map$fit) else 1
      e <- persistent(n, periods + 1, 2 * size) * scales
      data <- long_table(map, periods + 1, rho = 0.3, lambda = 4 * size, tau = 0.5, errors = e)
      rejected(fit_long(sar, map, data, dynamic = TRUE, ...), "Serial", "error: residuals")
    }
    static <- function(errors, ...) {
      x <- map$data$x1 + persistent(n, periods, 0.5)
      y <- sar_simulate(map$W, rho = 0.3, errors = x + errors + rnorm(n * periods))
      data <- data.frame(id = map$W$ids, t = c(col(x)), x = c(x), y = c(y))
      attempt(sar(y ~ x, data, map$W, id = "id", time = "t", ...))
    }
    units <- sqrt(size) * rnorm(n) / 1.5
    local <- c(sar_simulate(map$W, lambda = 3 * size, errors = error_table(map, periods, "normal")))
    c(
      dynamic("normal", estimator = "ml"), dynamic("unequal"),
      rejected(
        static(rep(size * rnorm(periods), each = n) + persistent(n, periods, 0.5), effects = ~id),
        "CD"
      ),
      rejected(static(units, effects = ~ id + t), "effects: id"),
      rejected(static(units, random = TRUE), "of the random"),
      rejected(static(rnorm(n) + 2 * local, random = TRUE), "Wald error")
    )
  }
  draws <- collect(number, function() list(size = all_tests(0), power = all_tests(departure)))
  data.frame(
    test = c(
      "Dynamic by ml: serial", "Dynamic by ml: spatial error", "Dynamic: serial",
      "Dynamic: spatial error", "CD", "F, unit effects", "LR, random effects",
      "Wald, spatial error beside random effects"
    ),
    size = percent(draws$size), power = percent(draws$power), row.names = NULL
  )
}

cells <- rbind(
  grid(map = "Columbus", periods = c(5, 10, 30)), grid(map = "North Carolina", periods = c(5, 10)),
  grid(map = "Baltimore", periods = 5)
)
studies <- list(
  static = static_study, dynamic = dynamic_study, errors = errors_study, conley = conley_study,
  tests = tests_study
)
run_studies("applied", studies, function(name) {
  use_plain_intervals(!name %in% c("errors", "conley"))
  switch(name,
    errors = grid(map = c("North Carolina", "Baltimore"), periods = c(5, 10, 20, 30)),
    conley = grid(map = c("North Carolina", "New York", "Boston"), periods = c(1, 5)),
    tests = cells[1:3, ], cells
  )
}, function(study, cell, number) study(maps[[cell$map]], cell$periods, number), first = 5000)

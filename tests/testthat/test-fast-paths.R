# Every fast path against its plain twin, on hard designs, with rows sorted and shuffled.

# A panel sorted by year, whose ordered factor has columns that are proportional within every block
# of rows, with regressors of extreme scales and one that is constant within regions.
hard_panel <- function(W, periods) {
  data <- simulated_panel(W, periods)
  data <- data[order(data$year, match(data$id, W$ids)), ]
  transform(
    data, x1 = 1e-9 * data$x1, x2 = 1e9 * data$x2, level = 1e6 + sin(data$region),
    cell = factor(match(data$id, W$ids) %% 20), row.names = NULL
  )
}

set.seed(1)
points <- random_points(140)
maps <- list(
  contiguity = weights_delaunay(points), nearest = weights_knn(points, 5),
  dense = weights_distance(points, power = 2)
)
panels <- list(long = hard_panel(maps$contiguity, 14), short = hard_panel(maps$contiguity, 3))
panels$section <- panels$short[panels$short$year == 2001, ]

fit_on <- function(model, data, map = "contiguity", formula = y ~ x1 + x2 + level, ...) {
  time <- if (length(unique(data$year)) > 1) "year"
  quietly(model(formula, data, maps[[map]], id = "id", time = time, ...))
}

at_random <- ~ I(round(1e5 * u) %% 200) + I(round(1e7 * u) %% 97)

estimates_of <- function(...) {
  tables <- lapply(list(...), function(x) {
    if (is.data.frame(x)) x[c("estimate", "std.error")] else tidy(x)[c("estimate", "std.error")]
  })
  do.call(rbind, tables)
}

least_squares <- function(data) {
  formula <- y ~ x1 + x2 + level + ordered(year) + cell
  estimates_of(
    fit_on(sar_ml, data, formula = formula), fit_on(slx_ols, data, formula = formula, durbin = ~x1),
    fit_on(sem_ml, data, formula = y ~ x1 + factor(year), effects = ~id)
  )
}

# Judged by the error of the whole impact, of which a high order is a tiny part.
by_order <- function(fit) {
  whole <- impacts(fit)
  data.frame(estimate = impacts(fit, 0:6)$estimate, std.error = rep(whole$std.error, each = 8))
}

on_maps <- function(..., among = names(maps)) {
  function(data) {
    do.call(rbind, lapply(among, function(map) {
      fit <- fit_on(sdm_ml, data, map, y ~ x1 + x2, ...)
      estimates_of(fit, by_order(fit), impacts(fit, variables = "x1"))
    }))
  }
}

with_latent_effects_of <- function(...) {
  function(data) {
    fit <- fit_on(sar, data, formula = y > median(y) ~ x1 + x2, family = "probit", ...)
    estimates_of(fit, impacts(fit, se = "delta"))
  }
}

with_several <- function(...) {
  function(data) {
    time <- if (length(unique(data$year)) > 1) "year"
    fit <- function(W, rho) sar_ml(y ~ x1 + x2, data, W, rho = rho, id = "id", time = time, ...)
    fits <- quietly(list(fit(weights_set(maps[1:2]), NULL), fit(maps$nearest, ~ I(region < 3))))
    do.call(estimates_of, c(fits, lapply(fits, by_order), lapply(fits, impacts)))
  }
}

by_models <- function(...) {
  fits <- list(...)
  function(data) {
    do.call(estimates_of, lapply(fits, function(one) do.call(fit_on, c(one, data = list(data)))))
  }
}

# The response is cut where it has classes or a limit.
with_families <- function(data) {
  data$y <- data$y - median(data$y)
  formulas <- list(probit = y > 0 ~ x1 + x2, tobit = pmax(y, 0) ~ x1 + x2)
  do.call(estimates_of, Map(function(formula, family) {
    fit_on(sar_ml, data, formula = formula, family = family)
  }, formulas, names(formulas)))
}

# Counts in groups of two or three with a high rho, where little information on it is left.
in_small_groups <- function(data) {
  set.seed(1)
  W <- weights_groups(rep(1:200, rep_len(2:3, 200)))
  x <- rnorm(500)
  latent <- sar_simulate(W, x, rho = 0.9)
  counts <- data.frame(x, y = rpois(500, exp(latent / sd(latent))))
  estimates_of(sar(y ~ x, counts, W, family = "poisson"))
}

# The half widths of prediction intervals stand for standard errors.
with_intervals <- function(...) {
  options <- list(...)
  function(data) {
    do.call(rbind, lapply(options, function(option) {
      fit <- do.call(fit_on, c(list(sac_ml, data, formula = y ~ x1 + x2), option))
      limits <- predict(fit, interval = "prediction")[order(data$year, data$id), ]
      data.frame(estimate = limits[, "fit"], std.error = limits[, "upr"] - limits[, "fit"])
    }))
  }
}

numbers <- function(values) data.frame(estimate = values, std.error = 1)

twin <- function(data, results, tolerance = 1e-6, with = NULL) {
  list(data = data, results = results, tolerance = tolerance, with = with)
}

# The tolerance is in standard errors for an estimate, and relative for a standard error. Those of
# the approximate paths are what the manual states, or four times their probes' target.
twins <- list(
  blocked_qr = twin("long", least_squares),
  sparse_columns = twin("long", least_squares, with = c(blocked_qr = TRUE)),
  column_panels = twin("long", least_squares),
  packed_products = twin("long", least_squares, with = c(column_panels = TRUE)),
  avx2 = twin("short", on_maps(), with = c(blocked_qr = TRUE, packed_products = TRUE)),
  shared_work = twin("short", on_maps(), with = c(blocked_qr = TRUE, packed_products = TRUE)),
  blocked_fronts = twin("section", on_maps(se = "qml")),
  four_determinants = twin("section", on_maps()),
  natural_order = twin("section", on_maps()),
  eigenvalues = twin("section", on_maps(), 1e-5),
  dense_inverse = twin("section", on_maps(se = "qml"), 1e-5),
  dense_powers = twin("section", on_maps()),
  symmetric_form = twin("section", on_maps(), 1e-5),
  common_row_sum = twin("section", on_maps(), 1e-5),
  one_period = twin("short", by_models(
    list(sar_ml, effects = ~ id + year), list(sac_ml, effects = ~id, se = "cluster"),
    list(sar_error, effects = ~ id + region:year), list(sar, random = TRUE)
  ), 1e-5),
  one_matrix = twin("section", by_models(
    list(sar_ml), list(sar), list(sac_ml, se = "observed"), list(sarar, map = "nearest"),
    list(sar_ml, formula = y ~ x1 + s(u)), list(varying_ml, index = ~u), list(sar_ml, se = "qml")
  ), 1e-5),
  one_matrix.panel = twin("short", by_models(
    list(sar, effects = ~ id + year), list(sac_ml, effects = ~ id + cell:year),
    list(sar_ml, random = TRUE), list(sarar, random = TRUE)
  ), 1e-5),
  even_lines = twin("section", function(data) {
    links <- data.frame(from = data$id, to = data$id[c(2:140, 1)], weight = data$u)
    read <- function(write) {
      file <- withr::local_tempfile(fileext = ".csv")
      write(links[order(links$from), ], file, row.names = FALSE)
      as.matrix(read_weights(file, "none", symmetric = FALSE))[cbind(links$from, links$to)]
    }
    weights <- c(read(utils::write.csv), read(utils::write.csv2), read(utils::write.table))
    numbers(weights - links$weight)
  }, 1e-14),
  period_impacts.several = twin("short", with_several(effects = ~id), 1e-5),
  one_matrix_impacts = twin("section", on_maps(), 1e-5),
  series.several = twin("section", with_several(), 0.04),
  series.several_robust = twin("section", with_several(estimator = "robust"), 0.06),
  # Case weights that span four orders of magnitude, as populations do.
  series.populations = twin("section", with_several(weights = exp(2 * z)), 0.04),
  series.populations_robust = twin(
    "section", with_several(weights = exp(2 * z), estimator = "robust"), 0.06
  ),
  probed_powers.several = twin("section", with_several(), 0.04, c(series = TRUE)),
  probed_traces.several = twin("short", with_several(effects = ~ id + year), 0.01),
  period_impacts = twin("short", on_maps(effects = ~id), 1e-5),
  renumbered = twin("section", on_maps(among = c("contiguity", "nearest")), 0.02, c(series = TRUE)),
  gram_differences = twin("section", on_maps(among = "contiguity"), 1e-5),
  series = twin("section", on_maps(among = c("contiguity", "nearest")), 0.01),
  spectral_series = twin("short", by_models(list(sar_ml, effects = ~id, dynamic = TRUE)), 0.01),
  probed_powers = twin("section", function(data) by_order(fit_on(sar_ml, data)), 0.01),
  probed_traces = twin(
    "short", by_models(list(sar_ml), list(sac_ml, W_error = maps$nearest)), 0.002
  ),
  probed_traces.gmm = twin(
    "short", by_models(list(sar_error, estimator = "gmm", effects = ~id, se = "hc")), 0.04
  ),
  probed_score = twin("section", by_models(
    list(sar), list(sar_varying, index = ~u, smoother = "kernel", estimator = "robust")
  ), 0.06),
  probed_clusters = twin("short", by_models(
    list(sar_ml, effects = ~id, se = "cluster"), list(sar, effects = ~id), list(sar, random = TRUE)
  ), 0.02),
  probed_effects = twin("section", by_models(
    list(sar_ml, effects = ~ I(as.integer(id) %% 40)),
    list(sem_ml, effects = ~ I(as.integer(id) %% 40))
  ), 0.02),
  probed_effects.crossed = twin("long", by_models(
    list(sar, effects = at_random),
    list(sar_error, effects = at_random)
  ), 0.05, c(iterative_effects = TRUE)),
  anchored_effects = twin("long", by_models(
    list(sar_ml, effects = ~ I(round(1e5 * u) %% 400)),
    list(sar, effects = ~ I(round(1e5 * u) %% 400))
  ), 0.02, c(probed_effects = TRUE)),
  probed_leverages = twin("short", by_models(
    list(slx, effects = ~ cell + I(round(1000 * u) %% 7), se = "robust"),
    list(sar, effects = ~ cell + I(round(1000 * u) %% 7), se = "robust")
  ), 0.02),
  iterative_effects = twin("short", function(data) {
    fits <- lapply(list(sar_ml, sem_ml, sac_ml), function(model) {
      fit_on(model, data, effects = ~ cell + I(round(1000 * u) %% 7), weights = exp(data$z / 4))
    })
    rbind(
      do.call(estimates_of, fits), numbers(c(logLik(fits[[2]])) / 1000),
      numbers(unlist(fixef(fits[[2]])) / 1000),
      estimates_of(fit_on(sar_error, data, effects = ~ cell + year))
    )
  }, 1e-4),
  slope_expansion = twin("long", by_models(
    list(nonlinear_ml), list(nonlinear_ml, se = "observed"),
    list(nonlinear_ml, map = "nearest")
  ), 0.01),
  one_probe = twin("long", function(data) {
    estimates_of(fit_on(sac_ml, data, effects = ~ id[year] + year, weights = exp(data$z)))
  }, 0.04),
  # Other instruments give another estimate, which differs by what the walks add to the precision.
    # Other instruments estimate the same slope only in the right model, which has effects.
  like_periods = twin("long", by_models(
    list(sar_ml, effects = ~ id + year, dynamic = TRUE),
    list(sar, effects = ~ id + year, dynamic = "time")
  ), 0.05),
  # The limits stand in for the estimates.
  plain_interval = twin("long", function(data) {
    fit <- fit_on(sar, data, effects = ~ id + year)
    data.frame(estimate = c(confint(fit)), std.error = rep(unname(errors_of(fit)), 2))
  }, 0.15),
  many_clusters = twin("long", by_models(
    list(slx, effects = ~id), list(sar, effects = ~id), list(sar, effects = ~id, dynamic = "time")
  ), 0.05),
  probed_cells = twin("section", function(data) {
    fits <- list(fit_on(slx, data, hac_cutoff = 0.15), fit_on(slx, data, cluster = ~cell))
    limits <- lapply(fits, function(fit) confint(fit)[, 2])
    data.frame(estimate = unlist(limits), std.error = unlist(lapply(fits, errors_of)))
  }, 0.05),
  coloured_clusters = twin("section", by_models(
    list(sar, cluster = ~ I(as.integer(id) %% 35))
  ), 0.1),
  short_walks = twin("long", by_models(list(sar_nonlinear, effects = ~ id + year)), 0.5),
  few_sweeps = twin("long", with_families, 0.02),
  few_sweeps.effects = twin("short", with_latent_effects_of(effects = ~ id + year), 0.02),
  probed_latent_effects = twin("short", function(data) {
    formula <- y > median(y) ~ x1
    random <- fit_on(sar_error, data, formula = formula, family = "probit", random = TRUE)
    rbind(with_latent_effects_of(effects = ~ id + region:year)(data), numbers(logLik(random)))
  }, 0.02),
  interpolated_draws = twin("short", function(data) {
    formula <- cut(rank(y), 3) ~ x1 + x2 + I(z > 0)
    table <- impacts(fit_on(sar, data, formula = formula, family = "ordered"))
    data.frame(estimate = c(table$conf.low, table$conf.high), std.error = table$std.error)
  }, 0.1),
  dense_leverages = twin("short", by_models(list(sar_error, effects = ~ cell + region))),
  faded_lags = twin("section", function(data) {
    W <- weights_lattice(4)
    long <- withr::with_seed(1, simulated_panel(W, 60))
    estimates_of(sar(y ~ x1, long, W, id = "id", time = "year", effects = ~id, dynamic = TRUE))
  }),
  kept_centres = twin("long", by_models(list(sar), list(sar, effects = ~id)), 0.005),
  kept_centres.leverages = twin("long", by_models(
    list(sar_error, effects = at_random),
    list(sarar, effects = at_random)
  ), 0.005),
  kept_centres.several = twin("long", with_several(estimator = "robust"), 0.005),
  interpolated_diagonal = twin("long", by_models(
    list(sar), list(sar, map = "nearest"), list(sarar), list(sar_error, effects = ~id)
  ), 0.002),
  accelerated_steps = twin("section", on_maps(among = "nearest"), 0.002, c(series = TRUE)),
  few_sweeps.groups = twin("section", in_small_groups, 0.02),
  few_sweeps.origin = twin("section", function(data) {
    formula <- pmax(y, 2) + 5e5 ~ x1 + x2
    estimates_of(fit_on(sar, data, formula = formula, family = "tobit", censor = c(500002, Inf)))
  }, 0.02),
  shared_work.latent = twin("short", with_families, 1e-5, c(blocked_fronts = TRUE)),
  pair_correction = twin("section", with_families, 0.05),
  # The limits differ by 1.96^2 times the error of rho over its distance from one, in errors.
  # That ratio is 0.085 here, where the path would not be taken.
  linear_limits = twin("long", function(data) {
    table <- impacts(fit_on(sar_ml, data, formula = y > median(y) ~ x1 + x2, family = "probit"))
    data.frame(estimate = c(table$conf.low, table$conf.high), std.error = table$std.error)
  }, 1.96^2 * 0.085),
  probed_smoother_noise = twin("section", function(data) {
    fit <- fit_on(varying_ml, data, varying = ~z, index = ~u)
    table <- counterfactual(fit, transform(data, z = z + 1))
    table[order(table$id), ]
  }, 0.14),
  few_predictions = twin("short", with_intervals(list(effects = ~ id + year), list(random = TRUE))),
  probed_variances = twin("short", with_intervals(list()), 0.04),
  backward_gradients = twin("section", function(data) {
    fit <- fit_on(sar_nonlinear, data, formula = y ~ x1 * z, durbin = ~x1)
    impacts(fit, variables = TRUE)
  }, 1e-5),
  probed_traces.score = twin("section", function(data) {
    fit <- withr::with_options(list(semisar.paths = NULL), fit_on(sar_ml, data))
    numbers(log(c(classical_tests(fit)$statistic, classical_tests(fit, maps$nearest)$statistic)))
  }, 0.01),
  power_iteration.positive = twin("section", function(data) {
    links <- as.matrix(maps$contiguity)[data$id, data$id] * exp(sin(outer(data$u, data$z)))
    numbers(log(max(as_weights(links, "spectral")$matrix)))
  }),
  pivot_bounds = twin("section", function(data) {
    links <- as.matrix(maps$nearest)[data$id, data$id] * as.integer(data$id)
    numbers(log(summary(as_weights(links))$interval[2]))
  }),
  power_iteration = twin("section", function(data) {
    links <- as.matrix(maps$nearest)[data$id, data$id] * (sin(as.integer(data$id)) + 0.5)
    numbers(log(max(as_weights(links, "spectral")$matrix)))
  }, 0.01),
  interpolated_bands = twin("section", function(data) {
    smooth_terms(fit_on(varying_ml, data, varying = ~z, index = ~u), seq(0.05, 0.95, 0.002))
  }, 0.05),
  tabled_splines = twin("short", function(data) {
    formula <- y ~ s(u, bs = "cc", k = 6) + s(z, bs = "cr", pc = 0.2) + te(x1, x2, k = 4)
    fit <- fit_on(sar_ml, data, formula = formula)
    at <- data.frame(u = c(-0.3, 0.2, 0.7, 1.4), z = c(-6, -1, 1, 5))
    estimates_of(fit, suppressWarnings(smooth_terms(fit, at)))
  }, 0.05)
)

path_of <- function(name) sub("\\..*", "", name)

test_that("every fast path has a twin", {
  # The partial interval is a part of the whole one, and has its own test below.
  expect_setequal(
    c(path_of(names(twins)), "partial_interval"), c(names(cpp_reached_paths()), names(r_fast_paths))
  )
})

for (name in names(twins)) {
  test_that(paste("a fast path gives the results of its plain twin:", name), {
    case <- twins[[name]]
    path <- path_of(name)
    along <- function(taken, data) {
      withr::local_options(semisar.paths = c(stats::setNames(taken, path), case$with))
      was_reached(path)
      results <- case$results(data)
      expect_true(was_reached(path) || path == "avx2")
      results
    }
    sorted <- panels[[case$data]]
    shuffled <- sorted[sample(nrow(sorted)), ]
    plain <- along(FALSE, shuffled)
    scale <- ifelse(plain$std.error > 0, plain$std.error, 1)
    for (other in list(along(TRUE, sorted), along(TRUE, shuffled), along(FALSE, sorted))) {
      gaps <- (other[c("estimate", "std.error")] - plain[c("estimate", "std.error")]) / scale
      expect_identical(is.na(other$estimate), is.na(plain$estimate))
      expect_lt(max(abs(gaps), na.rm = TRUE), case$tolerance)
    }
  })
}

test_that("the partial interval of rho lies inside the whole one", {
  for (W in maps) {
    whole <- dense_interval(as.matrix(W))
    part <- withr::with_options(
      list(semisar.paths = c(partial_interval = TRUE)), summary(W)$interval
    )
    expect_true(attr(part, "partial"))
    expect_true(part[1] >= whole[1] - 1e-9 && part[1] < 0 && abs(part[2] - whole[2]) < 1e-6)
  }
})

test_that("sorted rows give least squares at the size where the blocked QR starts", {
  W <- weights_lattice(20, 20)
  data <- hard_panel(W, 20)
  fit <- fit_panel(slx_ols, data, W, FALSE, effects = ~id, formula = y ~ x1 + x2 + factor(year))
  within <- function(x) x - ave(x, data$id) - ave(x, data$year) + mean(x)
  expect_false(anyNA(coef(fit)))
  expect_close(coef(fit)[1:2], coef(lm(within(y) ~ 0 + within(x1) + within(x2), data)))
  formula <- y ~ x1 + level + ordered(year)
  expect_close(
    coef(fit_panel(slx_ols, data, W, FALSE, formula = formula)), coef(lm(formula, data)), 1e-6
  )
})

test_that("a number that is not finite is an internal error, and never a collinear column", {
  for (taken in c(TRUE, FALSE)) {
    withr::local_options(semisar.paths = c(blocked_qr = taken))
    x <- cbind(1, replace(rnorm(50), 7, NaN), rnorm(50))
    expect_error(independent_columns(x), "fault in semisar", class = "semisar_error_internal")
  }
  expect_error(require_finite(c(1, NaN)), class = "semisar_error_internal")
})

test_that("a few units out of place are noticed among very many", {
  W <- weights_lattice(150, ids = 1e5 + seq_len(22500))
  data <- data.frame(code = replace(1e5 + seq_len(22500), 2:3, 1e5 + 3:2), x = rnorm(22500))
  rows <- c(1, 3, 2, 4:22500)
  expect_equal(quietly(spatial_lag(W, data))$x, unname(spatial_lag(W, data$x[rows])[rows]))
  links <- as_sparse(W)
  dimnames(links) <- rep(list(replace(1:22500, 2, "two")), 2)
  expect_true(has_labels(as_weights(links)))
})

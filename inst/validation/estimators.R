# Every estimator and test on real maps with their real regressors, under four kinds of error.
# Arguments name the studies to run; by default all.
source("inst/validation/common.R")
source("inst/validation/maps.R")
use_plain_intervals()

replicates <- 39 # the fewest but one that make a test at 5% exact for a pivotal statistic
cells <- grid(map = names(maps), errors = c("normal", "skewed", "heavy", "unequal"))

# Linear models ------------------------------------------------------------------------------------

processes <- list(
  SAR = list(model = sar, spatial = c(rho = 0.5), estimators = c("ml", "robust", "2sls")),
  SEM = list(model = sar_error, spatial = c(lambda = 0.5), estimators = c("ml", "robust", "gmm")),
  SAC = list(
    model = sarar, spatial = c(rho = 0.4, lambda = 0.3), estimators = c("ml", "robust", "gmm")
  ),
  SLX = list(model = slx, spatial = NULL, estimators = c("ols", "robust"))
)

linear_study <- function(map, shape, number) {
  slopes <- coef(map$fit)[-(1:2)]
  mean <- as.matrix(map$data[names(slopes)]) %*% slopes
  do.call(rbind, lapply(names(processes), function(name) {
    process <- processes[[name]]
    draws <- collect(number, function() {
      errors <- sigma(map$fit) * map_errors(map, shape)
      data <- do.call(with_response, c(list(map, mean, errors = errors), as.list(process$spatial)))
      sapply(process$estimators, simplify = FALSE, function(estimator) {
        # With two parameters, the expected information would take most of the study's time.
        se <- if (estimator == "ml" && name == "SAC") "observed"
        row_sums <- estimator == "robust" && map$W$style != "row"
        fit <- attempt(process$model(
          map$formula, data, map$W, estimator = estimator, se = se, row_sums = if (!row_sums) FALSE
        ))
        judged(fit, c(process$spatial, slopes))
      })
    })
    rows <- do.call(rbind, lapply(draws, summarised, length(process$spatial)))
    cbind(model = name, estimator = names(draws), rows)
  }))
}

# Varying coefficients, with the east-west coordinate as the index ---------------------------------

functions <- function(u, wave = 1) cbind(wave * sin(2 * pi * u), 1 + wave * u^2) / 2

varying_data <- function(map, shape, rho, wave) {
  mean <- map$data$x1 / 2 + rowSums(cbind(1, map$data$x2) * functions(map$data$u, wave))
  with_response(map, mean, rho, errors = map_errors(map, shape))
}

varying_fit <- function(map, shape, rho, wave, ...) {
  sar_varying(y ~ x1, varying_data(map, shape, rho, wave), map$W, ~x2, ~u, ...)
}

varying_study <- function(map, shape, number) {
  at <- quantile(map$data$u, seq(0.05, 0.95, 0.05), names = FALSE)
  truth <- c(rho = 0.5, x1 = 0.5)
  fits <- grid(smoother = c("kernel", "spline"), estimator = c("ml", "robust"))
  curves <- c(functions(at))
  draws <- collect(number, function() {
    data <- varying_data(map, shape, 0.5, 1)
    results <- Map(function(smoother, estimator) {
      fit <- attempt(sar_varying(
        y ~ x1, data, map$W, ~x2, ~u, estimator = estimator, smoother = smoother, row_sums = FALSE
      ))
      band <- function(...) band_draws(if (!is.null(fit)) smooth_terms(fit, at, ...), curves)
      whole <- apply(matrix(band(simultaneous = TRUE)[-(1:2)], ncol = 2), 2, all)
      c(judged(fit, truth), whole, band())
    }, fits$smoother, fits$estimator)
    setNames(results, paste(fits$smoother, fits$estimator))
  })
  cbind(fits, do.call(rbind, lapply(unname(draws), function(own) {
    cbind(
      summarised(own[, 1:3], 1), band_summary(own[, -(1:5)]), band_whole = min(percent(own[, 4:5]))
    )
  })))
}

# The bootstrap tests of the default fit, against the departures of tests_study().
spline_tests_study <- function(map, shape, number) {
  departure <- 1 / sqrt(map$n)
  p <- function(rho, wave, hypothesis) {
    fit <- attempt(varying_fit(map, shape, rho, wave))
    if (is.null(fit)) NA else rejects(glr_test(fit, hypothesis, replicates))
  }
  rates <- percent(monte_carlo(number, function() {
    c(
      p(0, 1, "no_lag"), p(0.5, 0, "constant"), p(4 * departure, 1, "no_lag"),
      p(0.5, 15 * departure, "constant")
    )
  }))
  data.frame(test = c("no_lag", "constant"), size = rates[1:2], power = rates[3:4])
}

# The nonlinear model ------------------------------------------------------------------------------

curve <- function(v) 0.8 * tanh(v)

nonlinear_data <- function(map, shape, f) {
  with_response(map, map$data$x1 / 2 - map$data$x2 / 4, f = f, errors = map_errors(map, shape))
}

nonlinear_study <- function(map, shape, number) {
  set.seed(number)
  lags <- replicate(20, spatial_lag(map$W, nonlinear_data(map, shape, curve)$y))
  at <- quantile(lags, seq(0.1, 0.9, 0.1), names = FALSE)
  estimators <- c("differencing", "ml", "robust")
  draws <- collect(number, function() {
    data <- nonlinear_data(map, shape, curve)
    sapply(estimators, simplify = FALSE, function(estimator) {
      fit <- attempt(sar_nonlinear(
        y ~ x1 + x2, data, map$W, estimator = estimator, row_sums = FALSE
      ))
      band <- function(...) if (!is.null(fit)) smooth_terms(fit, at, ...)
      c(
        judged(fit, c(x1 = 0.5, x2 = -0.25)),
        all(band_draws(band(simultaneous = TRUE), curve(at))[-(1:2)]), is_unstable(fit),
        band_draws(band(), curve(at))
      )
    })
  })
  do.call(rbind, lapply(estimators, function(estimator) {
    own <- draws[[estimator]]
    cbind(
      estimator, summarised(own[, 1:3], 0)[c("cover_slope", "refused")],
      band_summary(own[, -(1:5)]), band_whole = percent(own)[[4]], unstable = percent(own)[[5]]
    )
  }))
}

# The robust estimator beside other options. Districts are compact, with about ten units each.
options_study <- function(map, shape, number) {
  set.seed(number)
  map$data$district <- kmeans(do.call(cbind, map$places), map$n %/% 10, 50)$cluster
  map$data$half <- map$data$u > median(map$data$u)
  x <- map$data[c("x1", "x2")]
  effect <- rnorm(map$n)[map$data$district] + ave(x$x1, map$data$district)
  # sar_nonlinear_by() cuts the links between groups, and normalises each group's weights again.
  halves <- map
  halves$W <- as_weights(map$W$matrix * outer(map$data$half, map$data$half, "=="), map$W$style)
  robust <- function(model, formula, data, ...) {
    attempt(model(formula, data, map$W, row_sums = FALSE, ...))
  }
  designs <- list(
    Durbin = list(mean = spatial_lag(map$W, x$x1) / 2 - x$x2 / 4, fit = function(data) {
      robust(sar_nonlinear, y ~ x1 + x2, data, durbin = TRUE)
    }),
    Smooth = list(mean = sin(x$x2) - mean(sin(x$x2)), fit = function(data) {
      robust(sar_nonlinear, y ~ x1 + s(x2), data)
    }),
    Districts = list(mean = (effect - mean(effect)) / 2 - x$x2 / 4, fit = function(data) {
      robust(sar_nonlinear, y ~ x1 + x2, data, effects = ~district)
    }),
        Weights = list(mean = -x$x2 / 4, fit = function(data) {
      attempt(sar_nonlinear(y ~ x1 + x2, data, map$W, row_sums = FALSE, weights = exp(x$x2 / 2)))
    }),
    Halves = list(map = halves, mean = -x$x2 / 4, fit = function(data) {
      robust(sar_nonlinear_by, y ~ x1 + x2, data, by = ~half)[["TRUE"]]
    })
  )
  do.call(rbind, lapply(names(designs), function(name) {
    design <- designs[[name]]
    draw <- function(f) {
      on <- if (is.null(design$map)) map else design$map
      design$fit(with_response(on, x$x1 / 2 + design$mean, f = f, errors = map_errors(map, shape)))
    }
    lags <- suppressMessages(unlist(replicate(20, draw(curve)$lagged_response, FALSE)))
    at <- quantile(lags, seq(0.1, 0.9, 0.1), names = FALSE)
    draws <- collect(number, function() {
      fit <- draw(curve)
      list(
        slope = judged(fit, c(x1 = 0.5)),
        band = band_draws(if (!is.null(fit)) smooth_terms(fit, at, terms = "f(Wy)"), curve(at)),
        test = c(size = finds_curve(draw(function(v) 0.5 * v)), power = finds_curve(fit))
      )
    })
    cbind(
      design = name, summarised(draws$slope, 0)[c("cover_slope", "refused")],
      band_summary(draws$band), t(percent(draws$test))
    )
  }))
}

# Tests, whose departures from the nulls shrink with the root of n to keep power in view -----------

tests_study <- function(map, shape, number) {
  departure <- 1 / sqrt(map$n)
  # Power, and the size of the published schemes, are measured only here.
  in_full <- shape %in% c("normal", "unequal") && map$n < 1000
  varying <- function(rho, wave) {
    varying_fit(map, shape, rho, wave, bandwidth = "rule", se = "observed", row_sums = FALSE)
  }
  both <- function(test, null, departed, ...) {
    p <- function(fit, ...) rejects(test(fit, ..., B = replicates))
    c(
      p(null, ...),
      if (in_full) c(p(departed, ...), p(null, ..., bootstrap = "residual")) else c(NA, NA)
    )
  }
  ratio <- function(f) {
    data <- nonlinear_data(map, shape, f)
    fit <- attempt(sar_nonlinear(y ~ x1 + x2, data, map$W, se = "observed", row_sums = FALSE))
    if (is.null(fit)) return(NA)
    pchisq(2 * (fit$log_likelihood - fit$linear_log_likelihood), fit$effective_df - 2) > 0.95
  }
  straight <- function(v) 0.5 * v
  draws <- collect(number, function() {
    list(
      no_lag = both(glr_test, varying(0, 1), varying(4 * departure, 1), "no_lag"),
      constant = both(glr_test, varying(0.5, 0), varying(0.5, 15 * departure), "constant"),

      likelihood_ratio = c(ratio(straight), if (in_full) ratio(bent(map)) else NA, NA)
    )
  })
  rates <- do.call(rbind, lapply(draws, percent))
  data.frame(
    test = names(draws), size = rates[, 1], power = rates[, 2], size_published = rates[, 3]
  )
}

studies <- list(
  linear = linear_study, varying = varying_study, nonlinear = nonlinear_study, tests = tests_study,
  options = options_study, "spline-tests" = spline_tests_study
)
# A study's number fixes its seeds.
numbers <- c(1:4, 7:8)
maps[["all of house"]] <- house_map(25357)
curve_cells <- rbind(cells, list("all of house", "unequal"))
run_studies("maps", studies, function(name) {
  switch(name,
    nonlinear = curve_cells,
    options = data.frame(map = c("New York", "Boston"), errors = c("skewed", "unequal")),
    "spline-tests" = grid(map = c("North Carolina", "Boston"), errors = c("skewed", "unequal")),
    cells
  )
}, function(study, cell, number) study(maps[[cell$map]], cell$errors, number), numbers = numbers)

# Joint tests with few clusters, tests under unequal variances, and the warnings of a fit, on real
# maps. Each test has its size, and beside it its power or what the classical test would do.
source("inst/validation/common.R")
source("inst/validation/maps.R")
samples <- min(samples, 500)

p_of <- function(...) anova(...)[["Pr(>Chisq)"]][2]

# Regressors and errors both have a part that is common to a cluster.
clusters_study <- function(map, cell, number) {
  set.seed(number)
  zone <- kmeans(as.data.frame(map$places), cell$clusters, 100)$cluster
  shared <- function(e = rnorm(map$n)) (e + rnorm(cell$clusters)[zone]) / sqrt(2)
  draws <- monte_carlo(number, count = samples, function() {
    data <- data.frame(zone, a = shared(), b = shared(), c = shared(), d = shared())
    errors <- shared(map_errors(map, "unequal"))
    tests <- function(slope) {
      data$y <- slope * data$a + errors
      fit <- slx(y ~ a + b + c + d, data, map$W, FALSE, cluster = ~zone)
      joint <- anova(slx(y ~ 1, data, map$W, FALSE, cluster = ~zone), fit)
      c(
        impacts(fit)$p.value[1], joint[["Pr(>Chisq)"]][2],
        pchisq(joint$Chisq[2], 4, lower.tail = FALSE)
      )
    }
    data$q <- rnorm(cell$clusters)[zone]
    weak <- function(strength) {
      data$p <- strength * data$q + shared()
      data$y <- sar_simulate(map$W, 3 * data$a + data$p, 0.4, errors = errors)
      fit <- sar(y ~ a, data, map$W, endogenous = ~p, instruments = ~q, cluster = ~zone)
      summary(fit)$tests$statistic[2] < 10
    }
    c(c(tests(0), tests(1)[1:2]) <= 0.05, weak(0), weak(5))
  })
  setNames(percent(draws), c(
    "impact_size", "joint_size", "chi_squared_size", "impact_power", "joint_power",
    "weak_if_irrelevant", "weak_if_strong"
  ))
}

tests_study <- function(map, cell, number) {
  draws <- monte_carlo(number, count = samples, function() {
    common <- function(...) {
      data <- with_response(
        map, map$data$x1 - map$data$x2, errors = map_errors(map, cell$errors), ...
      )
      fit <- function(model) attempt(model(y ~ x1 + x2, data, map$W))
      fits <- lapply(list(sar_error, sdm), fit)
      if (any(vapply(fits, is.null, logical(1)))) NA else do.call(p_of, fits)
    }
    curved <- function(bend) {
      data <- with_response(
        map, map$data$x1 + bend * map$data$x2^2, 0.4, errors = map_errors(map, cell$errors)
      )
      fits <- attempt(lapply(c(y ~ x1 + x2, y ~ x1 + s(x2)), sar, data, map$W))
      if (is.null(fits)) NA else do.call(p_of, fits)
    }
    c(common(lambda = 0.5), common(rho = 0.5), curved(0), curved(0.2)) <= 0.05
  })
  setNames(percent(draws), c("common_size", "common_power", "smooth_size", "smooth_power"))
}

# Responses are missing at random, for a rho of 0.6.
dropped_study <- function(map, cell, number) {
  draws <- monte_carlo(number, count = samples, function() {
    data <- with_response(map, map$data$x1, 0.6)
    data$y[runif(map$n) < cell$missing] <- NA
    fit <- attempt(sar(y ~ x1, data, map$W, missing_response = "drop"))
    said <- tryCatch(
      if (is.null(attempt(sar(y ~ x1, data, map$W, subset = !is.na(data$y))))) NA else "",
      semisar_error_cut = conditionMessage
    )
    if (is.null(fit)) return(rep(NA, 4))
    stated <- as.numeric(sub(".*by roughly ([0-9.]*[0-9]).*", "\\1", said))
    c(0.6 - coef(fit)[["rho"]], stated, 100 * c(covers(fit, c(rho = 0.6)), nzchar(said)))
  })
  setNames(colMeans(draws, na.rm = TRUE), c("bias", "stated_bias", "cover", "stopped"))
}

chosen <- c("North Carolina", "Boston")
cells <- list(
  clusters = grid(map = chosen, clusters = c(6, 12, 25)),
  tests = grid(map = c(chosen, "Baltimore"), errors = "unequal"),
  dropped = grid(map = c(chosen, "elect80"), missing = c(0.02, 0.1, 0.3))
)
studies <- list(clusters = clusters_study, tests = tests_study, dropped = dropped_study)
run_studies("checks", studies, function(name) cells[[name]], function(study, cell, number) {
  data.frame(t(study(maps[[cell$map]], cell, number)))
}, first = 4000)

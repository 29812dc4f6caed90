# Endogenous regressors, clusters, Conley's errors and case weights, on real maps.
source("inst/validation/common.R")
source("inst/validation/maps.R")
use_plain_intervals()

moments_study <- function(map, shape, number) {
  set.seed(number)
  fixed <- cbind(
    map$data, map$places, q1 = rnorm(map$n), q2 = rnorm(map$n), size = exp(rnorm(map$n))
  )
  places <- as.matrix(fixed[c("east", "north")])
  fixed$block <- kmeans(places, min(60, map$n %/% 4), 100)$cluster
  near <- weights_kernel(places, k = 4, kernel = "uniform", style = "none")
  reach <- 4 * median(apply(as.matrix(dist(places)), 1, sort)[5, ])
  draws <- collect(number, function() {
    errors <- function() map_errors(map, shape)
    simulate <- function(e, ...) {
      replace(fixed, "y", list(sar_simulate(map$W, fixed$x1 + fixed$p, errors = e, ...)))
    }
    judge <- function(fit, ...) judged(attempt(fit), c(..., p = 1, x1 = 1))
    e <- errors()
    fixed$p <- fixed$q1 + fixed$q2 + fixed$x2 + rnorm(map$n)
    instrumented <- function(model, data, ...) {
      model(y ~ x1, data, map$W, endogenous = ~p, instruments = ~ q1 + q2, row_sums = FALSE, ...)
    }
    tests <- function(fit) c(0, utils::tail(summary(fit)$tests$p.value, 2) > 0.05)
    exogenous <- list(
      "2SLS tests" = tests(instrumented(sar, simulate(e, rho = 0.5))),
      "GMM tests" = tests(instrumented(sar_error, simulate(e, lambda = 0.5)))
    )
    shared <- (e + rnorm(map$n)[fixed$block]) / sqrt(2)
    nearby <- (e + spatial_lag(near, e)) / sqrt(5)
    plain <- function(model, data, ...) model(y ~ x1 + p, data, map$W, row_sums = FALSE, ...)
    conley <- function(kernel) {
      data <- simulate(nearby, rho = 0.5)
      plain(sar, data, coords = places, hac_cutoff = reach, hac_kernel = kernel)
    }
    dependent <- list(
      "SAR, cluster" = judge(
        plain(sar, simulate(shared, rho = 0.5), cluster = ~block, estimator = "2sls"), rho = 0.5
      ),
      "SEM, cluster" = judge(
        plain(sar_error, simulate(shared, lambda = 0.5), cluster = ~block, estimator = "gmm"),
        lambda = 0.5
      ),
      "SAR, Conley" = judge(conley("bartlett"), rho = 0.5),
      "SAR, Conley, flat top" = judge(conley("flat_top"), rho = 0.5),
      "SAR, jackknife" = judge(
        plain(sar, simulate(shared, rho = 0.5), cluster = ~block, se = "jackknife"), rho = 0.5
      ),
      "SAR, robust with weights" = judge(
        sar(
          y ~ x1 + p, simulate(e / sqrt(fixed$size), rho = 0.5), map$W,
          weights = fixed$size, row_sums = FALSE
        ),
        rho = 0.5
      )
    )
    fixed$p <- fixed$p + e / 2
    c(list(
      "SAR, endogenous" = judge(instrumented(sar, simulate(e, rho = 0.5)), rho = 0.5),
      "SEM, endogenous" = judge(instrumented(sar_error, simulate(e, lambda = 0.5)), lambda = 0.5),
      "SAC, endogenous" = judge(
        instrumented(sarar, simulate(e, rho = 0.4, lambda = 0.3)), rho = 0.4, lambda = 0.3
      )
    ), dependent, exogenous)
  })
  spatial <- ifelse(startsWith(names(draws), "SAC"), 2, 1)
  cbind(fit = names(draws), do.call(rbind, unname(Map(summarised, draws, spatial))))
}

cells <- grid(map = c("North Carolina", "New York", "Boston"), errors = c("skewed", "unequal"))
studies <- list(instruments = moments_study)
run_studies("moments", studies, function(name) cells, function(study, cell, number) {
  study(maps[[cell$map]], cell$errors, number)
}, first = 3000)

# Penalised smooth terms on real maps, beside a surface over the map and a term with no effect.
source("inst/validation/common.R")
source("inst/validation/maps.R")

curve <- function(x) 0.7 * tanh(x)
surface <- function(east, north) 0.7 * sin(5 * east) * cos(4 * north)

surface_study <- function(map, shape, number) {
  set.seed(number)
  fixed <- cbind(map$data, map$places, noise = runif(map$n))
  parts <- cbind(curve(fixed$x2), surface(fixed$east, fixed$north))
  rows <- sample(map$n, 60)
  centred <- scale(parts, scale = FALSE)[rows, ]
  total <- mean(sar_simulate(map$W, 0.7 / cosh(fixed$x2)^2, 0.5, sd = 0))
  formula <- y ~ x1 + s(x2) + s(east, north, k = min(30, map$n %/% 5)) + s(noise)
  estimators <- c("ml", "robust")
  draws <- collect(number, function() {
    mean <- fixed$x1 / 2 + rowSums(parts)
    fixed$y <- sar_simulate(map$W, mean, 0.5, errors = map_errors(map, shape))
    sapply(estimators, simplify = FALSE, function(estimator) {
      fit <- attempt(sar(formula, fixed, map$W, estimator = estimator, row_sums = FALSE))
      if (is.null(fit)) return(rep(NA, 7))
      bands <- smooth_terms(fit, fixed[rows, ], terms = c("s(x2)", "s(east,north)"))
      c(
        judged(fit, c(rho = 0.5, x1 = 0.5)), colMeans(matrix(holds(bands, c(centred)), ncol = 2)),
        holds(impacts(fit, variables = "x2")[3, ], total),
        anova(fit)["s(noise)", "Pr(>Chisq)"] <= 0.05
      )
    })
  })
  do.call(rbind, lapply(estimators, function(estimator) {
    rates <- percent(draws[[estimator]][, -(1:3)])
    names(rates) <- c("band_curve", "band_surface", "cover_impact", "size")
    cbind(estimator, summarised(draws[[estimator]][, 1:3], 1), t(rates))
  }))
}

cells <- grid(
  map = c("North Carolina", "New York", "Boston"), errors = c("skewed", "unequal")
)
studies <- list(surface = surface_study)
run_studies("smooths", studies, function(name) cells, function(study, cell, number) {
  study(maps[[cell$map]], cell$errors, number)
}, first = 2000)

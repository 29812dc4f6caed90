# Limited outcomes in panels on real maps, and the tests of their residuals.
source("inst/validation/common.R")
source("inst/validation/maps.R")
source("inst/validation/families.R")

# What a design adds to the call of sar(), or changes in it.
designs <- list(
  "two-way effects" = list(effects = ~ id + year),
  "serial errors" = list(effects = ~ id + year),
  "serial errors unclustered" = list(effects = ~ id + year, se = "observed"),
  random = list(random = TRUE),
  smooth = list(formula = y ~ x + s(v), effects = ~id),
  "two matrices" = list(effects = ~id),
  "shared shocks" = list(effects = ~id, cluster = ~zone),
  suppressed = list(formula = pmax(y, 4) ~ x, effects = ~id, censor = c(4, Inf))
)

# The effects are skewed and cluster on the map. Unless they are random, they also move x.
unit_effects <- function(map, design) {
  if (design == "random") return(0.7 * rnorm(map$n))
  0.6 * sar_simulate(map$W, rho = 0.6, errors = draw_errors(map$n, "skewed"))
}

# Errors of variance one, in a column for each period.
panel_errors <- function(map, design, periods, zones) {
  errors <- matrix(rnorm(map$n * periods), map$n)
  if (startsWith(design, "serial")) {
    for (year in 2:periods) errors[, year] <- 0.7 * errors[, year - 1] + sqrt(0.51) * errors[, year]
  }
  if (design != "shared shocks") return(errors)
  errors + 0.5 * matrix(rnorm(max(zones) * periods), ncol = periods)[zones, ]
}

# The `data`, their weights `W`, the `truth` and the true `impacts` of x, with rho = 0.4 in all.
panel_sampler <- function(map, cell) {
  outcome <- outcomes[[cell$outcome]]
  periods <- cell$periods
  near <- as.matrix(map$W)
  far <- if (cell$design == "two matrices") {
    weights_knn(matrix(runif(2 * map$n), map$n), 4, ids = map$W$ids)
  }
  feedback <- if (is.null(far)) 0.4 * near else 0.25 * near + 0.15 * as.matrix(far)
  inverse <- solve(diag(map$n) - feedback)
  zones <- as.integer(factor(paste(cut(map$places$east, 10), cut(map$places$north, 3))))
  squares <- rowSums(inverse^2)
  if (cell$design == "shared shocks") squares <- squares + colSums(rowsum(t(inverse), zones)^2) / 4
  slope <- 0.7 * outcome$sd
  function(errors = panel_errors(map, cell$design, periods, zones)) {
    effects <- unit_effects(map, cell$design)
    x <- panel_errors(map, sub("shared shocks", "", cell$design), periods) +
      (cell$design != "random") * effects / 2
    v <- runif(length(x))
    trend <- 0.6 * outcome$intercept + slope * x +
      outcome$sd * (effects + (cell$design == "smooth") * sin(2 * pi * v) / 2)
    means <- c(inverse %*% trend)
    z <- means + outcome$sd * c(inverse %*% errors)
    data <- data.frame(
      id = map$W$ids, year = rep(seq_len(periods), each = map$n), x = c(x), v, zone = zones
    )
    data$y <- outcome$seen(z)
    latent <- slope * cbind(rep(diag(inverse), periods), rowSums(inverse))
    list(
      data = data, W = if (is.null(far)) map$W else weights_set(near = map$W, far = far),
      truth = c(if (is.null(far)) c(rho = 0.4) else c(rho.near = 0.25), x = slope),
      impacts = true_impacts(outcome, latent, means, outcome$sd * sqrt(squares), z)
    )
  }
}

panel_fit <- function(drawn, cell, ...) {
  arguments <- list(
    formula = y ~ x, data = drawn$data, W = drawn$W, id = "id", time = "year",
    family = outcomes[[cell$outcome]]$family
  )
  attempt(do.call(sar, modifyList(arguments, c(designs[[cell$design]], list(...)))))
}

coverage <- function(map, cell, number) {
  set.seed(number)
  draw <- panel_sampler(map, cell)
  draws <- monte_carlo(number, function() {
    drawn <- draw()
    fit <- panel_fit(drawn, cell)
    if (is.null(fit)) return(rep(NA, 9))
    table <- utils::tail(impacts(fit, variables = "x"), 3)
    c(
      judged(fit, drawn$truth), holds(table, drawn$impacts), diff(c(confint(fit, 1))),
      diff(c(confint(fit, "x"))) / drawn$truth[["x"]], coef(fit)[["x"]] / drawn$truth[["x"]]
    )
  })
  rates <- percent(draws[, 4:6])
  medians <- apply(draws[, 7:9], 2, median, na.rm = TRUE)
  cbind(
    summarised(draws[, 1:3], 1), direct = rates[1], indirect = rates[2], total = rates[3],
    width = medians[1], slope_width = medians[2], slope_ratio = medians[3]
  )
}

# Each test under the model, and under what it is meant to find: errors with a lambda of 0.5, errors
# with a serial correlation of 0.7, a fifth of the counts set to zero, or a latent variance that
# falls with the mean.
tests <- function(map, cell, number) {
  draw <- panel_sampler(map, cell)
  p_values <- function(drawn, table = spatial_tests) {
    fit <- panel_fit(drawn, cell)
    if (is.null(fit)) c(NA, NA) else utils::tail(table(fit)$p.value, 2)
  }
  of_summary <- function(fit) summary(fit)$tests
  with_counts <- function(change) {
    drawn <- draw()
    drawn$data$y <- change(drawn$data$y)
    p_values(drawn, of_summary)
  }
  draws <- collect(number, function() {
    errors <- matrix(rnorm(map$n * cell$periods), map$n)
    is_count <- cell$outcome == "poisson"
    size <- c(p_values(draw()), if (is_count) p_values(draw(), of_summary))
    power <- c(
      p_values(draw(sar_simulate(map$W, rho = 0.5, errors = errors)))[1],
      p_values(draw(panel_errors(map, "serial", cell$periods)))[2],
      if (is_count) with_counts(function(y) y * (runif(length(y)) > 0.2))[1],
      if (is_count) with_counts(function(y) rnbinom(length(y), size = y / 3 + 1e-9, mu = y))[2]
    )
    list(size = size <= 0.05, power = power <= 0.05)
  })
  names <- c("LM error", "Serial correlation", "Excess zeros", "Dispersion")
  data.frame(test = names[seq_len(ncol(draws$size))], lapply(draws, percent))
}

cells_of <- function(name) {
  cell <- function(outcome, periods, design = "two-way effects", map = "North Carolina") {
    grid(outcome = outcome, design = design, map = map, periods = periods)
  }
  if (name == "tests") return(cell(c("probit", "poisson"), 6, map = "Columbus"))
  rbind(
    cell(c("probit", "poisson"), c(3, 6)), cell(c("probit", "poisson"), 20, map = "Columbus"),
    cell("poisson", 6, c("serial errors", "serial errors unclustered")),
    cell(c("ordered", "tobit", "binomial"), 3), cell("probit", 3, map = "Baltimore"),
    cell("probit", 3, c("random", "smooth")),
    cell("poisson", 3, c("two matrices", "shared shocks", "suppressed"))
  )
}

studies <- list(coverage = coverage, tests = tests)
run_studies("latent-panels", studies, cells_of, first = 19000, function(study, cell, number) {
  study(maps[[cell$map]], cell, number)
})

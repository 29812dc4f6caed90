# Binary, ordered, censored and count outcomes, and missing responses, on real maps.
source("inst/validation/common.R")
source("inst/validation/maps.R")
source("inst/validation/families.R")

# The slopes are 0.7 and -0.35 times the scale of the errors.
design_of <- function(map, cell) {
  outcome <- outcomes[[cell$outcome]]
  slopes <- outcome$sd * c(x1 = 0.7, x2 = -0.35)
  is_lag <- cell$model == "sar"
  inverse <- solve(diag(map$n) - cell$rho * as.matrix(map$W))
  spread <- if (is_lag) inverse else diag(map$n)
  trend <-
    outcome$intercept * (1 - is_lag * cell$rho) + as.matrix(map$data[names(slopes)]) %*% slopes
  mean <- drop(spread %*% trend)
  spreads <- cbind(diag(spread), rowSums(spread))
  deviations <- outcome$sd * sqrt(rowSums(inverse^2))
  c(outcome, list(
    truth = c(setNames(cell$rho, if (is_lag) "rho" else "lambda"), slopes),
    impacts = function(z) true_impacts(outcome, slopes[[1]] * spreads, mean, deviations, z),
    draw = function(errors) mean + outcome$sd * drop(inverse %*% map_errors(map, errors))
  ))
}

coverage <- function(map, cell, number) {
  design <- design_of(map, cell)
  draws <- monte_carlo(number, function() {
    data <- map$data
    z <- design$draw(cell$errors)
    data$y <- design$seen(z)
    truth <- design$impacts(z)
    fit <- attempt(match.fun(cell$model)(
      y ~ x1 + x2, data, map$W, family = design$family, missing_response = "keep",
      estimator = "ml", se = cell$se
    ))
    if (is.null(fit)) return(rep(NA, 10))
    table <- impacts(fit)
    table <- utils::tail(table[table$term == "x1", ], 3)
    c(
      judged(fit, design$truth), holds(table, truth), diff(c(confint(fit, 1))),
      (table$conf.high[3] - table$conf.low[3]) / truth[3],
      table$estimate[3] / truth[3]
    )
  })
  rates <- percent(draws[, 5:7])
  cbind(
    summarised(draws[, 1:4], 1), direct = rates[1],
    indirect = if (cell$model == "sar") rates[2] else NA,
    total = rates[3], width = median(draws[, 8], na.rm = TRUE),
    total_width = median(draws[, 9], na.rm = TRUE), total_ratio = median(draws[, 10], na.rm = TRUE)
  )
}

# The tests of a glm, and the likelihood-ratio test, at rho = 0 and at the cell's rho.
tests <- function(map, cell, number) {
  designs <- lapply(
    c(size = 0, power = cell$rho), function(rho) design_of(map, replace(cell, "rho", rho))
  )
  family <- if (cell$outcome == "poisson") poisson() else binomial("probit")
  draws <- collect(number, function() {
    lapply(designs, function(design) {
      data <- map$data
      data$y <- design$seen(design$draw(cell$errors))
      fit <- attempt(sar(y ~ x1 + x2, data, map$W, family = design$family, se = "observed"))
      p <- spatial_tests(glm(y ~ x1 + x2, family, data), map$W)$p.value
      c(p, if (is.null(fit)) NA else summary(fit)$tests$p.value[1]) <= 0.05
    })
  })
  data.frame(test = c("Moran", "LM error", "LM lag", "LR"), lapply(draws, percent))
}

cells_of <- function(name) {
  cell <- function(map, outcome, model = "sar", rho = 0.5, errors = "normal", se = "robust") {
    cells <- grid(outcome = outcome, model = model, map = map, rho = rho, errors = errors)
    cbind(cells, se = ifelse(cells$outcome == "30% missing", "observed", se))
  }
  usual <- setdiff(names(outcomes), "rare probit")
  if (name == "tests") {
    return(cell(c("Baltimore", "Boston"), c("probit", "poisson"), rho = 0.3)[1:5])
  }
  rbind(
    cell("Baltimore", usual), cell("Baltimore", c("probit", "tobit", "poisson"), rho = 0.8),
    cell("Baltimore", c("probit", "poisson", "30% missing"), "sar_error"),
    cell("New York", "probit"), cell("Boston", c("probit", "rare probit", "ordered", "poisson")),
    cell("Boston", c("probit", "tobit", "poisson", "30% missing"), errors = "unequal"),
    cell("elect80", "probit"),
    cell("Boston", c("probit", "tobit", "poisson"), errors = "unequal", se = "observed")
  )
}

studies <- list(coverage = coverage, tests = tests)
run_studies("outcomes", studies, cells_of, first = 11000, function(study, cell, number) {
  study(maps[[cell$map]], cell, number)
})

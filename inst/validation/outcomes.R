# Binary, ordered, censored and count outcomes, and missing responses, on real maps.
source("inst/validation/common.R")
source("inst/validation/maps.R")

# Each has the `family`, the `intercept` of the latent mean, the scale `sd` of its errors, the
# response that it makes of z, and the slope of E(y) at a latent mean m and standard deviation t.
outcomes <- list(
  probit = list(family = "probit", intercept = 0, sd = 1, seen = function(z) z > 0,
                slope = function(m, t) dnorm(m / t) / t),
  "rare probit" = list(family = "probit", intercept = -1.5, sd = 1, seen = function(z) z > 0,
                       slope = function(m, t) dnorm(m / t) / t),
  ordered = list(family = "ordered", intercept = 0.5, sd = 1,
                 seen = function(z) findInterval(z, c(0, 1)),
                 slope = function(m, t) dnorm((1 - m) / t) / t),
  tobit = list(family = "tobit", intercept = 0, sd = 1, seen = function(z) pmax(z, 0),
               slope = function(m, t) pnorm(m / t)),
  poisson = list(
    family = "poisson", intercept = 1.5, sd = 0.4, seen = function(z) rpois(length(z), exp(z)),
    slope = function(m, t) exp(m + t^2 / 2)
  ),
  binomial = list(
    family = "probit", intercept = -0.5, sd = 0.4,
    seen = function(z) {
      successes <- rbinom(length(z), 20, pnorm(z))
      cbind(successes, 20 - successes)
    },
    slope = function(m, t) dnorm(m / sqrt(1 + t^2)) / sqrt(1 + t^2)
  ),
  "30% missing" = list(
    family = "gaussian", intercept = 0, sd = 1, slope = function(m, t) 1,
    seen = function(z) replace(z, runif(length(z)) < 0.3, NA)
  )
)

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
  h <- outcome$slope(mean, outcome$sd * sqrt(rowSums(inverse^2)))
  sums <- slopes[[1]] * c(mean(h * diag(spread)), mean(h * rowSums(spread)))
  c(outcome, list(
    truth = c(setNames(cell$rho, if (is_lag) "rho" else "lambda"), slopes),
    impacts = c(sums[1], diff(sums), sums[2]),
    draw = function(errors) mean + outcome$sd * drop(inverse %*% map_errors(map, errors))
  ))
}

coverage <- function(map, cell, number) {
  design <- design_of(map, cell)
  draws <- monte_carlo(number, function() {
    data <- map$data
    data$y <- design$seen(design$draw(cell$errors))
    fit <- attempt(match.fun(cell$model)(
      y ~ x1 + x2, data, map$W, family = design$family, missing_response = "keep"
    ))
    if (is.null(fit)) return(rep(NA, 10))
    table <- impacts(fit)
    table <- utils::tail(table[table$term == "x1", ], 3)
    c(
      judged(fit, design$truth), holds(table, design$impacts), diff(c(confint(fit, 1))),
      (table$conf.high[3] - table$conf.low[3]) / design$impacts[3],
      table$estimate[3] / design$impacts[3]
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
      fit <- attempt(sar(y ~ x1 + x2, data, map$W, family = design$family))
      p <- spatial_tests(glm(y ~ x1 + x2, family, data), map$W)$p.value
      c(p, if (is.null(fit)) NA else summary(fit)$tests$p.value) <= 0.05
    })
  })
  data.frame(test = c("Moran", "LM error", "LM lag", "LR"), lapply(draws, percent))
}

cells_of <- function(name) {
  cell <- function(map, outcome, model = "sar", rho = 0.5, errors = "normal") {
    grid(outcome = outcome, model = model, map = map, rho = rho, errors = errors)
  }
  usual <- setdiff(names(outcomes), "rare probit")
  if (name == "tests") return(cell(c("Baltimore", "Boston"), c("probit", "poisson"), rho = 0.3))
  rbind(
    cell("Baltimore", usual), cell("Baltimore", c("probit", "tobit", "poisson"), rho = 0.8),
    cell("Baltimore", c("probit", "poisson", "30% missing"), "sar_error"),
    cell("New York", "probit"), cell("Boston", c("probit", "rare probit", "ordered", "poisson")),
    cell("Boston", c("probit", "tobit", "poisson", "30% missing"), errors = "unequal"),
    cell("elect80", "probit")
  )
}

studies <- list(coverage = coverage, tests = tests)
run_studies("outcomes", studies, cells_of, first = 11000, function(study, cell, number) {
  study(maps[[cell$map]], cell, number)
})

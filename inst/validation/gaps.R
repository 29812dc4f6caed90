# Incomplete rows on real maps: coverage, and the width beside that of the complete data.
source("inst/validation/common.R")
source("inst/validation/maps.R")

# Which rows are incomplete: any, those in patches of five, or mostly those with a large regressor.
incomplete_rows <- function(map, share, pattern) {
  count <- round(share * map$n)
  if (pattern == "random") return(sample(map$n, count))
  if (pattern == "regressor") return(sample(map$n, count, prob = plogis(2 * map$data$x2)))
  patches <- lapply(sample(map$n, count), function(centre) {
    order((map$places$east - map$places$east[centre])^2 +
            (map$places$north - map$places$north[centre])^2)[1:5]
  })
  unique(unlist(patches))[seq_len(count)]
}

# A fit that is refused, or that had to cut its incomplete rows, has no entry.
interval_draws <- function(fit, truth) {
  fit <- tryCatch(attempt(fit), semisar_error_cut = function(error) NULL)
  if (is.null(fit) || fit$frame$dropped[["missing"]] > 0) return(rep(NA, 4))
  limits <- confint(fit, names(truth))
  inside <- limits[, 1] <= truth & truth <= limits[, 2]
  c(mean(limits[1, ]) - truth[[1]], inside, diff(limits[1, ]))
}

compared <- function(draws) {
  data.frame(
    bias = mean(draws[, 1], na.rm = TRUE), cover_spatial = percent(draws)[[2]],
    cover_slope = percent(draws)[[3]],
    width = median(draws[, 4], na.rm = TRUE) / median(draws[, 5], na.rm = TRUE),
    refused = 100 * mean(is.na(draws[, 1]))
  )
}

# `models` have a function that makes the `data`, one to `fit` them, and the `truth`. `holed` makes
# some rows incomplete. The complete data are fitted in a fifth of the samples.
gap_study <- function(models, number, holed) {
  draws <- collect(number, function() {
    lapply(models, function(model) {
      data <- model$data()
      whole <- if (runif(1) < 0.2) interval_draws(model$fit(data), model$truth)[4] else NA
      c(interval_draws(model$fit(holed(data)), model$truth), whole)
    })
  })
  cbind(model = names(models), do.call(rbind, lapply(unname(draws), compared)))
}

# Half of the incomplete rows lack the response and half a regressor, or all lack the response.
sections_study <- function(map, cell, number) {
  formula <- y ~ x1 + x2
  model <- function(fitter, truth, ..., mean = map$data$x1 - map$data$x2 / 2) {
    list(
      data = function() with_response(map, mean, ..., errors = map_errors(map, "unequal")),
      fit = function(data) fitter(formula, data, map$W), truth = truth
    )
  }
  models <- list(
    SAR = model(sar, c(rho = 0.5, x1 = 1), rho = 0.5),
    SDM = model(sdm, c(rho = 0.5, x1 = 1), rho = 0.5),
    SEM = model(sar_error, c(lambda = 0.5, x1 = 1), lambda = 0.5),
    nonlinear = model(sar_nonlinear, c("average slope of f" = 0.5, x1 = 1), rho = 0.5),
    varying = model(
      function(formula, ...) sar_varying(y ~ x1, ..., varying = ~x2, index = ~u),
      c(rho = 0.5, x1 = 1), rho = 0.5
    )
  )
  if (cell$pattern != "random" || cell$map != "Boston") models <- models[1:3]
  gap_study(models, number, function(data) {
    rows <- incomplete_rows(map, cell$share, cell$pattern)
    lacks_regressor <- cell$lacking == "either" & seq_along(rows) %% 2 == 0
    data$y[rows[!lacks_regressor]] <- data$x1[rows[lacks_regressor]] <- NA
    data
  })
}

# Six periods. The incomplete rows lack the response, a regressor, or the whole row.
panels_study <- function(map, cell, number) {
  long <- function(tau) {
    effects <- rnorm(map$n)
    y <- effects
    do.call(rbind, lapply(-4:6, function(year) {
      x <- rnorm(map$n)
      y <<- sar_simulate(map$W, effects + x + tau * y, 0.4, errors = map_errors(map, "unequal"))
      data.frame(id = map$W$ids, year, x, y)
    })[-(1:5)])
  }
  model <- function(truth, tau = 0, ...) {
    list(
      data = function() long(tau), truth = truth,
      fit = function(data) sar(y ~ x, data, map$W, id = "id", time = "year", ...)
    )
  }
  models <- list(
    "two-way" = model(c(rho = 0.4, x = 1), effects = ~ id + year),
    random = model(c(rho = 0.4, x = 1), random = TRUE),
    dynamic = model(c(tau = 0.3, x = 1), 0.3, effects = ~id, dynamic = "time")
  )
  gap_study(models, number, function(data) {
    rows <- sample(nrow(data), cell$share * nrow(data))
    kinds <- seq_along(rows) %% 3
    data$y[rows[kinds == 0]] <- data$x[rows[kinds == 1]] <- NA
    data[-rows[kinds == 2], ]
  })
}

# With 30% of its rows incomplete, Boston has only the random pattern.
shares <- c(0.1, 0.3)
cells <- list(
  sections = rbind(
    grid(
      map = c("North Carolina", "Boston"), share = shares,
      pattern = c("random", "patches", "regressor"), lacking = "either"
    )[1:10, ],
    grid(map = "Baltimore", share = shares, pattern = "random", lacking = "response"),
    grid(map = "elect80", share = 0.3, pattern = "random", lacking = c("either", "response"))
  ),
  panels = grid(map = "Columbus", share = shares)
)
studies <- list(sections = sections_study, panels = panels_study)
run_studies("gaps", studies, function(name) cells[[name]], function(study, cell, number) {
  study(maps[[cell$map]], cell, number)
}, first = 9000)

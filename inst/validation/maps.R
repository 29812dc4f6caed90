# The real maps of the studies, and how fits on them are judged. Each has weights, a real response
# `y`, real regressors `x1`, `x2`, ... and its east-west coordinate `u`, scaled to [0, 1]. `places`
# holds both coordinates, each scaled so.

from_spdata <- function(name) {
  place <- new.env()
  suppressMessages(utils::data(list = name, package = "spData", envir = place))
  place
}

new_map <- function(W, formula, data, coords) {
  variables <- scale(model.frame(formula, data))
  colnames(variables) <- c("y", paste0("x", seq_len(ncol(variables) - 1)))
  places <- lapply(list(east = coords[, 1], north = coords[, 2]), function(values) {
    (values - min(values)) / diff(range(values))
  })
  data <- data.frame(variables, u = places$east, row.names = NULL)
  formula <- reformulate(colnames(variables)[-1], "y")
  fit <- suppressMessages(sar(formula, data, W, estimator = "ml", row_sums = FALSE))
  list(
    W = as_weights(W), data = data, places = places, formula = formula, fit = fit, n = nrow(data)
  )
}

house_map <- function(units) {
  data <- from_spdata("house")
  component <- spdep::n.comp.nb(data$LO_nb)$comp.id
  kept <- component <= which(cumsum(tabulate(component)) >= units)[1]
  sales <- as.data.frame(data$house)[kept, ]
  W <- as_weights(as_weights(data$LO_nb)$matrix[kept, kept])
  new_map(W, log(price) ~ age + log(TLA) + log(lotsize), sales, sales[c("long", "lat")])
}

maps <- list(
  Columbus = with(from_spdata("columbus"), new_map(
    col.gal.nb, CRIME ~ INC + HOVAL, columbus, columbus[c("X", "Y")]
  )),
  "North Carolina" = local({
    counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
    W <- weights_contiguity(counties)
    formula <- sqrt((SID74 + 0.5) / BIR74) ~ I(NWBIR74 / BIR74) + log(BIR74)
    new_map(W, formula, sf::st_drop_geometry(counties), W$coords)
  }),
  Baltimore = with(from_spdata("baltimore"), new_map(
    weights_knn(baltimore[c("X", "Y")], 5), log(PRICE) ~ NROOM + log(SQFT) + AGE, baltimore,
    baltimore[c("X", "Y")]
  )),
  # These weights are binary and scaled as a whole, so their rows have unequal sums.
  "New York" = with(from_spdata("nydata"), new_map(
    as_weights(listw_NY, "spectral"), Z ~ PCTAGE65P + PCTOWNHOME + PEXPOSURE, nydata,
    nydata[c("X", "Y")]
  )),
  Boston = with(from_spdata("boston"), new_map(
    boston.soi, log(CMEDV) ~ log(LSTAT) + RM + CRIM + log(DIS) + PTRATIO, boston.c,
    boston.c[c("LON", "LAT")]
  )),
  # The first whole components, with about 3,000 of the 25,357 sales.
  house = house_map(3000),
  elect80 = with(from_spdata("elect80"), new_map(
    e80_queen, log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income),
    as.data.frame(elect80), as.data.frame(elect80)[c("long", "lat")]
  ))
)

# Errors of variance 1 on average. Unequal ones are normal, and each has the size of its unit's
# residual in the SAR for the real response.
map_errors <- function(map, shape) {
  if (shape != "unequal") return(draw_errors(map$n, shape))
  rnorm(map$n) * abs(map$fit$residuals) / sigma(map$fit)
}

with_response <- function(map, ...) replace(map$data, "y", list(sar_simulate(map$W, ...)))

# Judging fits -------------------------------------------------------------------------------------

# A fit that is refused, for want of a root or a maximum, gives NULL.
attempt <- function(fit) tryCatch(fit, semisar_error_fit = function(error) NULL)

# The errors in the first parameter of `truth`, and which intervals cover.
judged <- function(fit, truth) {
  if (is.null(fit)) return(rep(NA, 1 + length(truth)))
  c(coef(fit)[[names(truth)[1]]] - truth[[1]], covers(fit, truth))
}

# A row of results from a matrix of judged(), whose first `spatial` parameters are rho or lambda.
summarised <- function(draws, spatial) {
  coverage <- 100 * colMeans(draws[, -1, drop = FALSE], na.rm = TRUE)
  worst <- function(rates) if (length(rates) > 0) rates[[which.max(abs(rates - 95))]] else NA
  bias <- mean(draws[, 1], na.rm = TRUE) / sd(draws[, 1], na.rm = TRUE)
  data.frame(
    bias = if (spatial > 0) bias else NA, cover_spatial = worst(coverage[seq_len(spatial)]),
    cover_slope = worst(coverage[seq_along(coverage) > spatial]),
    refused = 100 * mean(is.na(draws[, 1]))
  )
}

# one() returns a named list of vectors. This returns the list of their matrices over the samples.
collect <- function(cell, one) {
  draws <- monte_carlo(cell, one)
  sapply(colnames(draws), function(name) do.call(rbind, draws[, name]), simplify = FALSE)
}

percent <- function(draws) 100 * colMeans(draws, na.rm = TRUE)

# A band's mean squared error, its median width, and whether it holds the truth at each point.
band_draws <- function(band, truth) {
  if (is.null(band)) return(rep(NA, length(truth) + 2))
  width <- median(band$conf.high - band$conf.low)
  c(mean((band$estimate - truth)^2), width, holds(band, truth))
}

band_summary <- function(draws) {
  rates <- percent(draws[, -(1:2), drop = FALSE])
  data.frame(
    rmse = sqrt(mean(draws[, 1], na.rm = TRUE)), band_mean = mean(rates), band_worst = min(rates),
    width = median(draws[, 2], na.rm = TRUE)
  )
}

# Such a fit has no impacts.
is_unstable <- function(fit) {
  if (is.null(fit)) return(NA)
  tryCatch(is.null(semisar:::stable_slopes(fit)), semisar_error_range = function(error) TRUE)
}

# A bend that shrinks with the root of n, to keep power in view.
bent <- function(map) function(v) 0.5 * v - min(0.45, 5 / sqrt(map$n)) * sqrt(1 + v^2)

# Whether the summary's test of linearity rejects at 5%.
finds_curve <- function(fit) {
  tests <- if (!is.null(fit)) summary(fit)$tests
  c(tests$p.value[grep("Score test of linearity", tests$test)] <= 0.05, NA)[1]
}

holds <- function(band, truth) band$conf.low <= truth & truth <= band$conf.high

samples_on <- function(map) as.integer(Sys.getenv("SAMPLES", if (map$n < 3000) "500" else "200"))

# Runs the studies that the command line names, or all, and returns their names. Each cell has a
# number of its own.
run_studies <- function(prefix, studies, cells_of, run, first = 0, numbers = seq_along(studies)) {
  chosen <- commandArgs(trailingOnly = TRUE)
  if (length(chosen) == 0) chosen <- names(studies)
  for (name in chosen) {
    run_study(paste0(prefix, "-", name), cells_of(name), function(cell, row) {
      number <- first + 100 * numbers[match(name, names(studies))] + as.integer(rownames(cell))
      samples <<- samples_on(maps[[cell$map]])
      cbind(n = maps[[cell$map]]$n, samples, run(studies[[name]], cell, number))
    })
  }
  invisible(chosen)
}

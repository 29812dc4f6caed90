# The simulated panels of the studies.

slopes <- c(x1 = 0.5, x2 = -0.25)

# A long table. Each regressor is the map's real one plus a process over time. The units' effects
# are related to x1 unless they are `random`, and the periods have effects too. Serial errors have
# a correlation of 0.6 between periods, and the unequal variances of map_errors(). `errors` is a
# table of units by periods to use in their place, and `more` one to add to the mean.
long_table <- function(map, periods, rho = 0, lambda = 0, f = NULL, tau = 0, eta = 0, wave = 0,
                       serial = FALSE, random = FALSE, errors = NULL, more = 0) {
  n <- map$n
  process <- function(draw, memory) {
    step <- function(last, period) memory * last + sqrt(1 - memory^2) * draw()
    do.call(cbind, Reduce(step, seq_len(periods), draw(), accumulate = TRUE)[-1])
  }
  x <- lapply(map$data[names(slopes)], function(level) level + process(function() rnorm(n), 0.5))
  u <- matrix(runif(n * periods), n)
  e <- process(function() map_errors(map, if (serial) "unequal" else "normal"), 0.6 * serial)
  if (!is.null(errors)) e <- errors
  unit <- rnorm(n)
  fixed <- if (random) 0 else outer(unit + map$data$x1, rnorm(periods) / 2, "+")
  shocks <- sar_simulate(map$W, lambda = lambda, errors = e + random * unit) + fixed +
    slopes[1] * x$x1 + slopes[2] * x$x2 + wave * (sin(2 * pi * u) + x$x2 * u^2) / 2
  y <- sar_simulate(map$W, rho = rho, f = f, errors = shocks + more)
  if (tau != 0 || eta != 0) {
    w <- as.matrix(map$W)
    carry <- solve(diag(n) - rho * w, tau * diag(n) + eta * w)
    y[, 1] <- y[, 1] / (1 - tau)
    for (period in 2:periods) y[, period] <- y[, period] + carry %*% y[, period - 1]
  }
  columns <- lapply(c(x, list(u = u, y = y)), as.vector)
  structure(
    data.frame(id = map$W$ids, t = rep(seq_len(periods), each = n), columns), level = mean(fixed)
  )
}

fit_long <- function(model, map, data, ..., effects = ~ id + t, W = map$W) {
  attempt(model(y ~ x1 + x2, data, W, id = "id", time = "t", effects = effects, ...))
}

# one() gives a named list of judged(). `spatial` counts the parameters before the slopes in each.
rows_of <- function(number, one, spatial) {
  draws <- collect(number, one)
  cbind(fit = names(draws), do.call(rbind, unname(Map(summarised, draws, spatial))))
}

# A row for each of the named results of measured().
measured_rows <- function(number, one) {
  draws <- collect(number, one)
  do.call(rbind, lapply(names(draws), function(fit) {
    own <- draws[[fit]]
    spatial <- max(own[, 2], 0, na.rm = TRUE)
    cbind(fit, summarised(own[, -(1:2)], spatial), width = median(own[, 1], na.rm = TRUE))
  }))
}

# The width of the first interval, the number of parameters that are no slopes, and judged().
measured <- function(fit, truth) {
  width <- if (is.null(fit)) NA else diff(c(confint(fit, names(truth)[1])))
  c(width, sum(names(truth) %in% c("rho", "lambda", "tau", "eta")), judged(fit, truth))
}

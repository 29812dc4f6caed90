#' Moran's I, for the whole map and for each unit
#'
#' `moran_test()` asks whether neighbours have like values, and `local_moran()` where they do. The
#' statistics are those of spdep. A unit whose value is missing is cut from `W`, and an island gets
#' no local p-value.
#'
#' The global p-value is for positive autocorrelation; for a fit it is that of [spatial_tests()]. A
#' local one is two-sided, and is adjusted for false discoveries. It is never below 2 / (`B` + 1),
#' so a small cluster on a large map needs a larger `B`.
#'
#' @param x A numeric vector with a value for each unit, or a fit from [lm()] or this package, which
#'   stands for its residuals. For `plot()`, a result.
#' @param W Spatial weights, or anything that [as_weights()] takes. Our fits have their own.
#' @param B A whole number of permutations, or 0 for the normal approximation.
#' @param id The id of each value of `x`, if those are not in the order of `W`. For an `lm`, the
#'   name of that column.
#' @param adjust A string: a method of [p.adjust()].
#' @param alpha A number: the largest adjusted p-value of a unit in a cluster.
#' @param map,... For `plot()`, as in [plot.semisar_impacts()].
#' @return `moran_test()` returns an `htest`, whose `estimate` has Moran's I and, where they are
#'   known, its expectation and variance. `plot()` draws the Moran scatter.
#'
#'   `local_moran()` returns a data frame with a row for each value, and the columns `id`,
#'   `statistic`, `p.value`, `p.adjusted` and `cluster`. That is a factor: `"high-low"` is a high
#'   value among low ones. `plot()` draws the map of clusters.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' test <- moran_test(log(boston.c$CMEDV), boston.soi)
#' test
#' plot(test)
#' plot(local_moran(log(boston.c$CMEDV), boston.soi), map = boston.c[c("LON", "LAT")])
#' @export
moran_test <- function(x, W = NULL, B = 999, id = NULL) {
  name <- deparse1(substitute(x))
  count <- check_count(B, 0, 1e7)
  sample <- moran_sample(x, W, id)
  z <- sample$z
  w <- sample$weights$matrix
  lagged <- lag_by(w, z)
  linked <- sum(neighbour_counts(w) > 0)
  scale <- linked / (sum(w@x) * sum(z^2))
  observed <- c("Moran's I" = scale * sum(z * lagged))
  test <- if (is_any_fit(x)) residual_moran(x, W, id, observed)
  if (is.null(test)) {
    moments <- randomised_moments(w, z, linked)
    deviate <- c(z = unname((observed - moments[1]) / sqrt(moments[2])))
    test <- list(
      statistic = deviate, p.value = stats::pnorm(unname(deviate), lower.tail = FALSE),
      estimate = c(observed, moments), method = "Moran's I, by its normal approximation"
    )
    if (count > 0) {
      replicates <- scale * core(cpp_permuted_moran(w, z, count, random_seed()))
      test[c("parameter", "p.value", "method")] <- list(
        c(B = count), (1 + sum(replicates >= observed - 1e-12)) / (count + 1),
        "Moran's I, by permutation"
      )
    }
  }
  structure(
    c(test, list(
      alternative = "neighbours are alike", data.name = name,
      points = data.frame(value = z + sample$centre, lag = lag_by(w, z + sample$centre))
    )),
    class = c("semisar_moran", "htest")
  )
}

#' @rdname moran_test
#' @export
local_moran <- function(x, W = NULL, B = 999, id = NULL, adjust = "BH", alpha = 0.05) {
  count <- check_count(B, 0, 1e6)
  if (!is_string(adjust) || !adjust %in% stats::p.adjust.methods) {
    refuse_argument("adjust", paste("one of", listing(stats::p.adjust.methods, "\"", 8)), adjust)
  }
  check_level(alpha, usual = 0.05)
  sample <- moran_sample(x, W, id)
  z <- sample$z
  w <- sample$weights$matrix
  lagged <- lag_by(w, z)
  neighbours <- neighbour_counts(w)
  check_memory(as.double(count) * max(neighbours), 3, "The draws", "Lower `B`.")
  p <- if (count == 0) {
    conditional_p_values(w, z, lagged)
  } else {
    counts <- core(cpp_permuted_lags(w, z, count, random_seed()))
    pmin(2 * (1 + pmin(counts[, 1], counts[, 2])) / (count + 1), 1)
  }
  p[neighbours == 0] <- NA
  adjusted <- stats::p.adjust(p, adjust)
  kinds <- ifelse(adjusted > alpha, 5, 1 + (z <= 0) + 2 * ((z > 0) != (lagged > 0)))
  table <- data.frame(
    statistic = z * lagged / mean(z^2), p.value = p, p.adjusted = adjusted,
    cluster = factor(names(cluster_colours)[kinds], names(cluster_colours))
  )
  rows <- match(seq_along(sample$map$ids), sample$rows)
  structure(
    cbind(id = sample$map$ids, table[rows, ]), row.names = seq_along(rows),
    class = c("semisar_local_moran", "data.frame"), map = sample$map
  )
}

is_any_fit <- function(x) inherits(x, c("lm", "semisar_fit"))

# The known values less their `centre`, as `z`, with their `weights` and their `rows` among all. The
# `map` is that of all, as fit_map() gives it.
moran_sample <- function(x, W, id) {
  if (is.null(W) && !inherits(x, "semisar_fit")) {
    abort("argument", "`W` is missing. Give the spatial weights after the values.")
  }
  given <- if (is_any_fit(x)) fit_residuals_on(x, W, id) else values_on(x, W, id)
  rows <- which(!is.na(given$values))
  values <- given$values[rows]
  if (length(rows) < 4 || !all(is.finite(values)) || min(values) == max(values)) {
    abort("data", "Moran's I needs at least four finite values that differ. Check `x`.")
  }
  weights <- given$weights
  map <- list(ids = weights$ids, places = weights$coords, longlat = weights$longlat)
  if (length(rows) < length(given$values)) {
    lost <- counted(length(given$values) - length(rows), "unit")
    inform("dropped", "Dropped ", lost, " with missing values from W.")
    weights <- select_units(weights, rows)
  }
  list(z = values - mean(values), centre = mean(values), weights = weights, rows = rows, map = map)
}

values_on <- function(x, W, id) {
  values <- if (is.atomic(x) && !is.factor(x)) plain_numbers(x)
  if (!(is.numeric(values) || is.logical(values)) || NCOL(values) != 1) {
    refuse_argument("x", "one numeric variable, or a fit", x)
  }
  list(values = as.double(values), weights = weights_of_rows(W, x, id))
}

fit_residuals_on <- function(fit, W, id) {
  if (inherits(fit, "lm")) {
    values <- stats::na.omit(stats::residuals(fit, "pearson"))
    weights <- weights_for_lm(as_weights(W), fit, stats::model.frame(fit), id)
    return(list(values = as.double(values), weights = weights))
  }
  fit <- check_fit(fit)
  frame <- fit$frame
  if (!is.null(id)) frame$id <- id
  list(
    values = unname(equation_residuals(fit, standard_residuals(fit))),
    weights = if (is.null(W)) frame$weights else weights_for_fit(W, frame)
  )
}

# The fields of the test of a fit's residuals, or NULL if spatial_tests() has none.
residual_moran <- function(fit, W, id, observed) {
  table <- suppressMessages(spatial_tests(fit, W, id))
  row <- grep("Moran|LM error: residuals|Anselin", table$test)[1]
  if (is.na(row)) return(NULL)
  moments <- attr(table, "moran")
  if (!is.null(moments)) names(moments) <- c("Moran's I", "Expectation", "Variance")
  list(
    statistic = stats::setNames(table$statistic[row], if (is.na(table$df[row])) "z" else "LM"),
    p.value = table$p.value[row], estimate = if (is.null(moments)) observed else moments,
    method = "Moran's I of the residuals"
  )
}

# Over all orders of the values (Cliff and Ord 1981). `n` counts the units that have neighbours.
randomised_moments <- function(w, z, n) {
  both <- w + Matrix::t(w)
  s0 <- sum(w@x)
  s1 <- sum(both@x^2) / 2
  s2 <- sum(Matrix::rowSums(both)^2)
  kurtosis <- mean(z^4) / mean(z^2)^2
  n <- as.double(n)
  second <- n * (s1 * (n^2 - 3 * n + 3) - n * s2 + 3 * s0^2) -
    kurtosis * (s1 * (n^2 - n) - 2 * n * s2 + 6 * s0^2)
  c(Expectation = -1 / (n - 1), Variance = second / (prod(n - 1:3) * s0^2) - 1 / (n - 1)^2)
}

# From the mean and the variance of each unit's lag over the orders of the other units' values.
conditional_p_values <- function(w, z, lagged) {
  own <- Matrix::diag(w)
  sums <- Matrix::rowSums(w) - own
  others <- length(z) - 1
  mean <- -z / others
  variance <- ((sum(z^2) - z^2) / others - mean^2) *
    (others * (Matrix::rowSums(w^2) - own^2) - sums^2) / (others - 1)
  deviates <- (lagged - own * z - sums * mean) / sqrt(pmax(variance, 0))
  2 * stats::pnorm(-abs(replace(deviates, !is.finite(deviates), 0)))
}

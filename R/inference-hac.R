# How the errors of a moment estimator may depend on each other.

# What src/bindings/dependence.h reads, or NULL for errors of one variance and for plain clusters.
# For a kernel, the product of two rows' scores has the weight `factor` times `space` at their
# `places` times `time` at their `periods`. `lags` and `df` are for the fit.
error_dependence <- function(model, request) {
  frame <- model$frame
  if (model$se == "hc") return(list())
  if (model$se == "hac") return(spatial_dependence(frame, request))
  if (model$se == "driscoll_kraay") return(period_dependence(frame, request$hac_lags))
  if (model$se == "jackknife" || !is.null(frame[["second_clusters"]])) {
    list(
      jackknife = if (model$se == "jackknife") TRUE, second_clusters = frame[["second_clusters"]]
    )
  }
}

# Effects shrink the squared residuals by the share of the dimensions that they take. Sums over all
# of a unit's periods lose nothing to its effects.
spatial_dependence <- function(frame, request) {
  panel <- frame[["panel"]]
  lags <- if (!is.null(panel)) checked_lags(request$hac_lags, Inf)
  kernel <- c(
    list(
      places = if (is.null(panel)) seq_along(frame$y) else panel$unit,
      space = space_kernel(frame, request), lags = lags,
      factor = if (identical(lags, Inf)) 1 else within_shrinkage(frame)
    ),
    time_kernel(frame, c(lags, Inf)[1])
  )
  if (!is.null(request$hac_cutoff)) return(c(kernel, df = kernel_df(frame, kernel$space)))
  # Bartlett's squared weights over k neighbours in a plane sum to k / 6.
  places <- max(kernel$places)
  if (frame$small_sample) return(c(kernel, df = places / (1 + kernel$space$neighbours / 6)))
  c(kernel, if (!is.null(panel)) c(df = places - 1))
}

# The core allows for what gaps take.
within_shrinkage <- function(frame) {
  rank <- if (absorbs_gaps(frame)) sum(effect_sizes(frame$design) * effect_widths(frame$design))
  count_equations(frame) / max(within_df(frame), count_equations(frame) - rank)
}

# Driscoll and Kraay (1998): all units are one place.
period_dependence <- function(frame, lags) {
  periods <- length(frame$panel$periods)
  default <- if (frame$small_sample) ceiling(1.3 * sqrt(periods)) else floor(periods^0.25)
  lags <- checked_lags(lags, max(min(default, periods - 2), 0))
  if (periods < 3 || lags > periods - 2) {
    abort(
      "data",
      "Driscoll and Kraay's standard errors need at least two more periods than `hac_lags`, ",
      "and at least three. The panel has ", periods, ". Use fewer lags, or `se = \"cluster\"`."
    )
  }
  kernel <- c(
    list(
      places = rep(1L, length(frame$y)), space = diagonal_matrix(1), lags = lags,
      factor = if (frame$small_sample) 1 else periods / (periods - 1)
    ),
    time_kernel(frame, lags)
  )
  c(kernel, df = kernel_df(frame, kernel$time, kernel$factor))
}

checked_lags <- function(hac_lags, default) {
  if (is.null(hac_lags)) return(default)
  if (identical(hac_lags, Inf)) Inf else check_count(hac_lags, 0, 1e6)
}

# Bartlett's weights, which reach zero after `lags` periods.
time_kernel <- function(frame, lags) {
  if (lags == Inf) return(list(periods = rep(1L, length(frame$y)), time = diagonal_matrix(1)))
  panel <- frame$panel
  steps <-
    if (lags == 0) seq_along(panel$periods) else period_steps(panel, panel$time, "`hac_lags`")
  reach <- min(lags, diff(range(steps)))
  check_memory(
    as.double(length(steps)) * reach, 12, "The kernel over time",
    "Lower `hac_lags`, or use `se = \"cluster\"`."
  )
  pairs <- expand.grid(from = seq_along(steps), lag = seq_len(reach))
  pairs$to <- match(steps[pairs$from] + pairs$lag, steps)
  pairs <- pairs[!is.na(pairs$to), ]
  later <- pair_matrix(length(steps), pairs$from, pairs$to, 1 - pairs$lag / (lags + 1))
  list(periods = panel$period, time = later + Matrix::t(later) + diagonal_matrix(length(steps)))
}

# A sparse matrix, or the points or the links and the number of neighbours that define it.
space_kernel <- function(frame, request) {
  place <- frame_places(frame, request$coords)
  if (!is.null(request$hac_cutoff)) {
    return(cutoff_kernel(place, request$hac_cutoff, request$hac_kernel))
  }
  n <- place$count
  default <- if (frame$small_sample) min(3 * sqrt(n), 80, n / 4) else 2 * n^0.25
  hac_neighbours <- c(request$hac_neighbours, min(n - 1, ceiling(default)))[1]
  k <- check_count(hac_neighbours, highest = n - 1)
  if (!is.null(place$coords)) return(list(points = search_points(place) + 0, neighbours = k))
  list(links = links_among_units(frame), neighbours = k)
}

# A kernel's covariance is too small by the share of it that the estimates take, and varies as a
# chi-squared on Satterthwaite's degrees of freedom. The result gives Student's t the 95% critical
# value that follows; equation (6.8). The rule for small samples has already mended the first, and
# gives each coefficient its own degrees of freedom, so that these serve joint tests only.
kernel_df <- function(frame, kernel, factor = 1) {
  n <- nrow(kernel)
  sums <- Matrix::rowSums(kernel)
  kept <- n - sum(sums) / n
  squares <- sum(kernel@x^2) - 2 * sum(sums^2) / n + (sum(sums) / n)^2
  if (kept < 1e-8 * n) return(1)
  if (frame$small_sample) return(max(kept^2 / squares, 1))
  critical <- stats::qt(0.975, kept^2 / squares) / sqrt(factor * kept / n)
  if (critical >= stats::qt(0.975, 1)) return(1)
  gap <- function(log_df) stats::qt(0.975, exp(log_df)) - critical
  exp(stats::uniroot(gap, c(0, 25), tol = 1e-10)$root)
}

kernel_shapes <- list(
  bartlett = function(share) 1 - share, flat_top = function(share) pmin(2 - 2 * share, 1),
  uniform = function(share) 1 + 0 * share
)

cutoff_kernel <- function(place, cutoff, hac_kernel) {
  if (is.null(hac_kernel)) hac_kernel <- "bartlett"
  shape <- kernel_shapes[[check_choice(hac_kernel, names(kernel_shapes))]]
  if (is.null(place$coords)) {
    abort("argument", "`hac_cutoff` is a distance, and `W` has no coordinates. Pass `coords`.")
  }
  n <- nrow(place$coords)
  links <- links_within(place, check_distance(cutoff, place, "hac_cutoff"), what = "hac_cutoff")
  if (length(links$to) == 0 || length(links$to) > 0.5 * n * (n - 1)) {
    warn(
      "distance", if (length(links$to) == 0) "No two units" else "Most pairs of units",
      " lie within `hac_cutoff`, so these standard errors are not to be trusted. It is in ",
      if (place$longlat) "kilometres." else "the units of the coordinates."
    )
  }
  link_matrix(links$counts, links$to, shape(pmin(links$distance / cutoff, 1))) + diagonal_matrix(n)
}

# The `count` of the units, and their `coords` if these are known. `given` has a row for each row of
# the data, or in a panel for each unit of `W`.
frame_places <- function(frame, given) {
  panel <- frame[["panel"]]
  place <- if (is.null(given)) frame$weights else read_coordinates(given, NULL, NULL)
  if (is.null(given) && is.null(panel)) return(c(place, count = length(frame$y)))
  source <- if (is_period_list(panel$source)) panel$source[[1]] else panel$source
  if (is.null(given)) place <- source
  place <- place[c("coords", "longlat")]
  if (!is.null(given) && nrow(place$coords) == nrow(frame$data)) {
    place$coords <- place$coords[data_rows(frame, "unit"), , drop = FALSE]
    if (!is.null(panel)) place$coords <- unit_coordinates(place$coords, panel)
  } else if (!is.null(panel) && NROW(place$coords) == length(source$ids)) {
    units <- match_ids(panel$ids, source$ids)
    place$coords <- if (!anyNA(units)) place$coords[units, , drop = FALSE]
  } else if (!is.null(given)) {
    refuse_argument("coords", paste("a table with", nrow(frame$data), "rows, like `data`"), given)
  }
  c(place, count = if (is.null(panel)) length(frame$y) else length(panel$ids))
}

unit_coordinates <- function(coords, panel) {
  of_units <- coords[match(seq_along(panel$ids), panel$unit), , drop = FALSE]
  if (is_same(c(of_units[panel$unit, ]), c(coords))) return(of_units)
  abort("data", "`coords` must give each unit of a panel one place. Use the same in every period.")
}

# In a panel, two units are linked if they are in any period.
links_among_units <- function(frame) {
  weights <- frame$weights
  if (is.null(frame[["panel"]]) || !is.null(weights[["period"]])) return(one_period(weights)$matrix)
  units <- Matrix::sparseMatrix(seq_along(frame$y), frame$panel$unit, x = 1)
  Matrix::crossprod(units, abs(weights$matrix) %*% units)
}

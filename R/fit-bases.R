# The size of a penalised basis that the user has left to us. It grows until the penalty, and not
# the basis, decides how smooth the curve is; section 8 of vignette("methods").

largest_bases <- c(200, 120) # in one variable, and in two

# `fit_of` fits a model. A larger basis is kept if it fits_better().
with_grown_bases <- function(model, fit_of) {
  kept <- holding_warnings(fit_of(model))
  repeat {
    sizes <- wanted_sizes(kept$value)
    if (length(sizes) == 0) break
    model$frame$design$grown_sizes[names(sizes)] <- sizes
    larger <- tryCatch(
      holding_warnings(fit_of(replace(model, "frame", list(with_smooths(model$frame))))),
      semisar_error_data = function(error) NULL, semisar_error_fit = function(error) NULL
    )
    if (is.null(larger) || !fits_better(larger$value, kept$value)) break
    kept <- larger
  }
  for (condition in kept$warnings) warning(condition)
  kept$value
}

holding_warnings <- function(value) {
  warnings <- list()
  withCallingHandlers(value, semisar_warning = function(condition) {
    warnings[[length(warnings) + 1]] <<- condition
    invokeRestart("muffleWarning")
  })
  list(value = value, warnings = warnings)
}

# Whether the change in the fitted values explains enough of the residuals; equation (8.6). The
# statistic is robust, so that a few large errors cannot pass for a bend.
fits_better <- function(larger, fit) {
  e <- standard_residuals(fit)
  terms <- e * (e - standard_residuals(larger))
  charge <- 4 + max(sum(smooth_df(larger)) - sum(smooth_df(fit)), 0) / 2
  sum(terms) > sqrt(charge * sum(terms^2))
}

# The new sizes of the splines that need more, as a list by their places in the design, or under
# the name "coefficients". The bases leave two thirds of the rows free, and take at most 1.2 GB.
wanted_sizes <- function(fit) {
  frame <- fit$frame
  if (!has_smooths(frame)) return(list())
  design <- frame$design
  rows <- length(frame$y)
  spare <- min((within_df(frame) - sum(frame$estimable)) / 3, 1.5e8 / rows) - ncol(frame$basis)
  shares <- used_shares(fit)
  sizes <- list()
  for (place in which(vapply(design$splines, function(one) isTRUE(one[["grows"]]), NA))) {
    spline <- design$splines[[place]]
    smooths <- Filter(function(smooth) smooth$spline == place, design$smooths)
    size <- spline$object$bs.dim
    points <- spline_points(spline$variables, frame$model)
    wanted <- max(
      if (any(shares[names(smooths)] > 0.75)) 2 * size, 0,
      if (ncol(points) == 1) size_for_residuals(fit, smooths, points[, 1], size)
    )
    if (wanted == 0) next
    wanted <- floor(min(
      wanted, largest_bases[ncol(points)], length(distinct_rows(points)),
      size + spare / length(smooths)
    ))
    if (wanted < 1.25 * size) next
    spare <- spare - (wanted - size) * length(smooths)
    sizes[[if (has_level(spline)) "coefficients" else as.character(place)]] <- wanted
  }
  sizes
}

# For each smooth, the share of its penalised columns that its effective degrees of freedom take.
used_shares <- function(fit) {
  design <- fit$frame$design
  sizes <- lengths(lapply(design$smooths, `[[`, "kept"))
  free <- vapply(design$smooths, function(smooth) {
    sum(smooth$kept <= design$splines[[smooth$spline]]$unpenalised)
  }, integer(1))
  (smooth_df(fit) - free) / pmax(sizes - free, 1)
}

# A basis that is far too small for a curve leaves it in the residuals, and is hardly used. So the
# residuals are summed in bins of the variable, 2, 4 and 8 for each coefficient. If the sums are too
# large for noise, the result is a size that can follow the bins in which that is clearest.
size_for_residuals <- function(fit, smooths, values, size) {
  frame <- fit$frame
  sorted <- order(values)
  ends <- cumsum(rle(values[sorted])$lengths)
  counts <- unique(pmin(size * c(2, 4, 8), length(values) %/% 4))
  if (min(counts) <= size) return(NULL)
  scores <- standardised(frame, standard_residuals(fit))
  deviates <- vapply(Filter(function(smooth) !smooth$lagged, smooths), function(smooth) {
    terms <- (scores * smooth_multiplier(frame, smooth))[sorted]
    running <- cbind(cumsum(terms), cumsum(terms^2))
    vapply(counts, function(count) {
      last <- ends[unique(findInterval(seq_len(count) * length(values) / count, ends))]
      sums <- diff(rbind(0, running[last, , drop = FALSE]))
      sums <- sums[sums[, 2] > 1e-10 * max(sums[, 2]), , drop = FALSE]
      left <- max(nrow(sums) - smooth_df(fit)[[smooth$label]], 1)
      (sum(sums[, 1]^2 / sums[, 2]) - left) / sqrt(2 * max(nrow(sums), 1))
    }, numeric(1))
  }, numeric(length(counts)))
  if (!any(deviates > 3)) return(NULL)
  max(2 * size, rep_len(counts, length(deviates))[which.max(deviates)] / 2)
}

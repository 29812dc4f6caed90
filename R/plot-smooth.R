# The panels of the semiparametric models.

# Points at which to draw a curve: evenly over the whole range, and closely where the data are.
drawn_points <- function(values) {
  even <- seq(min(values), max(values), length.out = 150)
  sort(unique(c(even, stats::quantile(values, 1:49 / 50, names = FALSE))))
}

both_bands <- function(table, level) {
  whole <- with_bands(table, level, simultaneous = TRUE)
  cbind(with_bands(table, level), whole.low = whole$conf.low, whole.high = whole$conf.high)
}

# A table of both_bands() for each function of a part_smooth().
drawn_curves <- function(smooth, level, derivative = FALSE) {
  curves <- both_bands(smooth$evaluate(drawn_points(smooth$values), derivative), level)
  split(curves, in_own_order(curves$term))
}

# The limits of a panel hold the whole curve. Where data are thin, the band can be so wide that it
# would flatten the rest. So they hold it only where it is at most twice as wide as is usual at the
# `values`. A tenth is added at the bottom, for data_bars().
curve_limits <- function(curve, values, others = NULL) {
  widths <- curve$whole.high - curve$whole.low
  usual <- stats::median(widths[findInterval(values[thinned(length(values), 2000)], curve$at)])
  shown <- which(widths <= 2 * usual)
  limits <- range(
    curve$estimate, curve$whole.low[shown], curve$whole.high[shown], others, finite = TRUE
  )
  limits - c(diff(limits) / 10, 0)
}

# A low histogram of the values along the bottom of these limits, in which one value still shows.
data_bars <- function(values, limits) {
  edges <- seq(min(values), max(values), length.out = 81)
  counts <- tabulate(findInterval(values, edges, all.inside = TRUE), 80)
  bottom <- limits[1] - 0.04 * diff(limits)
  data.frame(
    left = edges[-81], right = edges[-1], bottom,
    top = bottom + diff(limits) * (0.012 + 0.1 * counts / max(counts))
  )[counts > 0, ]
}

draw_data <- function(values) {
  corners <- graphics::par("usr")[3:4]
  bars <- data_bars(values, corners + c(1, -1) * diff(corners) / 27)
  graphics::rect(bars$left, bars$bottom, bars$right, bars$top, col = bar_colour, border = NA)
}

curve_panel <- function(fit, level, has_legend = TRUE) {
  rows <- has_equation(fit$frame)
  lagged <- fit$lagged_response[rows]
  means <- colMeans(estimable_columns(fit$frame))[-1]
  curve <- both_bands(curve_terms(fit, drawn_points(lagged), FALSE, means), level)
  slope <- average_slope(fit)$estimate
  function(given) {
    canvas(
      lagged, c(fit$partial_response[rows], curve$estimate), given, xlab = "Wy", ylab = "f(Wy)"
    )
    draw_points(lagged, fit$partial_response[rows])
    draw_band(curve)
    graphics::abline(
      mean(curve_at(fit, lagged)) - slope * mean(lagged), slope,
      col = ink[["second"]], lty = 2, lwd = 1.5
    )
    if (!has_legend) return(invisible())
    graphics::legend(
      if (slope > 0) "topleft" else "topright", c("f", "Its average slope"),
      col = ink[c("main", "second")], lty = 1:2, lwd = 2, bty = "n", cex = 0.9
    )
  }
}

slope_panel <- function(fit, level) {
  curve <- drawn_curves(part_smooth(fit, "feedback")[[1]], level, derivative = TRUE)[[1]]
  slope <- average_slope(fit)$estimate
  function(given) {
    canvas(curve$at, curve_limits(curve, fit$lagged_response), given, xlab = "Wy", ylab = "f'(Wy)")
    draw_band(curve)
    draw_zero()
    graphics::abline(h = slope, col = ink[["second"]], lty = 2, lwd = 1.5)
    draw_data(fit$lagged_response)
  }
}

curve_panels <- function(smooth, level, ylab) {
  lapply(drawn_curves(smooth, level), function(curve) {
    function(given) {
      canvas(
        curve$at, curve_limits(curve, smooth$values), given,
        xlab = smooth$name, ylab = ylab, main = curve$term[1]
      )
      draw_band(curve)
      draw_zero()
      draw_data(smooth$values)
    }
  })
}

additive_panels <- function(fit, level) {
  smooths <- Filter(function(smooth) length(smooth$name) <= 2, part_smooth(fit, "mean"))
  if (length(smooths) == 0) {
    abort("argument", "A smooth of three variables cannot be drawn. Use smooth_terms() for values.")
  }
  lapply(smooths, function(smooth) {
    if (length(smooth$name) == 2) return(surface_panel(smooth))
    curve_panels(smooth, level, if (is.null(smooth$multiplies)) "Partial effect" else "Coefficient")
  })
}

# Variables named as longitude and latitude, in degrees, are drawn as a map.
surface_aspect <- function(smooth) {
  named <- mapply(grepl, c("^lon", "^lat"), smooth$name, ignore.case = TRUE)
  degrees <- all(named) && all(abs(smooth$values[, 2]) <= 90)
  if (smooth$isotropic || degrees) map_aspect(smooth$values, degrees) else NA
}

surface_panel <- function(smooth) {
  grid <- surface_grid(smooth, 100)
  values <- smooth$evaluate(grid$points[grid$near, , drop = FALSE], FALSE)$estimate
  heights <- matrix(replace(grid$near * NA_real_, grid$near, values), length(grid$axes[[1]]))
  function(given) {
    canvas(
      grid$axes[[1]], grid$axes[[2]], given,
      xlab = smooth$name[1], ylab = smooth$name[2], main = smooth$label,
      asp = surface_aspect(smooth)
    )
    colours <- grDevices::hcl.colors(80, "viridis")[17:80]
    graphics::image(grid$axes[[1]], grid$axes[[2]], heights, col = colours, add = TRUE)
    graphics::contour(grid$axes[[1]], grid$axes[[2]], heights, nlevels = 7, add = TRUE)
  }
}

cv_panel <- function(fit, level) {
  function(given) {
    cv <- fit$cv
    canvas(
      cv$bandwidth, pmin(cv$score, 3 * min(cv$score)), given,
      log = "x", xlab = "Bandwidth", ylab = "Leave-one-out MSE", main = "Cross-validation"
    )
    graphics::lines(cv$bandwidth, cv$score, type = "o", pch = 16, col = ink[["main"]])
    graphics::abline(v = fit$bandwidth, col = ink[["second"]], lty = 2)
  }
}

#' @rdname plot.semisar_fit
#' @export
plot.semisar_test <- function(x, ...) {
  is_score <- identical(names(x$parameter), "df")
  if (is_score) x$replicates <- stats::qchisq(stats::ppoints(1000), x$parameter)
  if (length(x$replicates) == 0) {
    abort("argument", "This test has no bootstrap replicates to draw. Run it with `B = 999`.")
  }
  bins <- graphics::hist(x$replicates, breaks = 30, plot = FALSE)
  ends <- range(bins$breaks)
  far <- abs(x$statistic - mean(ends)) > 2 * diff(ends)
  mark <- if (far) mean(ends) + sign(x$statistic - mean(ends)) * 0.7 * diff(ends) else x$statistic
  top <- max(bins$counts)
  canvas(
    c(ends, mark), c(0, top), list(...),
    xlab = paste(names(x$statistic), "under the null"),
    ylab = if (is_score) "Per thousand" else "Replicates",
    main = sprintf("Observed %.4g, p = %.3g", x$statistic, x$p.value)
  )
  graphics::rect(
    bins$breaks[-length(bins$breaks)], 0, bins$breaks[-1], bins$counts,
    col = ink[["band"]], border = ink[["main"]]
  )
  if (far) {
    graphics::arrows(
      0.8 * mark + 0.2 * mean(ends), top / 2, mark, top / 2,
      length = 0.1, col = ink[["second"]], lwd = 2
    )
  } else {
    graphics::abline(v = mark, col = ink[["second"]], lwd = 2)
  }
  invisible(x)
}

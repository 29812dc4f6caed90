# The panels of the semiparametric models.

linear_rho <- function(fit) {
  problem <- from_curve_origin(fit$frame, spatial_problem(fit$frame))
  core(cpp_fit_likelihood(problem, "none"))$terms$rho$value
}

whole_range <- function(values) seq(min(values), max(values), length.out = 200)

both_bands <- function(table, level) {
  whole <- with_bands(table, level, simultaneous = TRUE)
  cbind(with_bands(table, level), whole.low = whole$conf.low, whole.high = whole$conf.high)
}

curve_panel <- function(fit, level) {
  lagged <- fit$lagged_response
  means <- colMeans(estimable_columns(fit$frame))[-1]
  curve <- both_bands(curve_terms(fit, whole_range(lagged), FALSE, means), level)
  rho <- linear_rho(fit)
  function(given) {
    canvas(lagged, fit$partial_response, given, xlab = "Wy", ylab = "f(Wy)")
    draw_points(lagged, fit$partial_response)
    draw_band(curve)
    graphics::abline(
      mean(fit$partial_response) - rho * mean(lagged), rho,
      col = ink[["second"]], lty = 2, lwd = 2
    )
    graphics::legend(
      if (rho > 0) "topleft" else "topright", c("Nonlinear", "Linear SAR"),
      col = ink[c("main", "second")], lty = 1:2, lwd = 2, bty = "n", cex = 0.9
    )
  }
}

slope_panel <- function(fit, level) {
  curve <- both_bands(smooth_table(part_smooth(fit, "feedback")[[1]], NULL, TRUE), level)
  rho <- linear_rho(fit)
  function(given) {
    canvas(curve$at, c(curve$whole.low, curve$whole.high, rho), given, xlab = "Wy", ylab = "f'(Wy)")
    draw_band(curve)
    draw_zero()
    graphics::abline(h = rho, col = ink[["second"]], lty = 2, lwd = 2)
    draw_rug(fit$lagged_response)
  }
}

# Where data are thin, a band can be so wide that it would flatten the rest of its panel. A curve is
# hardly determined where its band is five times as wide as in its best quarter, and wider than the
# range of the rest of the curve.
is_determined <- function(curve) {
  widths <- curve$whole.high - curve$whole.low
  narrow <- (widths <= 5 * stats::quantile(widths, 0.25, na.rm = TRUE)) %in% TRUE
  if (!any(narrow)) return(!narrow)
  narrow | (widths <= diff(range(curve$estimate[narrow]))) %in% TRUE
}

# The rows that are determined, with a number for each `run` of them.
determined_part <- function(curve) {
  determined <- is_determined(curve)
  cbind(curve, run = cumsum(!determined))[determined, ]
}

# The other stretches, each out `from` and `to` the nearest rows that are drawn.
undetermined_spans <- function(curve) {
  runs <- rle(is_determined(curve))
  last <- cumsum(runs$lengths)
  data.frame(
    term = curve$term[last], from = curve$at[pmax(last - runs$lengths, 1)],
    to = curve$at[pmin(last + 1, nrow(curve))]
  )[!runs$values, ]
}

curve_panels <- function(smooth, level, ylab) {
  curves <- both_bands(smooth_table(smooth, NULL, FALSE), level)
  lapply(split(curves, factor(curves$term, unique(curves$term))), function(curve) {
    shown <- determined_part(curve)
    function(given) {
      canvas(
        curve$at, c(shown$whole.low, shown$whole.high), given,
        xlab = smooth$name, ylab = ylab, main = curve$term[1]
      )
      draw_gaps(undetermined_spans(curve))
      for (run in split(shown, shown$run)) draw_band(run)
      draw_zero()
      draw_rug(smooth$values)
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

#' Plot a bootstrap test
#'
#' Draws the histogram of the bootstrap statistics, which estimates the distribution under the null
#' hypothesis, and marks the observed one. If that lies far beyond them, an arrow points to it.
#'
#' @param x A result of [linearity_test()] or [glr_test()].
#' @param ... Graphical parameters for the axes.
#' @return `x`, invisibly.
#' @examples
#' W <- weights_lattice(10, 10)
#' d <- data.frame(x = rnorm(100), u = runif(100))
#' d$y <- sar_simulate(W, mean = d$x + sin(3 * d$u), rho = 0.2)
#' plot(glr_test(sar_varying(y ~ x, d, W, index = ~u)))
#' @export
plot.semisar_test <- function(x, ...) {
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
    xlab = paste(names(x$statistic), "under the null"), ylab = "Replicates",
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

# What all plots share.

ink <- c(main = "#1F5FA8", band = "#1F5FA833", second = "#C8501E", third = "#333333")

bar_colour <- "#33333366"

effect_colours <- stats::setNames(ink[-2], c("direct", "indirect", "total"))
effect_marks <- c(16, 17, 15)

# Lays out panels. Returns what par() needs to undo that; one panel leaves the user's layout alone.
open_panels <- function(count) {
  if (count == 1) return(list())
  size <- graphics::par("din")
  columns <- if (count <= 3 && size[1] > 1.4 * size[2]) count else ceiling(sqrt(count))
  old <- graphics::par(c("mfrow", "cex", "mar", "mgp"))
  graphics::par(mfrow = c(ceiling(count / columns), columns))
  graphics::par(
    mar = c(3.6, 3.8, 2.2, 0.8), mgp = c(2.4, 0.7, 0), cex = if (count > 9) 0.5 else 0.8
  )
  old
}

# Empty axes that cover x and y. What the user passed in `given` overrides our defaults.
canvas <- function(x, y, given, ...) {
  defaults <- list(
    x = range(x, finite = TRUE), y = range(y, finite = TRUE), type = "n", bty = "l",
    font.main = 1, cex.main = 1.1, ...
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, given))
}

point_shade <- function(count) min(0.6, 12 / sqrt(count))

draw_points <- function(x, y) {
  shown <- thinned(length(x), 20000)
  shade <- grDevices::gray(0.25, alpha = point_shade(length(shown)))
  graphics::points(x[shown], y[shown], pch = 16, cex = 0.6, col = shade)
}

# The pointwise band, inside the paler simultaneous one.
draw_band <- function(curve) {
  for (limits in list(curve[c("whole.low", "whole.high")], curve[c("conf.low", "conf.high")])) {
    graphics::polygon(
      c(curve$at, rev(curve$at)), c(limits[[1]], rev(limits[[2]])),
      col = ink[["band"]], border = NA
    )
  }
  graphics::lines(curve$at, curve$estimate, col = ink[["main"]], lwd = 2)
}

draw_zero <- function() graphics::abline(h = 0, col = "gray60", lty = 3)

# The aspect ratio at which a map is not stretched.
map_aspect <- function(coords, longlat) {
  if (isTRUE(longlat)) 1 / cospi(mean(coords[, 2]) / 180) else 1
}

# The Moran scatter, and the map of clusters.

cluster_colours <- c(
  "high-high" = "#B2331B", "low-low" = "#1F5FA8", "high-low" = "#F0A988", "low-high" = "#9CC3E6",
  "not significant" = "#DDDDDD"
)

#' @rdname moran_test
#' @export
plot.semisar_moran <- function(x, ...) {
  draw_moran_scatter(x$points$value, x$points$lag, x$data.name, list(...))
  invisible(x)
}

draw_moran_scatter <- function(values, lags, name, given) {
  canvas(values, lags, given, xlab = name, ylab = "Its spatial lag", main = "Moran plot")
  draw_points(values, lags)
  graphics::abline(v = mean(values), h = mean(lags), col = "gray60", lty = 3)
  graphics::abline(stats::.lm.fit(cbind(1, values), lags)$coefficients, col = ink[["main"]])
}

#' @rdname moran_test
#' @export
plot.semisar_local_moran <- function(x, map = NULL, ...) {
  known <- attr(x, "map")
  if (is.null(known) || anyDuplicated(known$ids) || !all(c("id", "cluster") %in% names(x))) {
    abort("argument", "A map needs the whole result of local_moran(), for one cross-section.")
  }
  kinds <- as.integer(x$cluster)[match(known$ids, x$id)]
  classes <- list(
    class = length(cluster_colours) + 1 - kinds, labels = rev(names(cluster_colours)),
    colours = rev(unname(cluster_colours))
  )
  draw_classes(map_shapes(known, map), classes, "Local clusters", list(...))
  invisible(x)
}

#' @rdname sar_weights
#' @export
plot.sar_weights <- function(x, coords = NULL, add = FALSE, ...) {
  place <- drawn_links(x, coords, "coords")
  if (check_flag(add) && is.null(place$coords)) {
    abort("argument", "`add = TRUE` draws on a map, and the weights have no places. Pass `coords`.")
  }
  n <- length(x$ids)
  from <- place$from
  to <- place$to
  size <- place$size
  if (is.null(place$coords)) {
    canvas(c(1, n), c(1, n), list(...), ylim = c(n, 1), xlab = "Neighbour", ylab = "Unit", asp = 1)
    graphics::points(to, from, pch = 15, cex = 0.6 * size, col = ink[["main"]])
    return(invisible(x))
  }
  at <- place$coords
  given <- list(...)
  if (!add) {
    old <- graphics::par(mar = c(0.5, 0.5, if (is.null(given$main)) 0.5 else 2.2, 0.5))
    on.exit(graphics::par(old))
    canvas(
      at[, 1], at[, 2], given, axes = FALSE, xlab = "", ylab = "",
      asp = map_aspect(at, place$longlat)
    )
    polygons <- drawn_polygons(coords)
    if (!is.null(polygons)) plot(polygons, col = "gray96", border = "gray80", add = TRUE)
  }
  style <- utils::modifyList(
    list(col = if (add) ink[["main"]] else "gray65", lwd = size, lty = 1), given
  )
  graphics::segments(
    at[from, 1], at[from, 2], at[to, 1], at[to, 2], col = style$col, lwd = style$lwd,
    lty = style$lty
  )
  graphics::points(at[thinned(n, 2e5), 1:2], pch = 16, cex = 0.8 * size, col = ink[["main"]])
  graphics::points(at[island_rows(x$matrix), 1:2, drop = FALSE], col = ink[["second"]])
  invisible(x)
}

# At most 200,000 links, with the `size` of a point, and the `coords` of the units if they have any.
drawn_links <- function(weights, coords, name) {
  place <- if (is.null(coords)) weights else read_coordinates(coords, NULL, NULL)
  n <- length(weights$ids)
  if (!is.null(coords) && nrow(place$coords) != n) {
    refuse_argument(name, paste("coordinates for", n, "units"), coords)
  }
  links <- links_of(weights$matrix)
  shown <- thinned(length(links$from), 2e5)
  list(
    from = links$from[shown], to = links$to[shown], size = min(1, 15 / sqrt(n)),
    coords = if (NCOL(place$coords) >= 2) place$coords, longlat = place$longlat
  )
}

# The geometry of `coords` if those are polygons, or NULL.
drawn_polygons <- function(coords) {
  if (!inherits(coords, c("sf", "sfc", "Spatial"))) return(NULL)
  geometry <- as_geometry(coords)
  if (!inherits(geometry, "sfc_POINT")) geometry
}

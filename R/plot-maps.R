# Values drawn at the locations of the units.

# Where the units of a fit are: the geometry of the data, or the coordinates of the weights.
fit_map <- function(fit) {
  frame <- fit$frame
  panel <- frame[["panel"]]
  map <- list(ids = frame$weights$ids, places = frame$weights$coords)
  rows <- data_rows(frame, "unit")
  if (!is.null(panel)) {
    source <- if (is_period_list(panel$source)) panel$source[[1]] else panel$source
    map <- list(
      ids = panel$ids, places = source$coords[match(panel$ids, source$ids), , drop = FALSE]
    )
    rows <- rows[match(seq_along(panel$ids), panel$unit)]
  }
  if (isTRUE(frame$weights$longlat)) map$longlat <- TRUE
  if (inherits(frame$data, "sf") && requireNamespace("sf", quietly = TRUE)) {
    map$places <- sf::st_geometry(frame$data)[rows]
  }
  map
}

# The geometry or the points of a fit_map(), or of the user's own `map`.
map_shapes <- function(known, map) {
  if (is.null(map)) map <- known$places
  # A saved map needs the methods of sf before any of its rows is taken.
  if (inherits(map, c("sf", "sfc"))) need_package("sf", "to draw this map")
  if (is.data.frame(map)) map <- rows_by_id(map, known$ids)
  if (inherits(map, c("sf", "sfc", "Spatial"))) map <- as_geometry(map)
  if (NROW(map) != length(known$ids) || !(inherits(map, "sfc") || NCOL(map) >= 2)) {
    abort(
      "argument", "There is no map of the ", counted(length(known$ids), "unit"), ". Pass `map`: ",
      "an sf object or two columns of coordinates, with a row for each or a column of their ids."
    )
  }
  if (inherits(map, "sfc")) map else structure(map, longlat = known$longlat)
}

# Matches rows to ids by a column of text, if one holds them. Numbers could match by chance.
rows_by_id <- function(table, ids) {
  for (column in Filter(function(x) is.character(x) || is.factor(x), as.list(table))) {
    rows <- match_ids(ids, as_ids(column))
    if (!anyNA(rows) && !anyDuplicated(column)) return(table[rows, , drop = FALSE])
  }
  table
}

# Each unit's residual. In a panel it is their root mean square, as their mean is often zero.
unit_residuals <- function(fit) {
  panel <- fit$frame[["panel"]]
  residuals <- equation_residuals(fit)
  if (is.null(panel)) return(residuals)
  means <- unit_means(fit$frame["panel"], cbind(known_or_zero(residuals)^2, !is.na(residuals)))
  sqrt(means[, 1] / means[, 2])
}

has_both_signs <- function(values) any(values < 0, na.rm = TRUE) && any(values > 0, na.rm = TRUE)

# From blue at -1, through a pale grey at zero, to red at 1.
diverging_colours <- function(shares) {
  ramp <- grDevices::colorRamp(
    c("#123F78", "#6FA3D6", "#E8E8E8", "#E58A62", "#8F2010"), space = "Lab"
  )
  grDevices::rgb(ramp((1 + shares) / 2), maxColorValue = 255)
}

# Values that are `signed` get a palette that diverges from zero.
draw_map <- function(shapes, values, title, given, signed = has_both_signs(values)) {
  classes <-
    if (signed && any(values != 0, na.rm = TRUE)) signed_classes(values) else map_classes(values)
  draw_classes(shapes, classes, title, given)
}

# `classes` has each unit's `class`, and the `labels` and the `colours` of those from the lowest.
draw_classes <- function(shapes, classes, title, given) {
  is_sf <- inherits(shapes, "sfc")
  corners <- if (is_sf) matrix(sf::st_bbox(shapes), 2, byrow = TRUE) else coordinate_matrix(shapes)
  across <- range(corners[, 1])
  old <- graphics::par(mar = c(0.5, 0.5, 2.2, 0.5))
  on.exit(graphics::par(old))
  canvas(
    across + c(0, 0.45 * diff(across)), corners[, 2], given,
    axes = FALSE, xlab = "", ylab = "", main = title,
    asp = map_aspect(corners, if (is_sf) sf::st_is_longlat(shapes) else attr(shapes, "longlat"))
  )
  fill <- classes$colours[classes$class]
  size <- min(1.5, 25 / sqrt(length(fill)))
  if (is_sf) {
    plot(shapes, col = fill, border = NA, pch = 16, cex = size, add = TRUE)
  } else {
    graphics::points(corners[, 1:2], col = fill, pch = 16, cex = size)
  }
  # The legend has to fit into the third of the width that the map leaves.
  wanted <- max(graphics::strwidth(paste("MM", classes$labels), "inches"))
  graphics::legend(
    "right", rev(classes$labels), fill = rev(classes$colours), bty = "n",
    cex = min(0.8, 0.3 * graphics::par("pin")[1] / wanted)
  )
}

map_classes <- function(values) {
  values <- signif(values, 9)
  breaks <- unique(stats::quantile(values, 0:7 / 7, na.rm = TRUE, names = FALSE))
  ends <- distinct_labels(breaks)
  labels <- if (length(ends) == 1) ends else paste(ends[-length(ends)], "to", ends[-1])
  list(
    class = pmax(1, findInterval(values, breaks, left.open = TRUE)), labels = labels,
    colours = grDevices::hcl.colors(length(labels), "viridis")
  )
}

# Classes that mirror each other about a pale one at zero. Spillovers span many orders of magnitude,
# so the breaks are no closer to zero than fixed shares of the largest size.
signed_classes <- function(values) {
  values <- zapsmall(values, 12)
  sizes <- abs(values[!is.na(values)])
  inner <- pmax(
    stats::quantile(sizes, c(1, 3, 5) / 7, names = FALSE), max(sizes) * c(0.003, 0.03, 0.2)
  )
  inner <- unique(signif(inner, 2))
  inner <- inner[inner < max(sizes)]
  steps <- sign(values) * findInterval(abs(values), inner, left.open = TRUE)
  used <- seq(min(steps, na.rm = TRUE), max(steps, na.rm = TRUE))
  breaks <- c(-Inf, -rev(inner), inner, Inf)[c(used[1], used + 1) + length(inner) + 1]
  ends <- distinct_labels(signif(clamped(breaks, range(values, 0, na.rm = TRUE)), 9))
  list(
    class = steps - used[1] + 1, labels = paste(ends[-length(ends)], "to", ends[-1]),
    colours = diverging_colours(used / max(length(inner), 1))
  )
}

#' Plots in ggplot2
#'
#' The pictures of `plot()` as ggplot objects. Maps share one scale, so by default only the first
#' term of unit impacts is drawn.
#'
#' @param object A fit, weights, or a result of [sar_nonlinear_by()], [impacts()] or
#'   [unit_impacts()].
#' @param which A string: `"smooth"`, `"surface"`, `"residuals"`, `"map"` or `"coefficients"`; by
#'   default the first that the fit has. Groups have `"smooth"` and `"slope"`.
#' @param level A number: the confidence level.
#' @param term,effect,map As in [plot.semisar_impacts()].
#' @param ... Not used.
#' @return A ggplot object.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' W <- weights_lattice(5, 5)
#' ggplot2::autoplot(W) + ggplot2::theme_minimal()
#' @rawNamespace S3method(ggplot2::autoplot, semisar_fit)
#' @importFrom rlang .data
autoplot.semisar_fit <- function(object, which = NULL, level = 0.95, map = NULL, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  smooths <- fit_smooths(object)
  sizes <- lengths(lapply(smooths, `[[`, "name"))
  kinds <- c(
    if (1 %in% sizes) "smooth", if (2 %in% sizes) "surface", "residuals", "map", "coefficients"
  )
  which <- if (is.null(which)) kinds[1] else check_choice(which, kinds, when = " for this fit")
  switch(which,
    smooth = gg_curves(smooths[sizes == 1], level),
    surface = gg_surfaces(smooths[sizes == 2]),
    residuals = gg_residuals(object, check_level(level)),
    map = gg_map(map_shapes(fit_map(object), map), list(Residual = unit_residuals(object))),
    coefficients = gg_coefficients(coefficient_table(object, check_level(level)))
  )
}

gg_zero <- function() ggplot2::geom_hline(yintercept = 0, colour = "gray60", linetype = 3)

gg_facets <- function() ggplot2::facet_wrap(~term, scales = "free")

in_own_order <- function(values) factor(values, unique(values))

# ggplot2 has no limits by facet, so the bands are cut to those of curve_limits().
gg_curves <- function(smooths, level, derivative = FALSE) {
  parts <- do.call(c, lapply(smooths, function(smooth) {
    lapply(unname(drawn_curves(smooth, level, derivative)), function(curve) {
      limits <- curve_limits(curve, smooth$values)
      bands <- c("whole.low", "whole.high", "conf.low", "conf.high")
      curve[bands] <- lapply(curve[bands], clamped, limits)
      list(curve = curve, bars = cbind(term = curve$term[1], data_bars(smooth$values, limits)))
    })
  }))
  table <- gather(parts, "curve", rbind)
  table$term <- in_own_order(table$term)
  bars <- gather(parts, "bars", rbind)
  bars$term <- factor(bars$term, levels(table$term))
  band <- function(low, high) {
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data[[low]], ymax = .data[[high]]), fill = ink[["band"]]
    )
  }
  names <- unique(vapply(smooths, `[[`, character(1), "name"))
  corners <- ggplot2::aes(
    xmin = .data$left, xmax = .data$right, ymin = .data$bottom, ymax = .data$top
  )
  ggplot2::ggplot(table, ggplot2::aes(.data$at)) +
    band("whole.low", "whole.high") +
    band("conf.low", "conf.high") +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink[["main"]]) +
    ggplot2::geom_rect(corners, bars, fill = bar_colour, inherit.aes = FALSE) +
    gg_facets() +
    ggplot2::labs(x = if (length(names) == 1) names, y = "Estimate")
}

gg_surfaces <- function(smooths) {
  table <- do.call(rbind, lapply(smooths, function(smooth) {
    grid <- surface_grid(smooth, 100)
    steps <- lapply(grid$axes, function(axis) axis[2] - axis[1])
    values <- smooth$evaluate(grid$points[grid$near, , drop = FALSE], FALSE)
    cbind(values, width = steps[[1]], height = steps[[2]])
  }))
  first <- smooths[[1]]
  alike <- all(vapply(smooths, function(smooth) identical(smooth$name, first$name), logical(1)))
  aspect <- surface_aspect(first)
  tiles <- ggplot2::aes(
    .data$at, .data$at2, fill = .data$estimate, width = .data$width, height = .data$height
  )
  ggplot2::ggplot(table, tiles) +
    ggplot2::geom_tile() +
    ggplot2::scale_fill_viridis_c() +
    ggplot2::facet_wrap(~term, scales = if (alike) "fixed" else "free") +
    ggplot2::labs(x = if (alike) first$name[1], y = if (alike) first$name[2], fill = "Estimate") +
    if (alike && !is.na(aspect)) ggplot2::coord_fixed(aspect)
}

gg_residuals <- function(fit, level) {
  table <- residual_points(fit, level)
  table <- table[thinned(nrow(table), 20000), ]
  limits <- ggplot2::aes(ymin = -.data$limit, ymax = .data$limit)
  ggplot2::ggplot(table, ggplot2::aes(.data$Fitted, .data$Residual)) +
    list(if (!is.null(table[["limit"]])) ggplot2::geom_ribbon(limits, fill = ink[["band"]])) +
    ggplot2::geom_point(alpha = point_shade(nrow(table)), size = 1) +
    gg_zero()
}

gg_coefficients <- function(table, title = "Coefficient, before spillover") {
  table <- table[table$term != "(Intercept)" & !is.na(table$std.error), ]
  table$term <- factor(table$term, rev(table$term))
  limits <- ggplot2::aes(.data$estimate, .data$term, xmin = .data$conf.low, xmax = .data$conf.high)
  ggplot2::ggplot(table, limits) +
    ggplot2::geom_vline(xintercept = 0, colour = "gray60", linetype = 3) +
    ggplot2::geom_pointrange(colour = ink[["main"]], size = 0.3) +
    ggplot2::labs(x = title, y = NULL)
}

# A facet for each of the named vectors of `values`. `signed` is as in draw_map().
gg_map <- function(shapes, values, title = NULL, signed = has_both_signs(unlist(values))) {
  table <- data.frame(
    term = in_own_order(rep(names(values), lengths(values))), value = unlist(values, FALSE, FALSE)
  )
  rows <- rep(seq_len(NROW(shapes)), length(values))
  size <- min(2, 30 / sqrt(NROW(shapes)))
  layers <- if (inherits(shapes, "sfc")) {
    table <- sf::st_sf(table, geometry = shapes[rows])
    ggplot2::geom_sf(ggplot2::aes(fill = .data$value, colour = .data$value), size = size)
  } else {
    table[c("x", "y")] <- as.data.frame(coordinate_matrix(shapes)[rows, 1:2])
    dots <- ggplot2::aes(.data$x, .data$y, fill = .data$value, colour = .data$value)
    aspect <- map_aspect(as.matrix(table[c("x", "y")]), attr(shapes, "longlat"))
    list(ggplot2::geom_point(dots, size = size), ggplot2::coord_fixed(aspect))
  }
  both <- c("fill", "colour")
  scale <- if (signed) {
    ends <- diverging_colours(c(-1, 0, 1))
    ggplot2::scale_fill_gradient2(
      title, low = ends[1], mid = ends[2], high = ends[3], aesthetics = both
    )
  } else {
    ggplot2::scale_fill_viridis_c(title, aesthetics = both)
  }
  ggplot2::ggplot(table) +
    layers +
    scale +
    ggplot2::facet_wrap(~term) +
    ggplot2::theme_void()
}

#' @rdname autoplot.semisar_fit
#' @rawNamespace S3method(ggplot2::autoplot, semisar_groups)
autoplot.semisar_groups <- function(object, which = "smooth", level = 0.95, ...) {
  check_no_dots(...)
  is_slope <- check_choice(which, c("smooth", "slope")) == "slope"
  smooths <- Map(function(fit, group) {
    smooth <- part_smooth(check_fit(fit), "feedback")[[1]]
    replace(smooth, "evaluate", list(function(...) replace(smooth$evaluate(...), "term", group)))
  }, unname(unclass(object)), names(object))
  gg_curves(smooths, level, is_slope) + ggplot2::labs(y = if (is_slope) "f'(Wy)" else "f(Wy)")
}

#' @rdname autoplot.semisar_fit
#' @rawNamespace S3method(ggplot2::autoplot, semisar_impacts)
autoplot.semisar_impacts <- function(object, term = NULL, ...) {
  check_no_dots(...)
  table <- data.frame(unclass(drawable_impacts(object, term)))
  axis <- impact_axis(table)
  table$term <- in_own_order(table$term)
  by_order <- "order" %in% names(table)
  if (by_order) table$order <- in_own_order(order_labels(table$order))
  bases <- if ("event" %in% names(table)) gg_base_periods(table)
  if ("event" %in% names(table)) table$event <- factor(replace(table$event, is.na(table$event), 0))
  gg_impacts(table, c(intersect(c("order", "at", "event"), names(table)), "effect")[1], axis) +
    bases
}

# Layers that mark the base_period() of each term, on an axis that keeps the periods in order.
gg_base_periods <- function(table) {
  dated <- table[!is.na(table$event), ]
  bases <- unlist(lapply(split(dated$event, dated$term, drop = TRUE), base_period))
  if (length(bases) == 0) return(NULL)
  marks <- data.frame(term = factor(names(bases), levels(table$term)), event = factor(bases))
  place <- ggplot2::aes(.data$event, 0)
  list(
    ggplot2::geom_point(place, marks, shape = 21, fill = "white", inherit.aes = FALSE),
    ggplot2::geom_text(place, marks, label = "base", vjust = 1.8, size = 3, inherit.aes = FALSE),
    ggplot2::scale_x_discrete(limits = function(periods) periods[order(as.numeric(periods))])
  )
}

# The impacts against the column `across`, whose `axis` has a title or NULL.
gg_impacts <- function(table, across, axis) {
  marks <- if (across == "at") {
    shade <- ggplot2::aes(fill = .data$effect)
    list(ggplot2::geom_ribbon(shade, alpha = 0.2, colour = NA), ggplot2::geom_line())
  } else {
    ggplot2::geom_pointrange(position = ggplot2::position_dodge(0.6), size = 0.2)
  }
  limits <- ggplot2::aes(
    .data[[across]], .data$estimate, ymin = .data$conf.low, ymax = .data$conf.high,
    colour = .data$effect
  )
  ggplot2::ggplot(table, limits) +
    gg_zero() +
    marks +
    ggplot2::scale_colour_manual(NULL, values = effect_colours, aesthetics = c("colour", "fill")) +
    list(if (across == "effect") ggplot2::scale_x_discrete(breaks = NULL)) +
    gg_facets() +
    ggplot2::labs(x = axis, y = "Impact") +
    ggplot2::theme(legend.position = "bottom")
}

#' @rdname autoplot.semisar_fit
#' @rawNamespace S3method(ggplot2::autoplot, semisar_unit_impacts)
autoplot.semisar_unit_impacts <- function(object, term = NULL, effect = "emitted", map = NULL,
                                          ...) {
  check_no_dots(...)
  mapped <- mapped_impacts(object, if (is.null(term)) object$term[1] else term, effect, map)
  gg_map(mapped$shapes, mapped$values, mapped$effect)
}

#' @rdname autoplot.semisar_fit
#' @rawNamespace S3method(ggplot2::autoplot, sar_weights)
autoplot.sar_weights <- function(object, map = NULL, ...) {
  check_no_dots(...)
  drawn <- drawn_links(object, map, "map")
  if (is.null(drawn$coords)) {
    cells <- data.frame(Neighbour = drawn$to, Unit = drawn$from)
    return(
      ggplot2::ggplot(cells, ggplot2::aes(.data$Neighbour, .data$Unit)) +
        ggplot2::geom_point(shape = 15, size = drawn$size, colour = ink[["main"]]) +
        ggplot2::scale_y_reverse() +
        ggplot2::coord_fixed()
    )
  }
  at <- data.frame(x = drawn$coords[, 1], y = drawn$coords[, 2])
  links <- data.frame(at[drawn$from, ], to = at[drawn$to, ], row.names = NULL)
  ends <- ggplot2::aes(xend = .data$to.x, yend = .data$to.y)
  polygons <- drawn_polygons(map)
  outlines <- if (!is.null(polygons)) {
    ggplot2::geom_sf(data = polygons, fill = "gray96", colour = "gray80", inherit.aes = FALSE)
  }
  ggplot2::ggplot(at[thinned(nrow(at), 2e5), ], ggplot2::aes(.data$x, .data$y)) +
    list(outlines) +
    ggplot2::geom_segment(ends, links, colour = "gray65", linewidth = 0.4 * drawn$size) +
    ggplot2::geom_point(size = drawn$size, colour = ink[["main"]]) +
    ggplot2::geom_point(data = at[island_rows(object$matrix), ], colour = ink[["second"]]) +
    list(if (is.null(polygons)) ggplot2::coord_fixed(map_aspect(drawn$coords, drawn$longlat))) +
    ggplot2::theme_void()
}

#' Plot impacts
#'
#' Draws average impacts with their intervals, a panel for each term. The leads and lags of one
#' variable share a panel, as in an event study, with the base period marked. Unit impacts are drawn
#' as maps, in up to seven classes of equal size.
#'
#' @param x A result of [impacts()] or [unit_impacts()].
#' @param term A character vector of the terms to draw. By default all. A variable stands for its
#'   leads and lags too.
#' @param effect A string: `"emitted"`, `"received"` or `"direct"`.
#' @param map An sf object or two columns of coordinates, with a row for each unit of the fit, or
#'   a column of text with their ids. By default the geometry of the fit's data, or else the
#'   coordinates of its weights.
#' @param ... Graphical parameters for the axes.
#' @return `x`, invisibly.
#' @examples
#' W <- weights_knn(cbind(runif(200), runif(200)), k = 5)
#' d <- data.frame(x = rnorm(200))
#' d$y <- sar_simulate(W, mean = d$x, rho = 0.6)
#' fit <- sar(y ~ x, d, W)
#' plot(impacts(fit, orders = 0:5))
#' plot(unit_impacts(fit))
#' @export
plot.semisar_impacts <- function(x, term = NULL, ...) {
  draw_panels(impact_panels(x, term), list(...))
  invisible(x)
}

chosen_terms <- function(table, term, name = "term") {
  if (is.null(term)) term <- unique(table$term)
  if (length(term) == 0 || !all(term %in% table$term)) {
    refuse_argument(name, paste0("among the terms (", listing(unique(table$term)), ")"), term)
  }
  term
}

# The rows of the chosen terms, without the impacts that are not estimable. A `horizon` becomes
# `at`.
drawable_impacts <- function(table, term) {
  if (!is_impact_table(table) || all(is.na(table$estimate))) {
    abort("argument", "There are no impacts to draw. Pass a whole result of impacts().")
  }
  events <- event_times(table)
  chosen <- chosen_terms(list(term = c(table$term, events$term)), term)
  drawn <- (table$term %in% chosen | seq_len(nrow(table)) %in% which(events$term %in% chosen)) &
    !is.na(table$estimate)
  if (!any(drawn)) abort("argument", "Those impacts are not estimable. Choose another `term`.")
  table[names(events)] <- events
  table$at <- c(table[["at"]], table[["horizon"]])
  with_held_in_terms(table[drawn, ])
}

# For each row, the `term` whose lead or lag it is, and its `event` time: the periods since the
# change. That is NA for a term with no others of its kind, and the result is NULL if all are such.
event_times <- function(table) {
  if (any(c("order", "at", "horizon") %in% names(table))) return(NULL)
  pattern <- "^(lag|lead)\\((.+?)(?:, ([0-9]+))?(?:, fill = [^()]+)?\\)([^():]*)$"
  part <- function(j) sub(pattern, paste0("\\", j), table$term, perl = TRUE)
  shifted <- grepl(pattern, table$term, perl = TRUE) & !grepl("):", table$term, fixed = TRUE)
  term <- ifelse(
    shifted, paste0(part(2), part(4)), sub("^I\\((.+)\\)([^():]*)$", "\\1\\2", table$term)
  )
  event <- numeric(nrow(table))
  signs <- ifelse(part(1)[shifted] == "lag", 1, -1)
  event[shifted] <- signs * as.double(sub("^$", "1", part(3)[shifted]))
  shared <- stats::ave(event, term, FUN = function(times) length(unique(times))) > 1
  if (any(shared)) list(term = ifelse(shared, term, table$term), event = ifelse(shared, event, NA))
}

impact_panels <- function(table, term = NULL) {
  table <- drawable_impacts(table, term)
  terms <- unique(table$term)
  timed <- unique(table$term[!is.na(table[["event"]])])
  lapply(terms, function(term) {
    draw <- if ("at" %in% names(table)) draw_impact_curves else draw_impacts
    function(given) draw(table[table$term == term, ], term == c(timed, terms)[1], given)
  })
}

# The title of the horizontal axis, or NULL where that shows the effects or a variable.
impact_axis <- function(rows) {
  if ("order" %in% names(rows)) return("Order of neighbour")
  if ("horizon" %in% names(rows) || !all(is.na(rows[["event"]]))) "Periods since the change"
}

draw_impacts <- function(rows, with_legend, given) {
  effect <- match(rows$effect, effect_names)
  axis <- impact_axis(rows)
  is_event <- !all(is.na(rows[["event"]]))
  labels <-
    if (is_event) rows$event else if (is.null(axis)) rows$effect else order_labels(rows$order)
  ticks <-
    if (is_event) unique(labels) else seq_along(unique(labels)) + 0.8 * (unique(labels) == "rest")
  at <- ticks[match(labels, unique(labels))] + if (is.null(axis)) 0 else 0.22 * (effect - 2)
  canvas(
    range(at) + c(-0.3, 0.3), c(0, rows$conf.low, rows$conf.high, rows$estimate), given,
    xaxt = "n", xlab = c(axis, "")[1], ylab = "Impact", main = rows$term[1]
  )
  # axis() leaves out labels that touch. A reader can count orders, but needs each effect's name.
  size <- if (is.null(axis)) min(1, 0.9 / graphics::strwidth("indirect")) else 1
  graphics::axis(1, ticks, unique(labels), gap.axis = 0.1, cex.axis = size)
  draw_zero()
  if (is_event) graphics::abline(v = -0.5, col = "gray60", lty = 3)
  base <- if (is_event) base_period(rows$event)
  if (length(base) > 0) {
    graphics::axis(1, base, cex.axis = size)
    graphics::points(base, 0, pch = 21, bg = "white")
    graphics::text(base, 0, "base", pos = 1, cex = 0.8)
  }
  draw_intervals(at, rows, effect)
  if (!is.null(axis) && with_legend) {
    corner <- paste0(
      if (sum(range(rows$estimate)) > 0) "top" else "bottom", if (is_event) "left" else "right"
    )
    graphics::legend(corner, effect_names, pch = effect_marks, col = effect_colours, bty = "n")
  }
}

# The one period before the change that an event study leaves out between its others, if any.
base_period <- function(events) {
  omitted <- setdiff(seq(min(events), max(events)), events)
  if (length(omitted) == 1 && omitted < 0) omitted
}

draw_intervals <- function(at, rows, effect) {
  rows <- within_canvas(rows)
  colours <- effect_colours[effect]
  graphics::segments(at, rows$conf.low, at, rows$conf.high, col = colours)
  graphics::points(at, rows$estimate, pch = effect_marks[effect], col = colours, cex = 0.9)
}

# An infinite limit runs to the edge.
within_canvas <- function(rows) {
  edges <- graphics::par("usr")[3:4]
  rows$conf.low[rows$conf.low %in% -Inf] <- edges[1]
  rows$conf.high[rows$conf.high %in% Inf] <- edges[2]
  rows
}

draw_impact_curves <- function(rows, with_legend, given) {
  canvas(
    rows$at, c(0, rows$conf.low, rows$conf.high, rows$estimate), given,
    xlab = c(impact_axis(rows), rows$term[1])[1], ylab = "Impact",
    main = if ("horizon" %in% names(rows)) rows$term[1]
  )
  draw_zero()
  colours <- effect_colours
  effects <- names(colours)
  rows <- within_canvas(rows)
  for (effect in intersect(effects, rows$effect)) {
    curve <- rows[rows$effect == effect, ]
    curve <- curve[order(curve$at), ]
    shade <- grDevices::adjustcolor(colours[[effect]], 0.18)
    graphics::polygon(
      c(curve$at, rev(curve$at)), c(curve$conf.low, rev(curve$conf.high)), col = shade,
      border = shade
    )
    graphics::lines(
      curve$at, curve$estimate, type = if (nrow(curve) > 1) "l" else "p", col = colours[[effect]],
      lwd = 2, lty = match(effect, effects)
    )
  }
  if (!with_legend) return(invisible())
  right <- rows$at > mean(range(rows$at))
  emptier <- max(rows$conf.high[right], -Inf) < max(rows$conf.high[!right])
  graphics::legend(
    if (emptier) "topright" else "topleft", effects, col = colours, lwd = 2, lty = 1:3, bty = "n"
  )
}

#' @rdname plot.semisar_impacts
#' @export
plot.semisar_unit_impacts <- function(x, term = NULL, effect = "emitted", map = NULL, ...) {
  mapped <- mapped_impacts(x, term, effect, map)
  panels <- Map(function(values, name) {
    function(given) draw_map(mapped$shapes, values, paste0(name, ": ", mapped$effect), given)
  }, mapped$values, names(mapped$values))
  draw_panels(panels, list(...))
  invisible(x)
}

# The `shapes` of the units, and for each term their `values` of the `effect`.
mapped_impacts <- function(table, term, effect, map) {
  effect <- check_choice(effect, c("emitted", "received", "direct"))
  known <- attr(table, "map")
  if (is.null(known)) known <- list(ids = unique(table$id))
  values <- sapply(chosen_terms(table, term), simplify = FALSE, function(name) {
    rows <- table[table$term == name, ]
    rows[[effect]][match(known$ids, rows$id)]
  })
  list(shapes = map_shapes(known, map), values = values, effect = effect)
}

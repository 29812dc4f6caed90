# The result of counterfactual(), on a map or by group.

# For a result by unit, the `shapes` of the units and a list of their `values`, one for each class.
mapped_changes <- function(table, map) {
  known <- attr(table, "map")
  classes <- if (is.null(table[["class"]])) "Change" else paste("Change in class", table$class)
  values <- lapply(split(table, in_own_order(classes)), function(rows) {
    as.vector(tapply(rows$estimate, factor(rows$id, known$ids), mean))
  })
  list(shapes = map_shapes(known, map), values = values)
}

# For one by group, a table with a `term` for each row.
grouped_changes <- function(table) {
  labels <- as.list(table)[seq_len(match("estimate", names(table)) - 1)]
  cbind(term = do.call(paste, c(labels, sep = ", ")), as.data.frame(table)[-seq_along(labels)])
}

#' @rdname counterfactual
#' @export
plot.semisar_counterfactual <- function(x, map = NULL, ...) {
  if (is.null(attr(x, "map"))) {
    draw_grouped_changes(grouped_changes(x), names(x)[1], change_label(x), list(...))
    return(invisible(x))
  }
  mapped <- mapped_changes(x, map)
  panels <- Map(function(values, title) {
    function(given) draw_map(mapped$shapes, values, title, given, signed = TRUE)
  }, mapped$values, names(mapped$values))
  draw_panels(panels, list(...))
  invisible(x)
}

change_label <- function(table) c(attr(table, "measure"), "Mean change")[1]

draw_grouped_changes <- function(rows, name, label, given) {
  at <- seq_len(nrow(rows))
  canvas(
    range(at) + c(-0.5, 0.5), c(0, rows$conf.low, rows$conf.high, rows$estimate), given,
    xaxt = "n", xlab = name, ylab = label
  )
  candidate_axis(rows$term)
  draw_zero()
  draw_intervals(at, rows, 1)
}

#' @rdname counterfactual
#' @rawNamespace S3method(ggplot2::autoplot, semisar_counterfactual)
autoplot.semisar_counterfactual <- function(object, map = NULL, # nolint: object_length_linter.
                                            ...) {
  check_no_dots(...)
  if (is.null(attr(object, "map"))) {
    return(gg_coefficients(grouped_changes(object), change_label(object)))
  }
  mapped <- mapped_changes(object, map)
  gg_map(mapped$shapes, mapped$values, signed = TRUE)
}

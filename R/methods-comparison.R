# The table of compare_weights(): its impacts, and how it prints and plots.

# One long table from those of the candidates, by name. A term includes all that tells its rows
# apart, such as an order or a level of `by`.
stacked_impacts <- function(tables) {
  tables <- Filter(NROW, tables)
  do.call(rbind, unname(Map(function(table, name) {
    keys <- intersect(c("order", "at", "horizon"), names(table))
    labels <- lapply(keys, function(key) paste0(", ", key, " ", order_labels(table[[key]])))
    data.frame(
      weights = name, term = do.call(paste0, c(list(table$term, held_labels(table)), labels)),
      unclass(table)[c("effect", "estimate", "std.error", "conf.low", "conf.high")]
    )
  }, tables, names(tables))))
}

# Its estimates, in a row for each of the `names` and a column for each effect of each term.
wide_impacts <- function(long, names) {
  columns <- paste(long$effect, long$term, sep = ".")
  wide <- matrix(NA_real_, length(names), length(unique(columns)))
  wide[cbind(match(long$weights, names), match(columns, unique(columns)))] <- long$estimate
  `colnames<-`(wide, unique(columns))
}

# The long table for the candidates that are left in `x`, or NULL if it has lost columns.
compared_impacts <- function(x) {
  long <- attr(x, "impacts")
  if (is.null(long) || !all(c("weights", "reason") %in% names(x))) return(NULL)
  long <- long[long$weights %in% x$weights, ]
  long[order(match(long$weights, x$weights)), ]
}

#' @rdname compare_weights
#' @param x,object A result of `compare_weights()`.
#' @param digits A whole number of significant digits.
#' @export
print.semisar_comparison <- function(x, digits = 4, ...) {
  if (is.null(attr(x, "note")) || !all(c("weights", "reason") %in% names(x))) return(NextMethod())
  formats <- list(
    rho = function(values) format(values, digits = digits),
    lambda = function(values) format(values, digits = digits),
    logLik = function(values) sprintf("%.2f", values),
    AIC = function(values) sprintf("%.2f", values),
    probability = function(values) sprintf("%.3f", values),
    statistic = function(values) format(values, digits = digits), df = format,
    p.value = function(values) format.pval(values, 3)
  )
  shown <- Filter(function(name) !all(is.na(x[[name]])), names(formats))
  cells <- lapply(shown, function(name) replace(formats[[name]](x[[name]]), is.na(x[[name]]), ""))
  print_lines("Candidates for W, each fitted to the same rows", "")
  cells <- matrix(as.character(unlist(cells)), nrow(x), dimnames = list(x$weights, shown))
  if (length(cells) > 0) print(cells, quote = FALSE, right = TRUE)
  print_lines("", attr(x, "note"), paste0("`", x$weights, "`: ", x$reason)[!is.na(x$reason)])
  long <- compared_impacts(x)
  for (term in unique(long$term)) {
    rows <- long[long$term == term, ]
    print_lines("", paste0("Impacts of ", term, ", with standard errors in parentheses"))
    print_wide(cbind(rows, p.value = NA_real_), rows$weights, digits)
  }
  invisible(x)
}

drawable_comparison <- function(x, term) {
  long <- compared_impacts(x)
  if (all(is.na(long$estimate))) {
    abort("argument", "There are no impacts to draw. Pass a whole result of compare_weights().")
  }
  long[long$term %in% chosen_terms(long, term) & !is.na(long$estimate), ]
}

#' @rdname compare_weights
#' @param term A character vector of the terms to draw. By default all.
#' @export
plot.semisar_comparison <- function(x, term = NULL, ...) {
  long <- drawable_comparison(x, term)
  verdict <- Find(function(name) !all(is.na(x[[name]])), c("probability", "p.value"))
  panels <- lapply(unique(long$term), function(term) {
    function(given) draw_compared(long[long$term == term, ], x$weights, term == long$term[1], given)
  })
  draw_panels(c(if (!is.null(verdict)) verdict_panel(x, verdict), panels), list(...))
  invisible(x)
}

# Names that do not fit side by side stand upright, as large as the margin allows.
candidate_axis <- function(names) {
  size <- min(1, 0.9 / max(graphics::strwidth(names)))
  is_upright <- size < 0.7
  if (is_upright) {
    room <- graphics::par("mai")[1] - graphics::par("csi")
    size <- min(1, max(0.6, room / max(graphics::strwidth(names, "inches"))))
  }
  graphics::axis(1, seq_along(names), names, gap.axis = 0, cex.axis = size, las = 1 + is_upright)
}

verdict_panel <- function(x, column) {
  at <- seq_len(nrow(x))
  titles <- c(probability = "Posterior probability", p.value = "Test that it suffices alone")
  function(given) {
    canvas(
      range(at) + c(-0.5, 0.5), 0:1, given, xaxt = "n", xlab = "", main = titles[[column]],
      ylab = c(probability = "Probability", p.value = "p-value")[[column]]
    )
    candidate_axis(x$weights)
    graphics::rect(at - 0.3, 0, at + 0.3, x[[column]], col = ink[["band"]], border = ink[["main"]])
    if (column == "p.value") graphics::abline(h = 0.05, col = "gray60", lty = 3)
  }
}

draw_compared <- function(rows, names, with_legend, given) {
  effect <- match(rows$effect, effect_names)
  at <- match(rows$weights, names) + 0.2 * (effect - 2)
  limits <- range(0, rows$conf.low, rows$conf.high, rows$estimate, finite = TRUE)
  canvas(
    c(0.5, length(names) + 0.5), limits + c(0, 0.18 * diff(limits) * with_legend), given,
    xaxt = "n", xlab = "", ylab = "Impact", main = rows$term[1]
  )
  candidate_axis(names)
  draw_zero()
  draw_intervals(at, rows, effect)
  if (!with_legend) return(invisible())
  legend <- function(...) {
    graphics::legend(
      "top", effect_names, pch = effect_marks, col = effect_colours, bty = "n", horiz = TRUE,
      x.intersp = 0.6, ...
    )
  }
  legend(cex = min(0.9, length(names) / legend(plot = FALSE)$rect$w))
}

#' @rdname compare_weights
#' @rawNamespace S3method(ggplot2::autoplot, semisar_comparison)
autoplot.semisar_comparison <- function(object, term = NULL, ...) {
  check_no_dots(...)
  table <- drawable_comparison(object, term)
  table[c("weights", "term")] <- lapply(table[c("weights", "term")], in_own_order)
  gg_impacts(table, "weights", NULL)
}

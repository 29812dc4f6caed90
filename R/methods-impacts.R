#' Impacts as estimates
#'
#' These treat the rows of [impacts()] as parameters, so that two can be compared, as by
#' `car::linearHypothesis()`. In R Markdown, impacts print as a table. `vignette("recipes")` has the
#' table for a paper.
#'
#' @param object,x A result of [impacts()], or some of its rows.
#' @param parm Names or positions of impacts. By default all.
#' @param level A number: the confidence level. By default that of the table.
#' @param ... Not used.
#' @return A vector, a square matrix and a matrix of two columns, with names such as `"INC
#'   (total)"`. Impacts of different fits that were bound together have no covariance.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' confint(impacts(sdm(CRIME ~ INC + HOVAL, columbus, col.gal.nb)), "INC (total)", level = 0.9)
#' @export
coef.semisar_impacts <- function(object, ...) {
  check_method_dots(...)
  stats::setNames(object$estimate, impact_names(object))
}

# With `apart`, the effect is left to a column of its own.
impact_names <- function(x, apart = FALSE) {
  orders <- if ("order" %in% names(x)) {
    ifelse(is.na(x$order), ", other orders", paste(", order", x$order))
  }
  points <- if ("at" %in% names(x)) paste(", at", distinct_labels(x$at))
  horizons <- if ("horizon" %in% names(x)) paste(", horizon", x$horizon)
  rest <- paste0(character(nrow(x)), orders, points, horizons, held_labels(x))
  if (apart) paste0(x$term, rest) else sprintf("%s (%s%s)", x$term, x$effect, rest)
}

# Under `shape = term ~ model + effect` the effects have to share their terms, and otherwise they
# must not. If a later modelsummary names its shape otherwise, the table only becomes longer.
is_shaped_by_effect <- function() {
  shapes <- Filter(is.list, table_arguments("modelsummary", "shape"))
  "effect" %in% unlist(lapply(shapes, `[[`, "group_name"))
}

# The values of an argument in the calls of a table package that led here. Neither modelsummary nor
# texreg tells a method how the table is laid out, and no estimate may depend on this.
table_arguments <- function(package, argument) {
  is_table <- function(j) environmentName(environment(sys.function(j))) == package
  lapply(sys.frames()[Filter(is_table, seq_len(sys.nframe() - 1))], `[[`, argument)
}

#' @rdname coef.semisar_impacts
#' @export
vcov.semisar_impacts <- function(object, ...) {
  check_method_dots(...)
  root <- kept_rows(object)$root
  if (is.null(root) || any(is.na(root[, 1]) & !is.na(object$std.error))) {
    abort(
      "argument",
      "These impacts have no covariance: they were edited or bound together, or only some were ",
      "simulated. Get them from one call of impacts(), with the delta method."
    )
  }
  structure(tcrossprod(root), dimnames = rep(list(impact_names(object)), 2))
}

#' @rdname coef.semisar_impacts
#' @export
confint.semisar_impacts <- function(object, parm, level = NULL, ...) {
  check_method_dots(...)
  limits <- if (is.null(level)) object else impact_limits(object, check_level(level))
  named_limits(impact_names(object), limits, c(level, attr(object, "level"), 0.95)[1], parm)
}

#' @rdname coef.semisar_impacts
#' @rawNamespace S3method(knitr::knit_print, semisar_impacts)
knit_print.semisar_impacts <- function(x, ...) { # nolint: object_name_linter.
  if (!is_impact_table(x) || !isTRUE(getOption("knitr.in.progress"))) return(print(x))
  rows <- impact_names(x, apart = TRUE)
  cells <- impact_cells(x, 4)
  text <- spread_cells(x, rows, paste0(cells$estimate, cells$stars, " (", cells$error, ")"))
  # An .Rnw or an .Rhtml document is not Markdown, and kable() escapes its text.
  format <- switch(c(knitr::opts_knit$get("out.format"), "markdown")[1],
    latex = "latex", sweave = "latex", listings = "latex", html = "html", "pipe"
  )
  escaped <- function(text) {
    if (format == "pipe") gsub("([][*_|^~$<>`\\\\])", "\\\\\\1", text) else text
  }
  table <- knitr::kable(
    structure(escaped(text), dimnames = list(escaped(unique(rows)), unique(x$effect))), format,
    align = "r", caption = impact_title(x)
  )
  split <- if (format == "pipe") attr(x, "split")
  if (!is.null(split)) split <- escaped(describe_split(split))
  knitr::asis_output(paste(c("", "", table, split, "", ""), collapse = "\n"))
}

# What a table of a paper says of a model: its `name`, its `spatial` parameters, and labelled
# `words`.
model_facts <- function(fit) {
  spatial <- rbind(average_rows(fit, "feedback"), coefficient_table(fit)[!is_slope(fit), ])
  spatial <- data.frame(spatial[c("term", "estimate", "std.error")], row.names = NULL)
  effects <- c(effect_labels(fit$frame$design), if (isTRUE(fit$frame[["panel"]]$random)) "random")
  estimators <- c(
    ml = "ML", robust = "Robust QML", "2sls" = "2SLS", gmm = "GMM", ols = "OLS",
    corrected_ml = "Corrected ML"
  )
  errors <- c(
    expected = "Expected inf.", observed = "Observed inf.", qml = "Quasi-ML", hc = "Robust",
    hac = "Spatial HAC", cluster = "Clustered", driscoll_kraay = "Driscoll-Kraay"
  )
  worded <- function(name, words) {
    if (name %in% names(words)) words[[name]] else tools::toTitleCase(name)
  }
  clusters <- if (is_clustered(fit)) {
    if (is.null(fit$frame[["clusters"]])) fit$frame$id else fit$frame[["cluster_labels"]]
  }
  by <- if (length(clusters) > 0) paste(" by", paste(clusters, collapse = " and "))
  facts <- list(name = fit$model_name, se = fit$se, reference_df = reference_df(fit))
  c(facts, list(spatial = spatial, words = c(
    Outcome = part_traits(fit, "outcome")$label,
    Effects = if (length(effects) > 0) toString(effects) else "None",
    "Estimated by" = c(part_traits(fit, "estimator")$label, worded(fit$estimator, estimators))[1],
    "Standard errors" = paste0(worded(fit$se, errors), by)
  )))
}

# The same as strings, with each spatial parameter's standard error in parentheses.
facts_in_words <- function(facts) {
  spatial <- facts$spatial
  errors <- ifelse(is.na(spatial$std.error), "", sprintf(" (%.3f)", spatial$std.error))
  c(stats::setNames(sprintf("%.3f%s", spatial$estimate, errors), spatial$term), facts$words)
}

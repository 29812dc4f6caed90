#' @importFrom nlme fixef
#' @export
nlme::fixef

#' @importFrom nlme ranef
#' @export
nlme::ranef

#' Fixed and random effects
#'
#' `fixef()` gives the effects that `effects` absorbed, and `ranef()` the predictions of those of
#' `random = TRUE`. Both act before the spatial feedback.
#'
#' Only sums of fixed effects are determined. The first factor, or \eqn{f}, carries the intercept,
#' and the first level of each later one is zero. Compare only levels that the data connect.
#'
#' @param object A fit.
#' @param ... Not used.
#' @return `fixef()` returns a list with a named numeric vector for each term of `effects`. The
#'   slopes of `state[year]` follow its intercepts, as `state[[year]]`. `ranef()` returns a
#'   numeric vector named by unit.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ CRIM + RM, boston.c, boston.soi, effects = ~TOWN)
#' head(fixef(fit)$TOWN)
#' @export
fixef.semisar_fit <- function(object, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  if (!has_fixed_effects(object$frame)) {
    others <- suggestions(object, list(effects = TRUE), first = "or ")
    abort("argument", "The fit has no fixed effects. Use coef() for its regressors.", others)
  }
  design <- object$frame$design
  terms <- rep(seq_along(design$groups), effect_sizes(design) * effect_widths(design))
  tables <- Map(
    effect_table, split(fixed_levels(object), terms), design$groups, names(design$groups),
    list(design[["slopes"]])
  )
  shifts <- vapply(tables[-1], function(table) table[[1]][[1]], numeric(1))
  tables <- Map(function(table, shift) {
    replace(table, 1, list(table[[1]] - shift))
  }, tables, c(-sum(shifts), shifts))
  codes <- object$frame$groups[has_equation(object$frame), , drop = FALSE]
  do.call(c, unname(Map(function(table, j) {
    lapply(table, function(values) replace(values, !seq_along(values) %in% codes[, j], NA))
  }, tables, seq_along(tables))))
}

# The intercepts of one term, and then its slopes, in the units of the data.
effect_table <- function(values, group, name, scalings) {
  values <- matrix(values, ncol = length(group$labels), dimnames = list(NULL, group$labels))
  table <- stats::setNames(list(values[1, ]), name)
  for (j in seq_along(group[["slopes"]])) {
    scaling <- scalings[[group$slopes[j]]]
    slopes <- values[1 + j, ] / scaling$scale
    table[[name]] <- table[[name]] - slopes * scaling$centre
    table[[paste0(name, "[[", group$slopes[j], "]]")]] <- slopes
  }
  table
}

#' @rdname fixef.semisar_fit
#' @export
ranef.semisar_fit <- function(object, ...) {
  check_no_dots(...)
  if (is.null(check_fit(object)[["unit_effects"]])) {
    others <- suggestions(object, list(random = TRUE), first = "or ")
    abort("argument", "The fit has no random effects. Use fixef() for fixed ones.", others)
  }
  stats::setNames(object$unit_effects, object$frame$panel$ids)
}

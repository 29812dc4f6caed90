#' Methods for a nonlinear fit by group
#'
#' The result of [sar_nonlinear_by()] is a named list of fits. These methods, and
#' [plot()][plot.semisar_fit], take them all at once. For a table with a column for each, pass
#' `as.list(groups)` to modelsummary or texreg.
#'
#' @param x,object,obj A result of [sar_nonlinear_by()].
#' @param formula.,evaluate As in [update()].
#' @param digits A whole number: how many significant digits to print.
#' @param ... Further arguments of the method for one fit.
#' @return `tidy()`, `glance()` and `impacts()` give data frames with a first column `group`, and
#'   `coef()` a matrix with a row for each. `summary()` gives the data frames `groups` and
#'   `coefficients`.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' groups <- sar_nonlinear_by(log(CMEDV) ~ RM + log(LSTAT), boston.c, boston.soi, by = ~ I(DIS > 3))
#' summary(groups)
#' plot(groups, "slope")
#' @name semisar_groups
NULL

# The data frames that `table_of` gives for the fits, with their groups.
by_group <- function(groups, table_of) {
  tables <- Map(function(fit, group) {
    table <- table_of(check_fit(fit), group)
    if (!is.null(table)) data.frame(group, unclass(table), check.names = FALSE)
  }, as.list(groups), names(groups))
  data.frame(do.call(rbind, unname(tables)), check.names = FALSE)
}

# A choice of groups stays that choice when it is updated.
#' @export
`[.semisar_groups` <- function(x, i) {
  structure(NextMethod(), call = attr(x, "call"), is_part = TRUE, class = class(x))
}

#' @export
as.list.semisar_groups <- function(x, ...) stats::setNames(c(unclass(x)), names(x))

#' @rdname semisar_groups
#' @export
coef.semisar_groups <- function(object, ...) {
  estimates <- lapply(object, stats::coef, ...)
  terms <- as.character(unique(unlist(lapply(estimates, names))))
  rows <- lapply(estimates, function(values) stats::setNames(values[terms], terms))
  do.call(rbind, rows)
}

#' @rdname semisar_groups
#' @export
nobs.semisar_groups <- function(object, ...) sum(vapply(object, stats::nobs, integer(1), ...))

#' @rdname semisar_groups
#' @export
print.semisar_groups <- function(x, digits = 4, ...) {
  print_lines(describe_groups(x), "")
  slopes <- vapply(x, function(fit) average_slope(check_fit(fit))$estimate, numeric(1))
  print(digits = digits, cbind(
    n = vapply(x, stats::nobs, integer(1)), "average slope of f" = slopes, stats::coef(x),
    "df of f" = vapply(x, function(fit) fit$curve$effective_df, numeric(1))
  ))
  invisible(x)
}

describe_groups <- function(groups) {
  skipped <- attr(groups, "skipped")
  c(
    paste("Nonlinear SAR in", counted(length(groups), "group")),
    if (length(groups) > 0) paste("Formula:", deparse1(stats::formula(groups[[1]]))),
    if (length(skipped) > 0) paste("Could not be fitted:", listing(skipped, shown = 20))
  )
}

#' @rdname semisar_groups
#' @export
summary.semisar_groups <- function(object, ...) {
  check_method_dots(...)
  groups <- by_group(object, function(fit, group) {
    tests <- linearity_rows(fit)
    data.frame(
      n = stats::nobs(fit), df = fit$curve$effective_df,
      average_rows(fit, "feedback")[c("estimate", "std.error", "conf.low", "conf.high")],
      linearity.p.value = c(tests$linearity$p.value, NA)[1],
      lags.p.value = c(tests$lags$p.value, NA)[1]
    )
  })
  coefficients <- by_group(object, function(fit, group) {
    table <- coefficient_table(fit)
    if (nrow(table) > 0) table
  })
  structure(
    list(heading = describe_groups(object), groups = groups, coefficients = coefficients),
    class = "summary.semisar_groups"
  )
}

#' @export
print.summary.semisar_groups <- function(x, digits = 4, ...) {
  print_lines(x$heading, "", "The average slope of f, and the p-values of two tests:")
  groups <- x$groups
  p <- function(values) vapply(values, format.pval, character(1), digits = 3)
  print(digits = digits, data.frame(
    n = groups$n, "df of f" = round(groups$df, 1), Slope = groups$estimate,
    "Std. Error" = groups$std.error, "Test of linearity" = p(groups$linearity.p.value),
    "of omitted lags of X" = p(groups$lags.p.value), row.names = groups$group, check.names = FALSE
  ))
  table <- x$coefficients
  if (nrow(table) == 0) return(invisible(x))
  cells <- matrix("", nrow(groups), length(unique(table$term)))
  dimnames(cells) <- list(groups$group, unique(table$term))
  cells[cbind(match(table$group, groups$group), match(table$term, colnames(cells)))] <-
    paste0(signif(table$estimate, digits), " (", signif(table$std.error, 2), ")")
  print_lines("", "Coefficients, with their standard errors:")
  print(cells, quote = FALSE, right = TRUE)
  invisible(x)
}

#' @rdname semisar_groups
#' @export
tidy.semisar_groups <- function(x, ...) by_group(x, function(fit, group) tidy(fit, ...))

#' @rdname semisar_groups
#' @export
glance.semisar_groups <- function(x, ...) by_group(x, function(fit, group) glance(fit, ...))

#' @rdname semisar_groups
#' @export
#' @rawNamespace S3method(spatialreg::impacts, semisar_groups)
impacts.semisar_groups <- function(obj, ...) {
  by_group(obj, function(fit, group) {
    tryCatch(impacts(fit, ...), semisar_error_range = function(error) {
      warn("groups", "Group ", group, " is left out. ", conditionMessage(error))
      NULL
    })
  })
}

#' @rdname semisar_groups
#' @export
update.semisar_groups <- function(object, formula., ..., # nolint: object_name_linter.
                                  evaluate = TRUE) {
  if (is.null(attr(object, "call"))) {
    abort("argument", "These groups were saved without their call. Update each of their fits.")
  }
  given <- match.call()
  given[[1]] <- stats::update.default
  given$object <- list(call = attr(object, "call"), formula = stats::formula(object[[1]]))
  updated <- eval(given, parent.frame())
  if (!evaluate || is.null(attr(object, "is_part"))) return(updated)
  updated[intersect(names(object), names(updated))]
}

#' @importFrom nlme fixef
#' @export
nlme::fixef

#' @importFrom nlme ranef
#' @export
nlme::ranef

#' Fixed and random effects
#'
#' `fixef()` gives the effects that `effects =` absorbed, and `ranef()` the best linear predictions
#' of those of `random = TRUE`. Both are terms of the trend, before the spatial feedback.
#'
#' Only sums of fixed effects are determined. The first factor carries the intercept, and the first
#' level of each later one is zero. If the levels fall into groups that no rows connect, or one
#' factor is nested in another, further effects are set to zero; compare only levels that the data
#' connect. In a nonlinear fit, \eqn{f} carries the intercept.
#'
#' @param object A fit.
#' @param ... Not used.
#' @return `fixef()` returns a list with a named numeric vector for each term of `effects`, and
#'   `ranef()` a numeric vector named by unit.
#' @seealso [semisar_panels]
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
  levels <- lapply(fixed_levels(object), drop)
  shifts <- vapply(levels[-1], `[`, numeric(1), 1)
  Map(
    function(group, values, shift) stats::setNames(values - shift, group$labels),
    object$frame$design$groups, levels, c(-sum(shifts), shifts)
  )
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

# The elements that users of lm() and of spatialreg read from a fit.

spatial_field <- function(name, get) {
  function(fit) {
    if (name %in% spatial_names(fit)) return(stats::setNames(get(fit, name), name))
    abort("argument", "This fit has no single `", name, "`. Use coef() for its parameters.")
  }
}

lacking_field <- function(name, remedy) {
  function(fit) abort("argument", "A spatial fit has no `", name, "`. ", remedy)
}

# Each is a function of the fit.
familiar_fields <- list(
  fitted.values = function(fit) stats::fitted(fit),
  df.residual = function(fit) residual_df(fit),
  rank = function(fit) sum(!is.na(stats::coef(fit))),
  model = function(fit) stats::model.frame(fit),
  terms = function(fit) {
    refuse_anova_of_lm()
    stats::terms(fit)
  },
  xlevels = function(fit) stats::.getXlevels(stats::terms(fit), fit$frame$model),
  assign = function(fit) {
    match(coefficient_terms(fit)[coefficient_positions(fit)], labels(stats::terms(fit)), 0L)
  },
  weights = function(fit) stats::weights(fit),
  offset = function(fit) if (any(fit$frame$offset != 0)) by_row(fit, fit$frame$offset),
  qr = lacking_field("qr", "Use vcov() and model.matrix()."),
  effects = lacking_field("effects", "Use impacts(), or fixef() for fixed effects."),
  rho = spatial_field("rho", function(...) spatial_parameter(...)),
  rho.se = spatial_field("rho", function(...) spatial_error(...)),
  lambda = spatial_field("lambda", function(...) spatial_parameter(...)),
  lambda.se = spatial_field("lambda", function(...) spatial_error(...)),
  s2 = function(fit) stats::sigma(fit)^2,
  LL = function(fit) as.double(stats::logLik(fit))
)

#' @rdname semisar_fit
#' @param name The name of an element. Besides its own, a fit answers for those of [lm()], and for
#'   `rho`, `lambda`, `rho.se`, `lambda.se`, `s2` and `LL` as in spatialreg.
#' @export
`$.semisar_fit` <- function(x, name) {
  value <- .subset2(x, name)
  if (!is.null(value)) return(value)
  familiar <- familiar_fields[[name]]
  if (is.null(familiar)) .subset2(x, name, exact = FALSE) else familiar(upgraded(x))
}

# anova() follows its first argument, and the method for an lm would give an F test of any others.
refuse_anova_of_lm <- function() {
  if (!any(vapply(sys.calls(), rlang::is_call, NA, "anova.lmlist"))) return(invisible())
  abort("argument", "Put the spatial fit first, as in anova(fit, least_squares).")
}

#' @rdname semisar_fit
#' @importFrom stats deviance
#' @export
deviance.semisar_fit <- function(object, ...) {
  check_method_dots(...)
  object <- check_fit(object)
  if (!part_traits(object, "outcome")$is_linear) return(-2 * as.double(stats::logLik(object)))
  sum(equation_residuals(object, standard_residuals(object))^2, na.rm = TRUE)
}

# lmtest's default methods see only coef() and vcov(). These give the p-values and limits of
# summary() and confint() instead, unless the user asks for another covariance or distribution.

# nolint start: object_name_linter. The generics name an argument `vcov.`.

#' @rawNamespace S3method(lmtest::coeftest, semisar_nonlinear)
coeftest.semisar_nonlinear <- function(x, vcov. = NULL, df = NULL, ...) {
  table <- NextMethod()
  if (!is.null(vcov.) || !is.null(df)) return(table)
  table[, 4] <- coefficient_table(x)$p.value
  table
}

#' @rawNamespace S3method(lmtest::coefci, semisar_nonlinear)
coefci.semisar_nonlinear <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  limits <- NextMethod()
  if (!is.null(vcov.) || !is.null(df)) return(limits)
  limits[] <- stats::confint(x, rownames(limits), level)
  limits
}

# nolint end

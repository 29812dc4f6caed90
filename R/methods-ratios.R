# Other functions that test by the ratio of two likelihoods. That ratio follows the chi-squared
# distribution only for independent errors of one variance. Where a fit allows for others, they give
# the Wald test of anova() in its place.

#' @export
drop1.semisar_fit <- function(object, ...) with_wald_p_values(NextMethod(), object, "-")

#' @export
add1.semisar_fit <- function(object, ...) with_wald_p_values(NextMethod(), object, "+")

# A table of single terms, each of which is dropped or added by the `operator`.
with_wald_p_values <- function(table, fit, operator) {
  fit <- check_fit(fit)
  if (is.null(table[["Pr(>Chi)"]]) || has_likelihood_ratio(fit)) return(table)
  tests <- lapply(rownames(table)[-1], function(term) {
    change <- stats::as.formula(paste(". ~ .", operator, term))
    call <- stats::update(fit, change, evaluate = FALSE)
    pair_test(list(fit, suppressMessages(eval(call, environment(stats::formula(fit))))))
  })
  columns <- test_columns(c(list(no_test(NULL)), tests))
  anova_table(
    cbind(table[c("Df", "AIC", "LRT")], Wald = columns$Chisq, "Pr(>Chi)" = columns[[3]]),
    append(attr(table, "heading"), "P-values are from Wald tests, with the fit's covariance", 1)
  )
}

#' @rawNamespace S3method(lmtest::lrtest, semisar_fit)
lrtest.semisar_fit <- function(object, ..., name = NULL) { # nolint: object_name_linter.
  env <- parent.frame()
  others <- if (...length() == 0) list(. ~ 1) else list(...)
  fits <-
    Reduce(function(last, other) next_fit(last, other, env), others, object, accumulate = TRUE)
  fits <- lapply(fits, upgraded)
  keys <- lapply(fits, effects_key)
  if (length(unique(lapply(keys, `[[`, 1))) > 1) {
    abort(
      "argument", "The fits have different fixed effects, so their likelihoods are of different ",
      "data. spatial_tests() of the larger fit tests its effects."
    )
  }
  table <- do.call(lmtest::lrtest.default, c(fits, list(name = name)))
  # Random effects have only the likelihood ratio, as in spatial_tests().
  if (all(vapply(fits, compares_likelihoods, NA)) || length(unique(keys)) > 1) return(table)
  wald <- do.call(stats::anova, fits)
  table[c("Chisq", "Pr(>Chisq)")] <- wald[c("Chisq", "Pr(>Chisq)")]
  table$Df <- ifelse(is.na(wald$Df), table$Df, wald$Df * ifelse(table$Df < 0, -1, 1))
  headings <- attr(wald, "heading")
  structure(table, heading = replace(headings, 2, attr(table, "heading")[2]))
}

# lrtest() takes a fit, a change to the formula of the last one, or terms to drop from that.
next_fit <- function(last, other, env) {
  if (is.numeric(other)) other <- labels(stats::terms(last))[other]
  if (is.character(other)) other <- stats::as.formula(paste(c(". ~ .", other), collapse = " - "))
  if (!inherits(other, "formula")) return(other)
  eval(stats::update(last, other, evaluate = FALSE), env)
}

# The sandwich package, for the estimators that solve a sum of independent scores.

# nolint start: object_name_linter. The generics have names of their own.

# The regressors whose products with the residuals are the scores.
score_columns <- function(fit) {
  if (!inherits(fit_part(fit, "estimator"), c("ols", "2sls")) || !is_parametric(fit)) {
    abort(
      "argument", "A fit by ", part_facts(fit, "estimator")$method,
      if (!is_parametric(fit)) " with a smooth part", " solves no sum of independent scores, so a ",
      "sandwich of them would be wrong. With `estimator = \"robust\"`, vcov() itself allows for ",
      "unequal variances, and with `cluster` or `hac_cutoff` for dependence. ",
      "vignette(\"semisar\") shows which model takes which."
    )
  }
  columns <- core(cpp_score_columns(fitted_problem(fit, held = NULL)))
  structure(columns, dimnames = list(rownames(fit$frame$model), names(fit$coefficients)[fit$free]))
}

#' @rawNamespace S3method(sandwich::estfun, semisar_fit)
estfun.semisar_fit <- function(x, ...) score_columns(x) * standard_residuals(x)

#' @rawNamespace S3method(sandwich::bread, semisar_fit)
bread.semisar_fit <- function(x, ...) {
  columns <- score_columns(x)
  inverse <- chol2inv(qr.R(qr(columns, tol = 0)))
  structure(nrow(columns) * inverse, dimnames = dimnames(columns)[c(2, 2)])
}

# The default method would take the leverages and the residuals from model.matrix().
#' @rawNamespace S3method(sandwich::vcovHC, semisar_fit)
vcovHC.semisar_fit <- function(x, type = "HC3", ...) {
  check_no_dots(...)
  choices <- c("hc0", "hc1", if (!has_fixed_effects(x$frame)) c("hc2", "hc3"))
  type <- check_choice(type, choices, when = " for this fit")
  columns <- score_columns(x)
  influence <- columns %*% bread.semisar_fit(x) / nrow(columns)
  shares <- 1 - rowSums(influence * columns)
  scale <- switch(type,
    hc0 = 1, hc1 = nrow(columns) / (contrast_count(x$frame) - ncol(columns)), hc2 = 1 / shares,
    hc3 = 1 / shares^2
  )
  crossprod(influence * standard_residuals(x) * sqrt(scale))
}

# nolint end

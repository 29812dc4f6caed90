# The sandwich package, for the estimators that solve a sum of independent scores.

# nolint start: object_name_linter. The generics have names of their own.

# The regressors whose products with the residuals are the scores.
score_columns <- function(fit) {
  fit <- upgraded(fit)
  if (!part_traits(fit, "estimator")$sums_scores || !is_parametric(fit)) {
    abort(
      "argument", "A fit by ", part_facts(fit, "estimator")$method,
      if (!is_parametric(fit)) " with a smooth part", " solves no sum of independent scores, so a ",
      "sandwich of them would be wrong. Choose the covariance in the fit.",
      suggestions(fit, if (!is_robust(fit)) use_robust, list(cluster = TRUE))
    )
  }
  columns <- core(cpp_score_columns(fitted_problem(fit, held = NULL)))
  names <- names(fit$parameters$values)[free_positions(fit)]
  dimnames(columns) <- list(rownames(fit$frame$model), names)
  columns[shown_rows(fit$frame), , drop = FALSE]
}

#' @rawNamespace S3method(sandwich::estfun, semisar_fit)
estfun.semisar_fit <- function(x, ...) {
  columns <- score_columns(x)
  check_rows_unmoved(x)
  columns * standard_residuals(x)[shown_rows(x$frame)]
}

# sandwich takes clusters from the data as they are now, and for a formula runs the fit's call on
# them. If that fails, the clusters must have come as a vector.
check_rows_unmoved <- function(fit) {
  now <- tryCatch(
    suppressWarnings(stats::expand.model.frame(fit, ~1, na.expand = FALSE)[[1]]),
    error = function(error) NULL
  )
  y <- fit$frame$y[shown_rows(fit$frame)]
  if (!is.numeric(now) || !all(y %in% now)) return(invisible())
  if (length(now) > length(y)) now <- now[-as.integer(fit[["na.action"]])]
  if (is_same(as.double(now), y)) return(invisible())
  abort(
    "argument", "sandwich would read the clusters from rows in another order than the fit's, ",
    "because of `subset` or a later change to the data. Fit with `cluster`, or fit again."
  )
}

# vcovPC(), and vcovCL() of type HC2 or HC3, take the scores to be the model matrix times the
# residuals.
check_scores_are_columns <- function(fit) {
  fit <- upgraded(fit)
  if (!absorbs_any(fit$frame) && inherits(fit_part(fit, "estimator"), "ols")) {
    return(invisible())
  }
  abort(
    "argument", "This covariance of sandwich does not allow for absorbed effects or instruments. ",
    "Use its type \"HC0\" or \"HC1\", or fit with `cluster` and `se = \"jackknife\"`."
  )
}

#' @rawNamespace S3method(sandwich::vcovBS, semisar_fit)
vcovBS.semisar_fit <- function(x, ...) {
  abort("argument", "There is no bootstrap `vcov`. ", result_arguments[["bootstrap"]])
}

#' @rawNamespace S3method(sandwich::bread, semisar_fit)
bread.semisar_fit <- function(x, ...) {
  columns <- score_columns(x)
  inverse <- chol2inv(qr.R(qr(columns, tol = 0)))
  structure(nrow(columns) * inverse, dimnames = dimnames(columns)[c(2, 2)])
}

# The default method would take the leverages and the residuals from model.matrix(). car passes
# `complete`, and drops any coefficients that are NA itself.
#' @rawNamespace S3method(sandwich::vcovHC, semisar_fit)
vcovHC.semisar_fit <- function(x, type = "HC3", ..., complete = FALSE) {
  check_no_dots(...)
  type <- sub("^hc$", "hc0", check_choice(type, c("hc0", "hc1", "hc2", "hc3", "hc")))
  columns <- score_columns(x)
  influence <- columns %*% bread.semisar_fit(x) / nrow(columns)
  # The leverage includes that of the effects. A row that is fitted exactly adds nothing.
  rows <- shown_rows(x$frame)
  problem <- replace(fitted_problem(upgraded(x), held = NULL), "x", list(x$frame$x[, 0]))
  within <- core(cpp_residual_scales(problem))[rows]
  one_minus_leverage <- ifelse(within > 0, 1 / within^2, 0) - rowSums(influence * columns)
  one_minus_leverage[one_minus_leverage < 1e-8] <- Inf
  scale <- switch(type,
    hc0 = 1, hc1 = nrow(columns) / (within_df(x$frame) - ncol(columns)),
    hc2 = 1 / one_minus_leverage,
    hc3 = 1 / one_minus_leverage^2
  )
  crossprod(influence * standard_residuals(x)[rows] * sqrt(scale))
}

# nolint end

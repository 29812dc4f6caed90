#' @rdname semisar_fit
#' @export
coef.semisar_fit <- function(object, ..., complete = TRUE) {
  check_method_dots(...)
  values <- block_values(object, c("spatial", "linear"))
  if (check_flag(complete)) values else values[!is.na(values)]
}

#' @rdname semisar_fit
#' @export
vcov.semisar_fit <- function(object, ..., complete = TRUE) {
  check_method_dots(...)
  kept <- coefficient_positions(object)[check_flag(complete) | !is.na(stats::coef(object))]
  parameters_of(object)$covariance[kept, kept, drop = FALSE]
}

standard_errors <- function(covariance) {
  variances <- diag(covariance)
  sqrt(replace(variances, which(variances < 0), NA))
}

#' @rdname semisar_fit
#' @export
df.residual.semisar_fit <- function(object, ...) {
  df <- reference_df(object)
  if (is.finite(df)) df
}

coefficient_table <- function(fit, level = 0.95) {
  estimates <- stats::coef(fit)
  fit <- upgraded(fit)
  positions <- coefficient_positions(fit)
  margins <- list(estimate = estimates, bias = fit$parameters$bias[positions])
  if (has_own_references(fit)) {
    gradient <- whole_gradient(fit, diag(length(positions)), positions)
    margins$df <- margin_df(fit, gradient)
    margins$quantiles <- linear_quantiles(fit, estimates, gradient)
  }
  errors <- standard_errors(stats::vcov(fit))
  columns <- limits_at(margins, errors, level, known_df(margins, reference_df(fit)))
  cbind(term = as.character(names(estimates)), columns)
}

# The rows of a table for a reader: the coefficients, with the averages of the feedback's functions
# before them, where rho would be, and those of the mean's after them. `is_slope` marks the rows
# that are no spatial parameter, and `is_average` those that coef() lacks.
shown_coefficients <- function(fit, level = 0.95) {
  fit <- upgraded(fit)
  tables <- list(
    average_rows(fit, "feedback", level), coefficient_table(fit, level),
    average_rows(fit, "mean", level)
  )
  counts <- vapply(tables, NROW, integer(1))
  structure(
    data.frame(do.call(rbind, tables), row.names = NULL),
    is_slope = c(logical(counts[1]), is_slope(fit), !logical(counts[3])),
    is_average = rep(c(TRUE, FALSE, TRUE), counts)

  )
}

average_rows <- function(fit, role, level = 0.95) {
  averages <- part_averages(fit, role)
  do.call(rbind, unname(Map(function(average, name) {
    margins <- gradient_margins(fit, average$estimate, average$gradient)
    margins$variances <- sum(average[["noise"]]^2)
    cbind(term = paste("average", name), margin_columns(margins, level, reference_df(fit)))
  }, averages, names(averages))))
}

#' @rdname semisar_fit
#' @export
confint.semisar_fit <- function(object, parm, level = 0.95, ...) {
  check_method_dots(...)
  is_named <- !missing(parm) && is.character(parm) && !all(parm %in% names(stats::coef(object)))
  table <- (if (is_named) shown_coefficients else coefficient_table)(object, check_level(level))
  named_limits(table$term, table, level, parm)
}

# The result of confint() from a table with the limits.
named_limits <- function(names, table, level, parm) {
  limits <- cbind(table$conf.low, table$conf.high)
  dimnames(limits) <- list(names, paste(signif(50 * (1 + c(-level, level)), 4), "%"))
  if (missing(parm)) return(limits)
  if (!all(parm %in% names) && !(is.numeric(parm) && all(abs(parm) <= nrow(limits)))) {
    refuse_argument("parm", paste("among", listing(names, "\"")), parm)
  }
  limits[parm, , drop = FALSE]
}

# Whether the fit's own estimates maximise a likelihood.
has_likelihood <- function(fit) !is.null(fit[["log_likelihood"]])

#' @rdname semisar_fit
#' @export
logLik.semisar_fit <- function(object, ...) {
  check_method_dots(...)
  object <- check_fit(object)
  likelihood <- known_log_likelihood(object)
  if (!is.null(likelihood)) return(likelihood)
  has_one <- !has_fixed_effects(object$frame) && !part_traits(object, "feedback")$is_dynamic
  abort(
    "likelihood", if (object$estimator == "robust") {
      "This model has no likelihood with a maximum, as dynamic panels and most `effects` have none"
    } else {
      paste("A fit by", part_facts(object, "estimator")$method, "has no likelihood")
    }, ". Use the Wald tests of anova() and summary().",
    if (has_one && object$estimator != "robust") suggestions(object, use_robust, first = "or ")
  )
}

#' @rdname semisar_fit
#' @export
nobs.semisar_fit <- function(object, ...) count_equations(object$frame)

#' @rdname semisar_fit
#' @export
sigma.semisar_fit <- function(object, ...) object$sigma

#' @rdname semisar_fit
#' @export
weights.semisar_fit <- function(object, ..., type = "prior") {
  check_method_dots(...)
  check_choice(type, c("prior", "working"))
  if (!is.null(object$frame[["case_weights"]])) by_row(object, object$frame$case_weights)
}

# Values by row of the frame as a user gets them: named, and padded as `na.action` asks.
by_row <- function(fit, values) {
  named <- stats::setNames(values, rownames(fit$frame$model))
  stats::naresid(fit$frame$na.action, named[shown_rows(fit$frame)])
}

# Residuals, or NA for a row without an equation.
equation_residuals <- function(fit, residuals = fit$residuals) {
  if (has_gaps(fit$frame)) replace(residuals, !has_equation(fit$frame), NA) else residuals
}

#' @rdname semisar_fit
#' @export
fitted.semisar_fit <- function(object, ...) {
  check_method_dots(...)
  by_row(object, fitted_values(object))
}

# Where they are shown, missing responses are predicted from the others.
fitted_values <- function(fit) {
  if (!is.null(fit[["expected"]])) return(fit$expected)
  frame <- fit$frame
  values <- frame$y - equation_residuals(fit)
  predicted <- setdiff(frame[["gaps"]]$response, unknown_regressors(frame))
  if (!isTRUE(frame[["gaps"]]$shows_all) || length(predicted) == 0) return(values)
  units <- c(fitted_units(frame), list(precision = standardised(frame, rep(1, length(values)))^2))
  # The reduced form is only a step on the way, so its range is no concern of the user's.
  blup <- suppressWarnings(
    predictor(fit, units, "blup", fit$mean), classes = "semisar_warning_extrapolation"
  )
  replace(values, predicted, blup$values[predicted])
}

#' @rdname semisar_fit
#' @export
residuals.semisar_fit <- function(object, type = "response", ...) {
  check_method_dots(...)
  kinds <- part_traits(object, "outcome")$residual_types
  type <- check_choice(type, c("response", "pearson", kinds))
  if (type == "latent") return(by_row(object, object$innovations))
  weighted <- type %in% c("pearson", "deviance")
  residuals <- if (weighted) standard_residuals(object) else object$residuals
  by_row(object, equation_residuals(object, residuals))
}

#' @rdname semisar_fit
#' @export
formula.semisar_fit <- function(x, ...) stats::formula(stats::terms(x))

#' @export
extractAIC.semisar_fit <- function(fit, scale = 0, k = 2, ...) {
  if (!isTRUE(scale == 0)) refuse_argument("scale", "0, as the variance is estimated", scale)
  likelihood <- stats::logLik(fit)
  c(attr(likelihood, "df"), stats::AIC(likelihood, k = k))
}

#' @export
terms.semisar_fit <- function(x, ...) {
  formulas <- x$frame$design$formulas
  formulas[[if (is.null(formulas[["full"]])) "main" else "full"]]
}

#' @export
na.action.semisar_fit <- function(object, ...) object$frame$na.action

#' @rdname semisar_fit
#' @export
model.frame.semisar_fit <- function(formula, ..., data = NULL) {
  if (is_called_by("lmtest")) refuse_refitting()
  check_method_dots(...)
  frame <- formula$frame
  if (is.null(data)) {
    if (has_gaps(frame)) frame$model <- frame$model[shown_rows(frame), , drop = FALSE]
    return(unshared(frame$model))
  }
  stats::na.omit(new_variables(frame, plain_data(data), frame$design$formulas$all))
}

#' @rdname semisar_fit
#' @export
model.matrix.semisar_fit <- function(object, ..., data = NULL) {
  check_method_dots(...)
  if (is_called_by("sandwich")) check_scores_are_columns(object)
  units <- prediction_frame(upgraded(object), data, NULL, NULL, FALSE)
  known <- !is.na(units$wanted) & (!is.null(data) | units$wanted %in% shown_rows(object$frame))
  x <- if (is.null(data) && !has_gaps(object$frame)) {
    units$x
  } else {
    units$x[units$wanted[known], , drop = FALSE]
  }
  rownames(x) <- units$names[known]
  x
}

# What insight, parameters, performance and modelsummary ask of a fit, and of impacts.

# nolint start: object_name_linter, object_length_linter. The generics have names of their own.

#' @rawNamespace S3method(insight::get_data, semisar_fit)
get_data.semisar_fit <- function(x, additional_variables = FALSE, ...) {
  frame <- x$frame
  others <- if (isTRUE(additional_variables)) names(Filter(is.atomic, plain_data(frame$data)))
  data <- variable_data(frame, c(all.vars(frame$design$formulas$all), others))
  data <- data[frame$rows[shown_rows(frame)], , drop = FALSE]
  data[["(weights)"]] <- frame[["case_weights"]][shown_rows(frame)]
  data
}

# The conditional part has the variables that only `durbin` or a varying part uses, too.
#' @rawNamespace S3method(insight::find_formula, semisar_fit)
find_formula.semisar_fit <- function(x, ...) {
  formula <- stats::formula(x)
  others <- setdiff(model_variables(x$frame), all.vars(formula))
  formula[[3]] <- sum_of(lapply(others, as.name), formula[[3]])
  structure(list(conditional = formula), class = c("insight_formula", "list"))
}

#' @rawNamespace S3method(insight::model_info, semisar_fit)
model_info.semisar_fit <- function(x, ...) {
  family <- switch(c(x$frame[["outcome"]]$kind, "other")[1],
    probit = , binomial = , ordered = stats::binomial("probit"), poisson = stats::poisson()
  )
  if (!is.null(family)) return(insight::model_info(stats::glm(0:1 ~ 1, family), ...))
  insight::model_info(stats::lm(y ~ 1, list(y = x$frame$y)), ...)
}

#' @rawNamespace S3method(insight::get_varcov, semisar_fit)
get_varcov.semisar_fit <- function(x, vcov = NULL, vcov_args = NULL, ...) {
  check_method_dots(..., ignores = setdiff(names(result_arguments), "robust"))
  free <- is_free_coefficient(x)
  requested_covariance(x, vcov, vcov_args)[free, free, drop = FALSE]
}

#' @rawNamespace S3method(insight::get_df, semisar_fit)
get_df.semisar_fit <- function(x, type = "residual", ...) {
  switch(type, model = length(free_positions(x)), normal = Inf, reference_df(x))
}

#' @rawNamespace S3method(insight::find_weights, semisar_fit)
find_weights.semisar_fit <- function(x, ...) {
  if (!is.null(x$frame[["case_weights"]])) "(weights)"
}

#' @rawNamespace S3method(insight::get_weights, semisar_fit)
get_weights.semisar_fit <- function(x, null_as_ones = FALSE, ...) {
  weights <- x$frame[["case_weights"]][shown_rows(x$frame)]
  if (is.null(weights) && isTRUE(null_as_ones)) rep(1, length(shown_rows(x$frame))) else weights
}

#' @rawNamespace S3method(insight::get_statistic, semisar_fit)
get_statistic.semisar_fit <- function(x, ...) {
  check_method_dots(...)
  table <- coefficient_table(x)
  structure(
    data.frame(Parameter = table$term, Statistic = table$statistic),
    statistic = paste0(statistic_letter(reference_df(x)), "-statistic")
  )
}

#' @rawNamespace S3method(parameters::model_parameters, semisar_fit)
model_parameters.semisar_fit <- function(model, ci = 0.95, ci_method = NULL, exponentiate = FALSE,
                                         p_adjust = NULL, vcov = NULL, vcov_args = NULL,
                                         keep = NULL, drop = NULL, ...) {
  check_method_dots(..., ignores = if (!is.null(vcov)) "cluster")
  level <- if (is.null(ci)) 0.95 else check_level(ci)
  table <- shown_coefficients(with_covariance(model, vcov, vcov_args), level)
  is_log <- check_flag(exponentiate) & attr(table, "is_slope")
  table <- parameters_table(table, level, reference_df(model), ci_method)

  adjusted_parameters(table, is_log, p_adjust, keep, drop)
}

#' @rawNamespace S3method(parameters::model_parameters, semisar_impacts)
model_parameters.semisar_impacts <- function(model, ci = 0.95, ci_method = NULL,
                                             exponentiate = FALSE, p_adjust = NULL, keep = NULL,
                                             drop = NULL, ...) {
  check_method_dots(...)
  level <- if (is.null(ci)) 0.95 else ci
  table <- tidy.semisar_impacts(model, conf.level = level)
  table <- parameters_table(table, level, kept_rows(model)$df, ci_method)
  if (is_shaped_by_effect()) table$effect <- model$effect
  adjusted_parameters(table, check_flag(exponentiate), p_adjust, keep, drop)
}

#' @rawNamespace S3method(parameters::ci, semisar_fit)
ci.semisar_fit <- function(x, ci = 0.95, ...) {
  check_method_dots(...)
  do.call(rbind, lapply(ci, function(level) {
    as.data.frame(model_parameters.semisar_fit(x, level))[c("Parameter", "CI", "CI_low", "CI_high")]
  }))
}

#' @rawNamespace S3method(performance::r2, semisar_fit)
r2.semisar_fit <- function(model, ...) {
  check_method_dots(...)
  structure(
    list(R2 = c("Pseudo R2" = squared_correlation(model$frame$y, fitted_values(model)))),
    class = "r2_generic"
  )
}

# On the scale of the response before any transformation, as performance has it for lm().
#' @rawNamespace S3method(performance::performance_aic, semisar_fit)
performance_aic.semisar_fit <- function(x, ...) {
  check_method_dots(...)
  response <- stats::formula(x)[[2]]
  if (is.name(response) || !part_traits(x, "outcome")$is_linear) return(stats::AIC(x))
  is_log <- rlang::is_call(response, "log", 1) && is.name(response[[2]])
  if (is_log) return(stats::AIC(x) + 2 * sum(x$frame$y[has_equation(x$frame)]))
  abort("argument", "performance_aic() would undo `", deparse1(response), "`. Use AIC().")
}

# The default methods of these take a fit for one by lm(), or leave it out.
#' @rawNamespace S3method(performance::check_heteroscedasticity, semisar_fit)
check_heteroscedasticity.semisar_fit <- function(x, ...) refuse_refitting()

#' @rawNamespace S3method(parameters::bootstrap_model, semisar_fit)
#' @rawNamespace S3method(parameters::bootstrap_parameters, semisar_fit,
#'   bootstrap_model.semisar_fit)
bootstrap_model.semisar_fit <- function(model, ...) {
  abort("argument", "Resampled rows lose their neighbours, so use the fit's own confint().")
}

#' @rawNamespace S3method(parameters::standardize_parameters, semisar_fit)
standardize_parameters.semisar_fit <- function(model, ...) {
  abort("argument", "A fit cannot be standardised. ", result_arguments[["standardize"]])
}

#' @rawNamespace S3method(insight::ellipsis_info, semisar_fit)
ellipsis_info.semisar_fit <- function(objects, ...) {
  abort(
    "argument", "compare_performance() and its kin know a fixed list of classes, and would leave ",
    "this fit out. Use anova(), AIC() or modelsummary, or pass compare_parameters() the results ",
    "of model_parameters()."
  )
}

# The rows that modelsummary adds beneath the estimates.
#' @rawNamespace S3method(modelsummary::glance_custom, semisar_fit)
glance_custom.semisar_fit <- function(x, ...) {
  words <- model_facts(upgraded(x))$words
  # With its own `vcov`, modelsummary shows other standard errors, and names them in another row.
  names(words)[names(words) == "Standard errors"] <- "Standard errors of the fit"
  panel <- x$frame[["panel"]]
  sizes <- if (!is.null(panel)) list(Units = length(panel$ids), Periods = length(panel$periods))
  # An NA takes out the row that glance() would give under its own name.
  list2DF(c(sizes, as.list(words), list(units = NA, periods = NA, reduced.r.squared = NA)))
}

#' @rawNamespace S3method(modelsummary::glance_custom, semisar_impacts)
glance_custom.semisar_impacts <- function(x, ...) {
  if (!is.null(attr(x, "model"))) list2DF(as.list(facts_in_words(attr(x, "model"))))
}

# nolint end

parameters_table <- function(table, level, df, ci_method) {
  if (!is.null(ci_method)) ci_method <- check_choice(ci_method, c("wald", "residual", "normal"))
  if (identical(ci_method, "normal")) {
    df <- Inf
    table <- cbind(table["term"], wald_columns(table$estimate, table$std.error, level))
  }
  result <- data.frame(
    Parameter = table$term, Coefficient = table$estimate, SE = table$std.error, CI = level,
    CI_low = table$conf.low, CI_high = table$conf.high, z = table$statistic, df_error = df,
    p = table$p.value
  )
  names(result)[7] <- statistic_letter(df)
  structure(result, class = c("parameters_model", "data.frame"), ci = level)
}

# The arguments of model_parameters() that act on the finished table, as they do for lm().
adjusted_parameters <- function(table, is_log, p_adjust, keep, drop) {
  columns <- c("Coefficient", "CI_low", "CI_high")
  if (any(is_log)) {
    table[is_log, columns] <- exp(table[is_log, columns])
    table$SE[is_log] <- table$SE[is_log] * table$Coefficient[is_log]
  }
  kept <- rep(TRUE, nrow(table))
  if (!is.null(keep)) kept <- grepl(paste(keep, collapse = "|"), table$Parameter, perl = TRUE)
  if (!is.null(drop)) {
    kept <- kept & !grepl(paste(drop, collapse = "|"), table$Parameter, perl = TRUE)
  }
  if (!all(kept)) table <- structure(table[kept, ], ci = attr(table, "ci"))
  if (is.null(p_adjust)) return(table)
  methods <- stats::p.adjust.methods
  method <- methods[match(check_choice(p_adjust, tolower(methods)), tolower(methods))]
  table$p <- stats::p.adjust(table$p, method)
  table
}

# What insight, parameters, performance and modelsummary ask of a fit, and of impacts.

# nolint start: object_name_linter, object_length_linter. The generics have names of their own.

#' @rawNamespace S3method(insight::get_data, semisar_fit)
get_data.semisar_fit <- function(x, ...) {
  frame <- x$frame
  data <- variable_data(frame, all.vars(frame$design$formulas$all))[frame$rows, , drop = FALSE]
  data[["(weights)"]] <- frame[["case_weights"]]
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
  weights <- x$frame[["case_weights"]]
  if (is.null(weights) && isTRUE(null_as_ones)) rep(1, stats::nobs(x)) else weights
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
  table <- coefficient_table(with_covariance(model, vcov, vcov_args), level)
  table <- parameters_table(table, level, reference_df(model), ci_method)
  adjusted_parameters(table, exponentiate, p_adjust, keep, drop)
}

#' @rawNamespace S3method(parameters::model_parameters, semisar_impacts)
model_parameters.semisar_impacts <- function(model, ci = 0.95, ci_method = NULL,
                                             exponentiate = FALSE, p_adjust = NULL, keep = NULL,
                                             drop = NULL, ...) {
  check_method_dots(...)
  level <- if (is.null(ci)) 0.95 else ci
  table <- tidy.semisar_impacts(model, conf.level = level)
  table <- parameters_table(table, level, impact_df(model), ci_method)
  if (is_shaped_by_effect()) table$effect <- model$effect
  adjusted_parameters(table, exponentiate, p_adjust, keep, drop)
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

# The rows that modelsummary adds beneath the estimates.
#' @rawNamespace S3method(modelsummary::glance_custom, semisar_fit)
glance_custom.semisar_fit <- function(x, ...) {
  words <- model_facts(upgraded(x))$words
  # With its own `vcov`, modelsummary names the standard errors itself.
  kind <- calling_frame("modelsummary", "vcov_type")$vcov_type
  if (any(!kind %in% c("", "default", "Default"))) words <- words[names(words) != "Standard errors"]
  list2DF(as.list(words))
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
adjusted_parameters <- function(table, exponentiate, p_adjust, keep, drop) {
  if (check_flag(exponentiate)) {
    columns <- c("Coefficient", "CI_low", "CI_high")
    table[columns] <- exp(table[columns])
    table$SE <- table$SE * table$Coefficient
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

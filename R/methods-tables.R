# What insight, parameters and texreg ask of a fit, and of impacts.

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
    statistic = if (is.finite(reference_df(x))) "t-statistic" else "z-statistic"
  )
}

#' @rawNamespace S3method(parameters::model_parameters, semisar_fit)
model_parameters.semisar_fit <- function(model, ci = 0.95, ci_method = NULL, exponentiate = FALSE,
                                         p_adjust = NULL, vcov = NULL, vcov_args = NULL,
                                         keep = NULL, drop = NULL, ...) {
  check_method_dots(..., ignores = if (!is.null(vcov)) "cluster")
  level <- if (is.null(ci)) 0.95 else check_level(ci)
  table <- coefficient_table(with_covariance(model, vcov, vcov_args), level)
  table <- parameters_table(table, level, reference_df(model), statistic_letter(model), ci_method)
  adjusted_parameters(table, exponentiate, p_adjust, keep, drop)
}

#' @rawNamespace S3method(parameters::model_parameters, semisar_impacts)
model_parameters.semisar_impacts <- function(model, ci = 0.95, ci_method = NULL,
                                             exponentiate = FALSE, p_adjust = NULL, keep = NULL,
                                             drop = NULL, ...) {
  check_method_dots(...)
  level <- if (is.null(ci)) 0.95 else ci
  table <- tidy.semisar_impacts(model, conf.level = level)
  table <- parameters_table(table, level, impact_df(model), "z", ci_method)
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
glance_custom.semisar_fit <- function(x, ...) list2DF(as.list(model_facts(upgraded(x))$words))

#' @rawNamespace S3method(modelsummary::glance_custom, semisar_impacts)
glance_custom.semisar_impacts <- function(x, ...) {
  if (!is.null(attr(x, "model"))) list2DF(as.list(facts_in_words(attr(x, "model"))))
}

# nolint end

parameters_table <- function(table, level, df, letter, ci_method) {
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
  names(result)[7] <- letter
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

# With `beside`, impacts give a model for each effect.
# nolint start: object_name_linter. texreg's own methods have these arguments.
texreg_table <- function(model, include.nobs = TRUE, include.loglik = TRUE, include.aic = TRUE,
                         beside = FALSE, ...) {
  # nolint end
  check_method_dots(...)
  table <- tidy(model)
  measures <- unlist(glance(model))
  if (inherits(model, "semisar_outcome")) measures[["sigma"]] <- NA
  labels <- c(
    nobs = "Num. obs.", units = "Units", periods = "Periods", sigma = "Residual SD",
    logLik = "Log Likelihood", AIC = "AIC"
  )
  shown <- intersect(names(labels), names(measures)[!is.na(measures)])
  shown <- setdiff(shown, c("nobs", "logLik", "AIC")[!c(include.nobs, include.loglik, include.aic)])
  measures <- stats::setNames(measures[shown], labels[shown])
  is_count <- shown %in% c("nobs", "units", "periods")
  if (!check_flag(beside) || !inherits(model, "semisar_impacts")) {
    return(texreg_column(table, measures, is_count))
  }
  models <- calling_frame("texreg", "l")$l
  if (!is.object(models) && !is.null(names(models))) {
    abort(
      "argument",
      "texreg would put the names of the list over single columns. Pass unname() of it, ",
      "and any names as `custom.header`."
    )
  }
  table$term <- impact_names(model, apart = TRUE)
  facts <- attr(model, "model")
  spatial <- stats::setNames(as.double(facts$spatial$estimate), facts$spatial$term)
  # texreg takes only numbers there, so each fact in words is a row with a 1 where it holds.
  words <- stats::setNames(
    rep(1, length(facts$words)), sprintf("%s: %s", names(facts$words), facts$words)
  )
  lapply(unique(table$effect), function(effect) {
    texreg_column(
      table[table$effect == effect, ], c(spatial, measures, words),
      c(logical(length(spatial)), is_count, words == 1), trimws(paste(facts$name, effect))
    )
  })
}

texreg_column <- function(table, measures, is_count, name = character()) {
  table <- table[!is.na(table$estimate), ]
  texreg::createTexreg(
    table$term, table$estimate, table$std.error, table$p.value, model.name = name,
    gof.names = as.character(names(measures)), gof = as.double(measures),
    gof.decimal = unname(!is_count)
  )
}

# texreg's generic is formal, and can be given methods only once that package is loaded.
register_texreg <- function(...) {
  where <- new.env(parent = asNamespace("texreg"))
  where$.packageName <- "semisar"
  classes <- paste0("semisar_", c("linear", "nonlinear", "varying", "outcome", "impacts"))
  for (class in classes) {
    methods::setOldClass(class, where = where)
    methods::setMethod(texreg::extract, class, texreg_table, where = where)
  }
}

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  setHook(packageEvent("texreg", "onLoad"), register_texreg)
  if (isNamespaceLoaded("texreg")) register_texreg()
  # marginaleffects takes only the classes that this option names.
  options(marginaleffects_model_classes = union(
    getOption("marginaleffects_model_classes"), "semisar_fit"
  ))
}

# What insight, parameters and texreg ask of a fit, and of impacts.

# nolint start: object_name_linter, object_length_linter. The generics have names of their own.

#' @rawNamespace S3method(insight::get_data, semisar_fit)
get_data.semisar_fit <- function(x, ...) {
  frame <- x$frame
  variable_data(frame, all.vars(frame$design$formulas$all))[frame$rows, , drop = FALSE]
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
  insight::model_info(stats::lm(y ~ 1, list(y = x$frame$y)), ...)
}

#' @rawNamespace S3method(insight::get_varcov, semisar_fit)
get_varcov.semisar_fit <- function(x, ...) x$covariance[x$free, x$free, drop = FALSE]

#' @rawNamespace S3method(insight::get_df, semisar_fit)
get_df.semisar_fit <- function(x, type = "residual", ...) {
  if (identical(type, "model")) sum(x$free) else reference_df(x)
}

#' @rawNamespace S3method(insight::get_statistic, semisar_fit)
get_statistic.semisar_fit <- function(x, ...) {
  table <- coefficient_table(x)
  structure(
    data.frame(Parameter = table$term, Statistic = table$statistic),
    statistic = if (is.finite(reference_df(x))) "t-statistic" else "z-statistic"
  )
}

#' @rawNamespace S3method(parameters::model_parameters, semisar_fit)
model_parameters.semisar_fit <- function(model, ci = 0.95, ...) {
  level <- if (is.null(ci)) 0.95 else check_level(ci)
  parameters_table(coefficient_table(model, level), level, reference_df(model))
}

#' @rawNamespace S3method(parameters::model_parameters, semisar_impacts)
model_parameters.semisar_impacts <- function(model, ci = 0.95, ...) {
  level <- if (is.null(ci)) 0.95 else ci
  parameters_table(tidy.semisar_impacts(model, conf.level = level), level, Inf)
}

# nolint end

parameters_table <- function(table, level, df) {
  result <- data.frame(
    Parameter = table$term, Coefficient = table$estimate, SE = table$std.error, CI = level,
    CI_low = table$conf.low, CI_high = table$conf.high, z = table$statistic, df_error = df,
    p = table$p.value
  )
  if (is.finite(df)) names(result)[7] <- "t"
  structure(result, class = c("parameters_model", "data.frame"), ci = level)
}

texreg_table <- function(model, ...) {
  table <- tidy(model)
  table <- table[!is.na(table$estimate), ]
  measures <- unlist(glance(model))
  labels <- c(
    nobs = "Num. obs.", units = "Units", periods = "Periods", sigma = "Residual SD",
    logLik = "Log Likelihood", AIC = "AIC"
  )
  shown <- intersect(names(labels), names(measures)[!is.na(measures)])
  texreg::createTexreg(
    table$term, table$estimate, table$std.error, table$p.value,
    gof.names = unname(labels[shown]), gof = unname(measures[shown]),
    gof.decimal = !shown %in% c("nobs", "units", "periods")
  )
}

# texreg's generic is formal, and can be given methods only once that package is loaded.
register_texreg <- function(...) {
  where <- new.env(parent = asNamespace("texreg"))
  where$.packageName <- "semisar"
  classes <- c("semisar_linear", "semisar_nonlinear", "semisar_varying", "semisar_impacts")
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

# Which rows a table of impacts has. A column of the model gets one if it can move while the others
# stay, as log(x), a factor's level or a lag in time can. A variable that is in several columns, as
# x is beside its square, moves them all, and gets one row for them.

# A list of results in the order of the formula. of_columns(regressors) gives one for each of some
# estimable_regressors(), and of_change(change, case) that for a comparison of over_changes().
# `variables` and `at` are those of impacts(). The attribute `split` names the variables that are in
# several columns and still have no row of their own, for want of a derivative.
over_impacts <- function(fit, variables, at, of_columns, of_change) {
  check_no_second_feedback(fit$frame)
  if (names_variables(variables)) return(over_changes(fit, variables, at, of_change))
  regressors <- estimable_regressors(fit)
  uses <- term_variables(fit$frame)
  shared <- if (is.null(variables)) shared_variables(fit$frame, uses)
  whole <- whole_variables(fit, shared, of_change)
  covered <- names(Filter(function(used) any(used %in% names(whole)), uses))
  # A variable whose only term has gone, as z with x:z, needs a row too.
  whole <- c(whole, whole_variables(fit, setdiff(unlist(uses[covered]), shared), of_change))
  regressors <- regressors[!regressors$label %in% covered, ]
  inform_unknown_impacts(c(
    regressors$term[regressors$unknown & !regressors$lacks_own],
    unlist(lapply(whole, attr, "unknown"))
  ))
  inform_unknown_impacts(regressors$term[regressors$lacks_own], "Part of the impact of")
  places <- vapply(names(whole), FUN.VALUE = 1L, function(name) {
    Position(function(used) name %in% used, uses, nomatch = length(uses))
  })
  results <- c(if (nrow(regressors) > 0) of_columns(regressors), do.call(c, unname(whole)))
  places <- c(match(regressors$label, names(uses)), rep(places, lengths(whole)))
  structure(
    as.list(results)[if (length(whole) > 0) order(places) else seq_along(results)],
    split = Filter(
      function(name) !is_absorbed_variable(fit$frame, name),
      intersect(shared, unlist(uses[regressors$label]))
    )
  )
}

names_variables <- function(variables) !is.null(variables) && !isFALSE(variables)

# The columns of the model frame that stay as they are while a number moves: a step such as
# I(x > 50), which has no slope, and a spatial_lag(), which reads other rows. Their terms keep their
# own rows.
resting_columns <- function(frame) {
  recipes <- mean_recipes(frame)
  is_resting <- function(name) {
    if (is.name(recipes[[name]])) return(FALSE)
    if (length(calls_to(recipes[[name]], "spatial_lag")) > 0) return(TRUE)
    others <- recipes[names(recipes) != name & vapply(frame$model[names(recipes)], is.numeric, NA)]
    !is.numeric(frame$model[[name]]) &&
      any(all.vars(recipes[[name]]) %in% unlist(lapply(others, all.vars)))
  }
  Filter(is_resting, names(recipes))
}

# For each term of the mean, by its label, the variables of the data that move it. The attribute
# `is_wide` says whether it has several columns that are not the levels of one factor, and `timed`
# has its variables with each lag in time counted as one of its own.
term_variables <- function(frame) {
  formulas <- frame$design$formulas
  resting <- resting_columns(frame)
  labels <- unique(unlist(lapply(formulas[c("main", "varying", "durbin")], labels_of)))
  parts <- lapply(stats::setNames(nm = labels), function(label) {
    used_in(stats::terms(stats::reformulate(label)))
  })
  smooths <- lapply(formulas[["smooths"]], `[[`, "expressions")
  parts <- c(parts, stats::setNames(smooths, vapply(formulas[["smooths"]], `[[`, "", "label")))
  known <- model_variables(frame)
  Map(function(expressions, is_smooth) {
    columns <- vapply(expressions, deparse1, character(1))
    widths <- vapply(frame$model[columns], function(x) max(NCOL(x), nlevels(x) - 1), numeric(1))
    is_factor <- length(columns) == 1 && is.factor(frame$model[[columns]])
    moving <- expressions[!columns %in% resting]
    structure(
      intersect(as.character(unlist(lapply(moving, all.vars))), known),
      is_wide = is_smooth || (any(widths > 1) && !is_factor),
      timed = unique(do.call(c, lapply(moving, timed_variables)))
    )
  }, parts, seq_along(parts) > length(labels))
}

timed_variables <- function(expression) {
  if (is.name(expression) || rlang::is_call(expression, time_operators)) return(list(expression))
  if (is.call(expression)) do.call(c, lapply(as.list(expression)[-1], timed_variables))
}

labels_of <- function(terms) attr(terms, "term.labels")

# The variables that are in several columns, or that move rho.
shared_variables <- function(frame, uses) {
  timed <- do.call(c, lapply(unname(uses), attr, "timed"))
  shared <- c(
    unlist(lapply(timed[duplicated(timed)], all.vars)),
    unlist(Filter(function(used) attr(used, "is_wide"), uses)),
    all.vars(frame$design$formulas[["rho"]])
  )
  intersect(union(unlist(uses), rho_variables(frame)), shared)
}

is_absorbed_variable <- function(frame, name) {
  if (!has_fixed_effects(frame)) return(FALSE)
  if (name %in% effect_variables(frame$design$formulas)) return(TRUE)
  values <- variable_data(frame, name)[[1]]
  is.null(dim(values)) && absorbs_levels(frame, distinct_values(values[frame$rows])$codes)
}

# For each of the variables that has an impact, the list of its of_change(), with the terms of those
# that the data leave `unknown`.
whole_variables <- function(fit, names, of_change) {
  resting <- if (length(names) > 0) resting_columns(fit$frame)
  results <- sapply(as.character(names), simplify = FALSE, function(name) {
    if (is_absorbed_variable(fit$frame, name)) return(NULL)
    no_slope <- function(error) NULL
    cases <- tryCatch(
      variable_results(fit, name, NULL, list(NULL), of_change, resting),
      semisar_error_argument = no_slope, semisar_error_data = no_slope
    )
    # The columns of a variable that moves rho depend on the origin of y, so they cannot stand in.
    if (length(attr(cases, "unknown")) < length(cases) || name %in% rho_variables(fit$frame)) cases
  })
  Filter(length, results)
}

describe_split <- function(variables) {
  c("", paste0(
    "No row gives the whole effect of ", listing(variables, shown = 20), ", whose slope is not ",
    "defined or not identified. Each of its rows holds the other columns fixed."
  ))
}

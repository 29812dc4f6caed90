# The variables of the data behind a model frame's columns, and the frame at other values of one.

# The expressions of the model frame's columns, without the response, as the fit evaluates them.
column_recipes <- function(frame) {
  terms <- frame$design$formulas$all
  recipes <- attr(terms, "predvars")
  if (is.null(recipes)) recipes <- attr(terms, "variables")
  stats::setNames(as.list(recipes)[-1], names(frame$model))[-1]
}

# The columns that only `effects` uses are left out.
mean_recipes <- function(frame) {
  formulas <- frame$design$formulas
  used <- c(
    unlist(lapply(formulas[c("main", "durbin", "varying", "index")], used_in)),
    smooth_expressions(formulas[["smooths"]])
  )
  recipes <- column_recipes(frame)
  recipes[vapply(used_in(formulas$all), function(one) list(one) %in% used, logical(1))]
}

# The data, with those of the `names` that the formula found elsewhere and that have a value a row.
variable_data <- function(frame, names) {
  data <- plain_data(frame$data)
  for (name in setdiff(names, names(data))) {
    value <- get0(name, environment(frame$design$formulas$all))
    if (is.atomic(value) && NROW(value) == nrow(data)) data[[name]] <- value
  }
  plain_columns(data[intersect(names, names(data))])
}

model_variables <- function(frame) {
  names(variable_data(frame, unique(unlist(lapply(mean_recipes(frame), all.vars)))))
}

# What a variable is: its `name`, its `values` in all rows of the data, the `columns` of the model
# frame that use it, and a function `model(values, held)` that gives the model frame for other
# values, with the variables in the list `held` at one value each. The `resting` columns do not
# move.
read_variable <- function(frame, name, others = NULL, resting = NULL) {
  if (name %in% effect_variables(frame$design$formulas)) {
    abort(
      "argument", "The effects absorb what `", name, "` does, so it has no impact. Take it out ",
      "of `variables`, or out of `effects`."
    )
  }
  uses <- function(recipe, names) any(names %in% all.vars(recipe))
  recipes <- Filter(function(recipe) uses(recipe, c(name, others)), mean_recipes(frame))
  recipes <- recipes[setdiff(names(recipes), resting)]
  using <- names(Filter(function(recipe) uses(recipe, name), recipes))
  data <- variable_data(frame, unique(unlist(lapply(recipes, all.vars))))
  env <- recipe_env(frame, as.call(c(quote(list), recipes)))
  recipes <- lapply(recipes, with_constants, c(name, others), data, env)
  has_all_rows <- identical(frame$rows, seq_len(nrow(data)))
  model <- function(values, held = NULL) {
    data[[name]] <- values
    for (other in names(held)) data[[other]][] <- held[[other]]
    model <- frame$model
    for (column in names(recipes)) {
      made <- suppressWarnings(eval(recipes[[column]], data, env))
      if (!has_all_rows) {
        made <- if (is.null(dim(made))) made[frame$rows] else made[frame$rows, , drop = FALSE]
      }
      fitted <- model[[column]]
      model[[column]] <- if (is.factor(fitted)) like_fitted(made, fitted, column) else made
    }
    model
  }
  keeps_labels <- "as_factor" %in% unlist(lapply(recipes, all.names))
  values <- (if (keeps_labels) data else without_labels(data))[[name]]
  list(name = name, values = values, columns = using, model = model)
}

# Where an expression of the formula is evaluated for the fit's own data.
recipe_env <- function(frame, expression) {
  env <- environment(frame$design$formulas$all)
  operator_env(expression, plain_data(frame$data), index_names(frame), env)
}

# Summaries of these variables, such as the mean in x - mean(x), keep their values in the `data`.
with_constants <- function(recipe, names, data, env) {
  if (!is.language(recipe) || !any(names %in% all.vars(recipe))) return(recipe)
  if (is.name(recipe) && deparse1(recipe) %in% names(data)) return(recipe)
  value <- tryCatch(suppressWarnings(eval(recipe, data, env)), error = function(error) NULL)
  if (is.atomic(value) && !is.null(value) && NROW(value) != nrow(data)) return(value)
  for (j in seq_along(recipe)[-1]) {
    if (is.language(recipe[[j]])) recipe[[j]] <- with_constants(recipe[[j]], names, data, env)
  }
  recipe
}

# Terms for new rows, with those summaries kept.
with_fitted_constants <- function(terms, frame) {
  recipes <- attr(terms, "predvars")
  nested <- function(recipe) is.call(recipe) && any(vapply(recipe, is.call, logical(1)))
  for (j in which(vapply(recipes, nested, logical(1)))) {
    data <- variable_data(frame, all.vars(recipes[[j]]))
    recipes[[j]] <- with_constants(recipes[[j]], names(data), data, recipe_env(frame, recipes[[j]]))
  }
  structure(terms, predvars = recipes)
}

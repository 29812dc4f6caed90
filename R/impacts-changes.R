# How the mean of a fit changes with a variable of the data, through every term that uses it.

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
  recipes[vapply(used_in(formulas$all), function(own) list(own) %in% used, logical(1))]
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

# What a variable is: its `name`, its `values` in all rows of the data, and a function `model` that
# gives the model frame for other values.
read_variable <- function(frame, name) {
  if (name %in% all.vars(frame$design$formulas$effects)) {
    abort(
      "argument", "The effects absorb what `", name, "` does, so it has no impact. Take it out ",
      "of `variables`, or out of `effects`."
    )
  }
  recipes <- Filter(function(recipe) name %in% all.vars(recipe), mean_recipes(frame))
  data <- variable_data(frame, unique(unlist(lapply(recipes, all.vars))))
  env <- environment(frame$design$formulas$all)
  recipes <- lapply(recipes, with_constants, name, data, env)
  model <- function(values) {
    data[[name]] <- values
    model <- frame$model
    for (column in names(recipes)) {
      made <- suppressWarnings(eval(recipes[[column]], data, env))
      made <- if (is.null(dim(made))) made[frame$rows] else made[frame$rows, , drop = FALSE]
      fitted <- model[[column]]
      model[[column]] <- if (is.factor(fitted)) like_fitted(made, fitted, column) else made
    }
    model
  }
  list(name = name, values = data[[name]], columns = names(recipes), model = model)
}

# Summaries of the variable, such as the mean in x - mean(x), keep their values.
with_constants <- function(recipe, name, data, env) {
  if (!is.call(recipe) || !name %in% all.vars(recipe)) return(recipe)
  value <- tryCatch(suppressWarnings(eval(recipe, data, env)), error = function(error) NULL)
  if (is.atomic(value) && !is.null(value) && NROW(value) != nrow(data)) return(value)
  for (j in seq_along(recipe)[-1]) {
    if (is.call(recipe[[j]])) recipe[[j]] <- with_constants(recipe[[j]], name, data, env)
  }
  recipe
}

# The comparisons that give a variable's impacts. Each has a `term`, the `low` and the `high` values
# of the variable, and the `step` between them, or for a number at a given value also that `at`.
variable_cases <- function(frame, variable, at) {
  values <- variable$values
  if (NCOL(values) != 1 || !is.null(dim(values))) {
    abort("argument", "`", variable$name, "` is a matrix. Give each column a name in the data.")
  }
  used <- values[frame$rows]
  as_factor <- all(grepl("^(as\\.)?(factor|ordered)\\(", variable$columns))
  binary <- is.numeric(used) && all(used == 0 | used == 1)
  if (is.numeric(unclass(values)) && !is.factor(values) && !as_factor && !binary) {
    check_differentiable(frame, variable)
    points <- if (is.null(at)) list(NULL) else as.list(at)
    return(lapply(points, slope_case, frame, variable))
  }
  if (!is.null(at)) {
    abort("argument", "`", variable$name, "` has levels, so it has no curve. Remove `at`.")
  }
  check_own_rows(frame, variable, replace(values, frame$rows, rev(used)))
  levels <- ordered_levels(frame, variable)
  lapply(seq_along(levels)[-1], function(j) {
    list(
      term = paste0(variable$name, if (!binary || as_factor) as.character(levels[j])), step = 1,
      low = replace(values, TRUE, levels[1]), high = replace(values, TRUE, levels[j])
    )
  })
}

# The base level is that of the model, as after relevel().
ordered_levels <- function(frame, variable) {
  used <- variable$values[frame$rows]
  first <- which(!duplicated(used))
  column <- frame$model[[variable$columns[1]]]
  keys <- list(if (is.factor(column)) column[first] else used[first], used[first])
  used[first[do.call(order, keys)]]
}

# The step is small beside the spread, and beside the value itself for the sake of logs.
slope_case <- function(at, frame, variable) {
  values <- variable$values
  spread <- stats::sd(as.double(values[frame$rows]))
  if (!is.null(at)) values <- values - as.double(values) + at
  sizes <- abs(as.double(values))
  half <- 1e-5 * ifelse(sizes > 0, pmin(pmax(sizes, 1e-3 * spread), spread), spread)
  list(
    term = variable$name, at = at, low = values - half, high = values + half,
    step = as.double((values + half) - (values - half))[frame$rows]
  )
}

# A term that moves only in steps has a slope of zero, which says nothing of its effect.
check_differentiable <- function(frame, variable) {
  case <- slope_case(NULL, frame, variable)
  moved <- lapply(case[c("low", "high")], variable$model)
  for (column in variable$columns) {
    fitted <- frame$model[[column]]
    if (!is.factor(fitted) && !is.logical(fitted)) {
      changes <- abs(as.double(moved$high[[column]]) - as.double(moved$low[[column]]))
      jumps <- changes > 0.05 * diff(range(as.double(fitted)))
      if (anyNA(changes) || (any(changes > 0) && !any(jumps))) next
    }
    abort(
      "argument", "`", column, "` changes in steps, so `", variable$name, "` has no slope. Make ",
      "that term a column of the data, and ask for its impact."
    )
  }
  check_own_rows(frame, variable, case$high)
}

# With other values in every second row, the rest have to stay as they are.
check_own_rows <- function(frame, variable, others) {
  moved <- frame$rows[c(TRUE, FALSE)]
  model <- variable$model(replace(variable$values, moved, others[moved]))
  for (column in variable$columns) {
    rest <- function(values) data.matrix(data.frame(unclass(values)))[c(FALSE, TRUE), ]
    same <- all.equal(rest(model[[column]]), rest(frame$model[[column]]), tolerance = 1e-10)
    if (isTRUE(same)) next
    abort(
      "argument", "`", column, "` in one row depends on `", variable$name, "` in other rows. Use ",
      "`durbin` for spatial lags, or make that term a column of the data."
    )
  }
}

# The change in the mean for a unit of the variable, at each row: `own`, and `lag`, which W has yet
# to multiply. They are the `columns` that are not and are `lagged` times the parameters at
# `places`, and any offset. A mean may add `absorbed`, a function of unit weights.
variable_change <- function(fit, variable, case) {
  design <- fit$frame$design
  design$groups <- NULL
  design$smooths <- Filter(function(smooth) {
    any(c(design$splines[[smooth$spline]]$variables, smooth$by) %in% variable$columns)
  }, design[["smooths"]])
  identity <- diagonal_matrix(stats::nobs(fit))
  ends <- lapply(case[c("low", "high")], function(values) {
    model <- variable$model(values)
    check_defined(model[variable$columns], variable$name)
    design_columns(design, list(model), identity)
  })
  slope <- function(get) (get(ends$high) - get(ends$low)) / case$step
  shown <- which(!is.na(fit$places) & fit$frame$estimable)
  columns <- slope(function(units) cbind(units$x[, shown, drop = FALSE], mean_basis(fit, units)))
  hidden <- basis_places(fit)
  if (has_smooths(fit$frame)) hidden <- hidden[unlist(lapply(design$smooths, `[[`, "columns"))]
  places <- c(fit$places[shown], hidden)
  lagged <- places %in% lagged_places(fit)
  values <- c(fit$coefficients, fit[["basis"]]$coefficients)[places]
  offset <- slope(function(units) units$offset)
  if (any(offset != 0) && !is.null(fit$frame[["previous"]]) && !"tau" %in% names(fit$spatial)) {
    abort("argument", "`", variable$name, "` is in an offset, so ask for `horizon = \"short\"`.")
  }
  change <- list(
    own = drop(columns %*% (values * !lagged)) + offset, lag = drop(columns %*% (values * lagged)),
    columns = columns, lagged = lagged, places = places, step = case$step
  )
  mean_change(fit, change, ends$low, ends$high)
}

check_defined <- function(columns, name) {
  undefined <- vapply(columns, function(values) !all(is.finite(unclass(values))), logical(1))
  if (!any(undefined)) return(invisible())
  abort(
    "data", listing(names(columns)[undefined], "`"), " has no slope at some values of `", name,
    "`, as a root has none at zero. Choose other values with `at`."
  )
}

# The results of use(change, case) for each comparison of these variables.
over_changes <- function(fit, variables, at, use) {
  frame <- fit$frame
  known <- model_variables(frame)
  absorbed <- all.vars(frame$design$formulas$effects)
  if (isTRUE(variables)) variables <- setdiff(known, absorbed)
  named <- is.character(variables) && all(variables %in% c(known, absorbed))
  if (!named || length(variables) == 0) {
    refuse_argument("variables", paste("TRUE, or among", listing(known, "\"", 20)), variables)
  }
  do.call(c, lapply(unique(variables), function(name) {
    variable <- read_variable(frame, name)
    cases <- variable_cases(frame, variable, curve_points(at, variable, frame))
    lapply(cases, function(case) use(variable_change(fit, variable, case), case))
  }))
}

curve_points <- function(at, variable, frame) {
  if (is.null(at) || is.factor(variable$values) || !is.numeric(unclass(variable$values))) return(at)
  values <- as.double(variable$values[frame$rows])
  ends <- stats::quantile(values, c(0.01, 0.99), names = FALSE)
  if (isTRUE(at)) return(unique(seq(ends[1], ends[2], length.out = 40)))
  own <- if (is.list(at)) at[[variable$name]] else at
  if (is.factor(own) || !is.numeric(unclass(own)) || length(own) == 0 || !all(is.finite(own))) {
    refuse_argument("at", "TRUE, finite numbers, or a list of them for each of `variables`", at)
  }
  warn_outside(list(name = variable$name, values = values), as.double(own), "impact")
  unique(as.double(own))
}

# How the mean of a fit changes with a variable of the data, through every term that uses it.

# The change in the mean for a unit of the variable, at each row: `own`, and for each of lag_kinds()
# one that its matrix has yet to multiply. Each is the `columns` of those `kinds` times the
# parameters at `positions`, and `own` has any offset too. A variable that moves rho changes the
# feedback at the observed W y, which counts as `own`. A mean may add `profiled`, a function of unit
# weights. The change is `unknown` if it moves along one of the `directions` of
# unknown_directions().
variable_change <- function(fit, variable, case, directions) {
  design <- fit$frame$design
  design$groups <- NULL
  design$smooths <- Filter(function(smooth) {
    used <- c(design$splines[[smooth$spline]]$variables, smooth$by)
    is_coefficient(smooth) || any(used %in% variable$columns)
  }, design[["smooths"]])
  unlagged <- design_weights(design, frame_matrices(fit$frame), unlagged = TRUE)
  # A row that lacks a regressor has the mean change of the others.
  unknown <- unknown_regressors(fit$frame)
  rows <- pmax(cumsum(!seq_along(fit$frame$y) %in% unknown), 1)
  if (length(case$step) > 1) case$step <- case$step[rows]
  ends <- lapply(case[c("low", "high")], function(values) {
    model <- variable$model(values, case$held)
    check_defined(model[variable$columns], variable$name)
    design_columns(design, list(model), unlagged, if (length(unknown) > 0) rows)
  })
  slope <- function(get) {
    typical_where_unknown(fit$frame, as.matrix(get(ends$high) - get(ends$low)) / case$step)
  }
  shown <- which(estimated_columns(fit))
  columns <- slope(function(units) cbind(units$x[, shown, drop = FALSE], units[["basis"]]))
  hidden <- block_positions(fit, "smooth")[gather(design$smooths, "columns")]
  positions <- c(column_positions(fit)[shown], hidden)
  if (!is.null(fit$frame[["rho_columns"]])) {
    lagged <- lag_by(fit$frame$weights$matrix, filled_response(fit$frame))
    columns <- cbind(columns, lagged * slope(function(units) units$rho_columns))
    positions <- c(positions, rho_positions(fit))
  }
  all_kinds <- c("own", lag_kinds(design))
  kinds <- all_kinds[1 + parameter_lags(fit)[positions]]
  values <- parameters_of(fit)$values[positions]
  offset <- drop(slope(function(units) units$offset - exposure_of(fit, units$offset)))
  if (any(offset != 0) && !is.null(fit[["divisor"]])) {
    abort("argument", "`", variable$name, "` is in an offset, so ask for `horizon = \"short\"`.")
  }
  change <- sapply(all_kinds, simplify = FALSE, function(kind) {
    drop(columns %*% (values * (kinds == kind))) + if (kind == "own") offset else 0
  })
  change <- c(change, list(
    columns = columns, kinds = kinds, positions = positions, step = case$step,
    unknown = !is.null(directions) &&
      any(is_moved(slope(function(units) spanning_columns(fit$frame, units)), directions$vectors))
  ))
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
  absorbed <- effect_variables(frame$design$formulas)
  if (isTRUE(variables)) variables <- setdiff(known, absorbed)
  named <- is.character(variables) && all(variables %in% c(known, absorbed))
  if (!named || length(variables) == 0) {
    expected <- paste("NULL, TRUE, FALSE, or among", listing(known, "\"", 20))
    refuse_argument("variables", expected, variables)
  }
  combinations <- held_values(frame, at, variables)
  if (is.list(at) && !any(names(at) %in% variables)) at <- NULL
  results <- lapply(unique(variables), function(name) {
    variable_results(fit, name, at, combinations, use)
  })
  inform_unknown_impacts(unlist(lapply(results, attr, "unknown")))
  do.call(c, results)
}

# Those of one variable, for each of the `combinations` of held_values(). The attribute `unknown`
# has the terms that the data do not determine. `resting` is that of read_variable().
variable_results <- function(fit, name, at, combinations, use, resting = NULL) {
  frame <- fit$frame
  directions <- unknown_directions(frame)
  frame <- known_part(frame)
  variable <- read_variable(frame, name, names(combinations[[1]]), resting)
  points <- curve_points(at, variable, frame)
  cases <- do.call(c, lapply(combinations, function(held) {
    lapply(variable_cases(frame, variable, points, held), c, list(held = held, variable = variable))
  }))
  unknown <- NULL
  results <- lapply(cases, function(case) {
    change <- variable_change(fit, variable, case, directions)
    if (change$unknown) unknown <<- c(unknown, case$term)
    use(change, case)
  })
  structure(results, unknown = unknown)
}

# Case weights, to which the variance of each row's error is inversely proportional.

# The `values` of the argument `weights`, or NULL, and the `expression` that gave them. Its `recipe`
# gives them for new rows, with summaries such as mean(size) kept at their values in the fit. There
# is none if a row's weight depends on other rows in any other way.
weights_source <- function(request, data) {
  given <- request$weights
  values <- if (!is.null(given)) evaluate_argument(given, data, request, "weights")
  if (is_string(values) && values %in% names(data)) {
    values <- rlang::new_formula(NULL, as.name(values), globalenv())
  }
  if (rlang::is_formula(values, lhs = FALSE)) {
    given <- rlang::as_quosure(values)
    values <- evaluate_argument(given, data, request, "weights")
  }
  if (is.null(values)) return(NULL)
  expression <- rlang::quo_get_expr(given)
  used <- plain_columns(data[intersect(all.vars(expression), names(data))])
  env <- rlang::quo_get_env(given)
  is_by_row <- ncol(used) > 0 && length(calls_to(expression, panel_operators)) == 0
  recipe <- if (is_by_row) with_constants(expression, all.vars(expression), used, env)
  if (is.call(recipe)) {
    half <- seq(1, nrow(data), 2)
    again <- tryCatch(eval(recipe, used[half, , drop = FALSE], env), error = function(error) NULL)
    if (!is.atomic(values) || !is_same(as.vector(again), as.vector(values)[half])) recipe <- NULL
  }
  list(values = values, expression = expression, recipe = recipe)
}

# The case weight of every row of the data, or NULL.
case_weights <- function(source, data) {
  weights <- source$values
  if (is.null(weights)) return(NULL)
  if (is.list(weights) || length(dim(weights)) > 1) {
    abort(
      "argument", "`weights` takes case weights, one number for each row, not ", described(weights),
      ". Spatial weights go in `W`."
    )
  }
  weights <- plain_numbers(weights)
  if (!is.numeric(weights) || length(weights) != nrow(data)) {
    refuse_argument("weights", paste("a number for each of the", nrow(data), "rows"), weights)
  }
  as.double(weights)
}

# A weight of zero would leave the unit in its neighbours' lags, with an error of infinite variance.
check_case_weights <- function(weights, names) {
  wrong <- which(!(is.finite(weights) & weights > 0))
  if (length(wrong) == 0) return(weights)
  abort(
    "data", "`weights` must be positive and finite, but are ", listing(weights[wrong]), " in rows ",
    listing(names[wrong]), ". Mend them, or leave those rows out with `subset`."
  )
}

case_scales <- function(frame) if (!is.null(frame[["case_weights"]])) sqrt(frame$case_weights)

# What the case weights add to the log-likelihood of the standardised rows.
case_weights_jacobian <- function(frame) {
  sum(log(as.double(case_scales(frame)[has_equation(frame)])))
}

# With S the roots of the case weights, S y follows the unweighted model in S X and S W S^-1. These
# take columns there and back.
standardised <- function(frame, x) {
  if (is.null(frame[["case_weights"]])) x else x * sqrt(frame$case_weights)
}

unstandardised <- function(frame, x) {
  if (is.null(frame[["case_weights"]])) x else x / sqrt(frame$case_weights)
}

standardised_matrix <- function(frame, w) {
  if (is.null(frame[["case_weights"]]) || is.null(w)) return(w)
  w@x <- core(cpp_rescaled_values(w, sqrt(frame$case_weights)))
  w
}

# The case weight of each of the `units` of prediction_frame(): that in `newdata`, or else the
# fit's.
unit_case_weights <- function(fit, units, newdata) {
  frame <- fit$frame
  if (is.null(frame[["case_weights"]])) return(rep(1, nrow(units$x)))
  weights <- rep(NA_real_, nrow(units$x))
  seen <- !is.na(units$observed)
  weights[units$observed[seen]] <- frame$case_weights[seen]
  recipe <- frame[["weights_recipe"]]
  needed <- all.vars(recipe)
  if (length(needed) > 0 && all(needed %in% colnames(newdata))) {
    newdata <- plain_data(newdata)
    env <- environment(frame$design$formulas$main)
    given <- case_weights(list(values = eval(recipe, plain_columns(newdata), env)), newdata)
    given <- given[units$rows]
    if (has_gaps(frame)) given[is.na(given)] <- weights[which(is.na(given))]
    given <- check_case_weights(given, rownames(newdata)[units$rows])
    return(replace(weights, seq_along(given), given))
  }
  if (!anyNA(weights)) return(weights)
  abort(
    "data", "This prediction needs the case weight of each new row. ",
    if (length(needed) > 0) {
      paste0("Add ", listing(needed, "`"), " to `newdata`.")
    } else {
      "Store the weights as a column of both data sets, and fit with `weights` set to its name."
    }
  )
}

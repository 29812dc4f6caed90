# Which rows of the data a model uses: `subset`, and `na.action`.

# Applies `subset`, and cuts the incomplete rows that the request does not keep. `inside` counts the
# rows of `subset`, of which a dynamic panel leaves some out of `chosen`. A panel gives the
# `periods` of the chosen rows.
choose_rows <- function(variables, data, request,
                        chosen = subset_rows(request, data, nrow(variables)),
                        inside = length(chosen), periods = NULL) {
  rows <- chosen
  dropped <- c(missing = 0, subset = nrow(variables) - inside)
  model <- if (length(rows) < nrow(variables)) variables[rows, , drop = FALSE] else variables
  omitted <- NULL
  complete <- length(rows)
  if (anyNA(model, recursive = TRUE)) {
    needed <- if (identical(request$missing_response, "keep")) replace(model, 1, 0) else model
    if (anyNA(needed, recursive = TRUE)) omitted <- apply_na_action(needed, request$na.action)
    complete <- sum(stats::complete.cases(model))
    if (request$keeps != "none") model <- without_idle_levels(model, request$formulas)
    cut <- which(is_cut(model, request, periods))
    omitted <- if (length(cut) > 0) {
      structure(cut, names = rownames(model)[cut], class = class(omitted))
    }
    if (length(cut) > 0) model <- model[-cut, , drop = FALSE]
    if (length(cut) > 0) rows <- rows[-cut]
    dropped[["missing"]] <- length(cut)
  }
  if (complete < 3) {
    abort(
      "data", "Only ", counted(complete, "row"), " of the data can be used: ", dropped[["subset"]],
      " are outside `subset` and ", length(chosen) - complete, " have missing values",
      if (complete < length(chosen)) paste(" in", incomplete_variables(variables)),
      ". Keep more rows."
    )
  }
  list(model = model, rows = rows, chosen = chosen, dropped = dropped, na.action = omitted)
}

# A period without any equation bears on no other, unless it lies within a dynamic process. With
# `missing_response = "keep"`, it stays for its predictions.
is_cut <- function(model, request, periods) {
  is_complete <- stats::complete.cases(model)
  has_regressors <- stats::complete.cases(replace(model, 1, 0))
  cut <- switch(request$keeps, none = !is_complete, responses = !has_regressors, all = FALSE)
  if (is.null(periods)) return(cut)
  used <- periods[if (identical(request$missing_response, "keep")) has_regressors else is_complete]
  if (!request$dynamic) return(cut | !periods %in% used)
  cut | periods < min(used, Inf) | periods > max(used, 0)
}

incomplete_variables <- function(model) listing(names(model)[vapply(model, anyNA, logical(1))], "`")

apply_na_action <- function(model, action) {
  if (!is.function(action) && !(is_string(action) && exists(action, mode = "function"))) {
    refuse_argument("na.action", "a function such as na.omit", action)
  }
  kept <- tryCatch(match.fun(action)(model), error = function(error) model)
  if (anyNA(kept, recursive = TRUE) || is.null(attr(kept, "na.action"))) {
    abort(
      "data", "There are missing values in ", incomplete_variables(model), ", and `na.action` ",
      "does not drop them. Use `na.action = na.omit`, or fill them in."
    )
  }
  attr(kept, "na.action")
}

# Whether results are to be padded to the rows of the data, as under na.exclude().
pads_rows <- function(action) {
  omitted <- tryCatch(match.fun(action)(data.frame(x = c(NA, 1))), error = function(error) NULL)
  inherits(attr(omitted, "na.action"), "exclude")
}

# The argument `name` of a request. Names are looked up in the data, and then where the argument was
# written, through any wrappers, or else where the formula was.
evaluate_argument <- function(quosure, data, request, name) {
  expression <- rlang::quo_get_expr(quosure)
  index <- if (!is.null(request$time)) c(c(request$id, "")[1], request$time)
  environments <- list(rlang::quo_get_env(quosure), environment(request$formula))
  for (env in Filter(is.environment, environments)) {
    env <- operator_env(expression, data, index, env)
    value <- tryCatch(eval(expression, plain_columns(data), env), error = identity)
    if (inherits(value, "semisar_error")) stop(value)
    if (!inherits(value, "error")) return(value)
  }
  abort("argument", "`", name, "` cannot be evaluated: ", conditionMessage(value), ".")
}

subset_rows <- function(request, data, n) {
  if (is.null(request$subset)) return(seq_len(n))
  chosen <- evaluate_argument(request$subset, data, request, "subset")
  if (is.null(chosen)) return(seq_len(n))
  if (is.logical(chosen) && length(chosen) == n) return(unname(which(chosen)))
  if (is.character(chosen)) chosen <- match(chosen, rownames(data))
  if (!is_row_selection(chosen, n)) {
    refuse_argument(
      "subset", paste(n, "logical values, or row numbers or names without repeats"), chosen
    )
  }
  sort(seq_len(n)[chosen])
}

is_row_selection <- function(chosen, n) {
  is.numeric(chosen) && !anyDuplicated(chosen) &&
    (all(chosen %in% seq_len(n)) || all(-chosen %in% seq_len(n)))
}

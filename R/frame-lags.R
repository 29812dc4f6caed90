# lag(), lead(), diff() and spatial_lag() in the arguments of a panel. They go by unit and period.
# They are bound only while variables are evaluated, so no attached package matters and no fit keeps
# them. Every expression of a user is evaluated in operator_env().

time_operators <- c("lag", "lead", "diff")
panel_operators <- c(time_operators, "spatial_lag")

# The calls of these functions within an expression.
calls_to <- function(expression, names) {
  if (!is.call(expression)) return(list())
  inner <- lapply(Filter(is.call, as.list(unclass(expression))), calls_to, names)
  c(
    if (is.name(expression[[1]]) && deparse1(expression[[1]]) %in% names) list(expression),
    unlist(inner)
  )
}

# The names of the columns of the unit and the period, or NULL in a cross-section.
index_names <- function(frame) if (!is.null(frame[["panel"]])) c(frame$id, frame$panel$time)

uses_operators <- function(frame, expression = frame$design$formulas$all) {
  !is.null(frame[["panel"]]) && length(calls_to(expression, panel_operators)) > 0
}

# `env`, with the operators that the expression calls bound for the rows of `data`. `index` names
# its columns of the unit and the period, and is NULL in a cross-section.
operator_env <- function(expression, data, index, env) {
  called <- function(names) {
    unique(vapply(calls_to(expression, names), function(call) deparse1(call[[1]]), ""))
  }
  refuse_foreign_operators(expression, !is.null(index))
  operators <- if (is.null(index)) {
    refusing_operators(called(time_operators), nrow(data), env, paste(
      "goes by unit and period, so it needs a panel. Name its columns with `id` and `time`, or use",
      "spatial_lag() for neighbours."
    ))
  } else {
    c(
      if (length(called(panel_operators)) > 0) indexed_operators(data, index),
      refusing_operators(called(c("cumsum", "cumprod", "cummax", "cummin")), nrow(data), env, paste(
        "would run down the whole column, across the units. Make it a column of the data first,",
        "with ave(x, unit, FUN = ) on rows that are sorted by period."
      ))
    )
  }
  if (length(operators) == 0) env else list2env(operators, parent = env)
}

# The functions of these names, but refusing a whole column. A user's own are left alone.
refusing_operators <- function(names, n, env, reason) {
  found <- sapply(names, get0, env, "function", simplify = FALSE)
  is_own <- function(f) !is.null(f) && !is.primitive(f) && !isNamespace(environment(f))
  found <- Filter(Negate(is_own), found)
  Map(function(f, name) {
    function(x, ...) {
      if (NROW(x) == n || is.null(f)) abort("argument", name, "() ", reason)
      f(x, ...)
    }
  }, found, names(found))
}

indexed_operators <- function(data, index) {
  columns <- Map(index_column, list(data), index, c("id", "time"))
  rows <- which(!is.na(columns[[1]]) & !is.na(columns[[2]]))
  cells <- panel_index(columns[[1]], columns[[2]], index, rows)
  delayedAssign("steps", even_steps(cells, index[2])[cells$period])
  shifted <- function(x, k, fill) {
    check_operand(x, k, nrow(data))
    from <- rep(NA, nrow(data))
    from[rows] <- rows[match(cell_keys(cells, steps - k), cell_keys(cells, steps))]
    filled(unname(x[from]), is.na(from), fill)
  }
  # `n`, `lag` and `default` are the names that dplyr, plm and base R use.
  list(
    lag = function(x, k = n, fill = default, n = 1, default = NA) shifted(x, k, fill),
    lead = function(x, k = n, fill = default, n = 1, default = NA) shifted(x, -k, fill),
    diff = function(x, k = lag, lag = 1) {
      if (length(x) < nrow(data)) base::diff(x, k) else x - shifted(x, k, NA)
    },
    spatial_lag = function(W, x, id = NULL, time = NULL) {
      check_operand(x, 0, nrow(data))
      replace(
        rep(NA_real_, nrow(data)), rows, lag_by(panel_weights(W, cells, index)$matrix, x[rows] + 0)
      )
    }
  )
}

# The values keep their type if that can hold the `fill`.
filled <- function(values, where, fill) {
  is_value <- is.atomic(fill) && length(fill) == 1
  if (is_value && is.na(fill)) return(values)
  if (is.factor(values) || is.character(values)) {
    if (!is_value) refuse_argument("fill", "one value", fill)
    if (is.factor(values)) levels(values) <- union(levels(values), as.character(fill))
    return(replace(values, where, as.character(fill)))
  }
  if (!is_value || is.character(fill)) refuse_argument("fill", "one number", fill)
  converted <- suppressWarnings(as.vector(fill, typeof(values)))
  replace(values, where, if (isTRUE(converted == fill)) converted else fill)
}

check_operand <- function(x, k, n) {
  if (!is.atomic(x) || !is.null(dim(x)) || length(x) != n) {
    abort(
      "argument", "A lag in a panel's formula takes one variable with a value for each row, not ",
      described(x), ". Make that a column of the data first."
    )
  }
  if (!is_number(k) || k != round(k)) {
    refuse_argument("k", "a whole number of periods, or several where the lag is a term itself", k)
  }
}

# A formula in which lag(x, 1:2) has become lag(x, 1) + lag(x, 2). A negative lag is a lead.
with_single_lags <- function(formula) {
  if (!inherits(formula, "formula")) return(formula)
  expand <- function(term) {
    if (rlang::is_call(term, c("+", "-", "*", ":", "(", "/", "^", "%in%"))) {
      for (j in seq_along(term)[-1]) term[[j]] <- expand(term[[j]])
      return(term)
    }
    if (!rlang::is_call(term, time_operators, ns = "")) return(term)
    spellings <- c(n = "k", lag = "k", default = "fill")
    given <- term
    foreign <- names(given) %in% names(spellings)
    names(given)[foreign] <- spellings[names(given)[foreign]]
    given <- tryCatch(match.call(function(x, k, fill) NULL, given), error = function(error) NULL)
    lags <- tryCatch(eval(given$k, environment(formula)), error = function(error) NULL)
    if (!is.numeric(lags) || length(lags) == 0 || anyNA(lags)) return(term)
    terms <- lapply(as.double(lags), single_lag, given)
    if (length(terms) == 1) terms[[1]] else call("(", sum_of(terms[-1], terms[[1]]))
  }
  formula[[length(formula)]] <- expand(formula[[length(formula)]])
  formula
}

single_lag <- function(k, given) {
  name <- deparse1(given[[1]])
  if (name != "diff" && k == 0) {
    is_plain <- is.name(given$x) || make.names(deparse1(given$x[[1]])) == deparse1(given$x[[1]])
    return(if (is_plain) given$x else call("I", given$x))
  }
  if (name != "diff" && k < 0) {
    return(single_lag(-k, replace(given, 1, list(as.name(setdiff(c("lag", "lead"), name))))))
  }
  as.call(c(given[[1]], given$x, k, fill = given$fill))
}

# Other packages' versions would run down the whole column, or do nothing.
refuse_foreign_operators <- function(expression, in_panel) {
  names <- if (in_panel) c(panel_operators, "shift") else c("lag", "lead")
  qualified <- Filter(
    function(call) deparse1(call[[3]]) %in% names, calls_to(expression, c("::", ":::"))
  )
  foreign <- c(qualified, if (in_panel) lapply(calls_to(expression, "shift"), `[[`, 1))
  if (length(foreign) == 0) return(invisible())
  abort(
    "argument", deparse1(foreign[[1]]),
    "() knows nothing of units and periods. In a panel, write ",
    "lag(), lead(), diff() or spatial_lag(), without the name of a package."
  )
}

refuse_lagged_response <- function(terms) {
  response <- all.vars(terms[[2]])
  holds_response <- function(call) length(response) > 0 && all(response %in% all.vars(call))
  lags <- Filter(holds_response, calls_to(terms[[3]], time_operators))
  if (length(lags) > 0) refuse_earlier_response(deparse1(lags[[1]]))
}

refuse_earlier_response <- function(name) {
  abort(
    "argument", "`", name, "` holds the response of another period. As a regressor ",
    "it is biased in a short panel, and the impacts would leave out its feedback. Remove it, and ",
    "use `dynamic = \"time\"` for last period's response, or `dynamic = TRUE` for its spatial ",
    "lag too."
  )
}

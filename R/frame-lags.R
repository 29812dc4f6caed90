# lag(), lead(), diff() and spatial_lag() in the formulas of a panel. They go by unit and period.
# They are bound only while variables are evaluated, so no attached package matters and no fit keeps
# them.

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

# `env`, with the operators that the expression calls bound for the rows of `data`.
operator_env <- function(expression, data, index, env) {
  calls <- if (!is.null(index)) calls_to(expression, panel_operators)
  if (length(calls) == 0) return(env)
  columns <- Map(index_column, list(data), index, c("id", "time"))
  rows <- which(!is.na(columns[[1]]) & !is.na(columns[[2]]))
  cells <- panel_index(columns[[1]], columns[[2]], index, rows)
  delayedAssign("steps", period_steps(cells, index[2], "A lag in time")[cells$period])
  shifted <- function(x, k, fill) {
    check_operand(x, k, nrow(data))
    from <- rep(NA, nrow(data))
    from[rows] <- rows[match(cell_keys(cells, steps - k), cell_keys(cells, steps))]
    moved <- unname(x[from])
    if (is.na(fill)) moved else replace(moved, is.na(from), as.vector(fill, typeof(x)))
  }
  operators <- list(
    lag = function(x, k = 1, fill = NA) shifted(x, k, fill),
    lead = function(x, k = 1, fill = NA) shifted(x, -k, fill),
    diff = function(x, k = 1) x - shifted(x, k, NA),
    spatial_lag = function(W, x, id = NULL, time = NULL) {
      check_operand(x, 0, nrow(data))
      replace(
        rep(NA_real_, nrow(data)), rows, lag_by(panel_weights(W, cells, index)$matrix, x[rows] + 0)
      )
    }
  )
  list2env(operators[unique(vapply(calls, function(call) deparse1(call[[1]]), ""))], parent = env)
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
    given <- tryCatch(match.call(function(x, k, fill) NULL, term), error = function(error) NULL)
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
refuse_foreign_operators <- function(terms) {
  qualified <- Filter(function(call) {
    deparse1(call[[3]]) %in% c(panel_operators, "shift")
  }, calls_to(terms, c("::", ":::")))
  foreign <- c(qualified, lapply(calls_to(terms, "shift"), `[[`, 1))
  if (length(foreign) == 0) return(invisible())
  abort(
    "argument", deparse1(foreign[[1]]),
    "() in a formula knows nothing of units and periods. Write ",
    "lag(), lead(), diff() or spatial_lag(), without the name of a package."
  )
}

refuse_lagged_response <- function(terms) {
  response <- all.vars(terms[[2]])
  holds_response <- function(call) length(response) > 0 && all(response %in% all.vars(call))
  lags <- Filter(holds_response, calls_to(terms[[3]], time_operators))
  if (length(lags) == 0) return(invisible())
  abort(
    "argument", "`", deparse1(lags[[1]]), "` holds the response of another period. As a regressor ",
    "it is biased in a short panel, and the impacts would leave out its feedback. Remove it, and ",
    "use `dynamic = \"time\"` for last period's response, or `dynamic = TRUE` for its spatial ",
    "lag too."
  )
}

# The rows of `newdata`, and then those of the fit's data that they do not replace, so that lags can
# reach into those. The attribute `fitted` has the row for each row of the fit.
with_fitted_rows <- function(frame, newdata, terms) {
  index <- index_names(frame)
  Map(index_column, list(newdata), index, c("id", "time"), "`newdata`")
  columns <- union(index, intersect(all.vars(terms), names(frame$data)))
  old <- plain_columns(plain_data(frame$data)[columns])
  new <- plain_columns(newdata[columns])
  keys <- list(old = "", new = "")
  for (name in index) {
    known <- unique(as_ids(old[[name]]))
    same <- match_ids(as_ids(new[[name]]), known)
    keys <- Map(paste, keys, list(match(as_ids(old[[name]]), known), same))
    are_numbers <- is.numeric(old[[name]]) && is.numeric(new[[name]])
    if (!are_numbers && !identical(class(old[[name]]), class(new[[name]]))) {
      old[[name]] <- as_ids(old[[name]])
      new[[name]] <- ifelse(is.na(same), as_ids(new[[name]]), known[same])
    }
  }
  position <- match(keys$old, keys$new)
  kept <- which(is.na(position))
  position[kept] <- nrow(new) + seq_along(kept)
  # The fit's rows come first here, so that factors keep the order of their levels.
  joint <- rbind(old[kept, , drop = FALSE], new, make.row.names = FALSE)
  structure(
    joint[c(length(kept) + seq_len(nrow(new)), seq_along(kept)), , drop = FALSE],
    fitted = position[frame$rows]
  )
}

# Regressors that are made from the response, such as its lag by other weights. They hold the error,
# and they feed back.

# The parts of an expression that are variables. `d$y` and `m[, 1]` each count as one.
variables_in <- function(expression) {
  if (is.name(expression)) return(as.character(expression))
  if (!is.call(expression)) return(character())
  if (deparse1(expression[[1]]) %in% c("$", "@", "[", "[[")) return(deparse1(expression))
  unique(unlist(lapply(as.list(expression)[-1], variables_in)))
}

# Which columns of x have a term that holds every variable of the response.
response_columns <- function(frame) {
  response <- variables_in(frame$design$formulas$main[[2]])
  labels <- setdiff(frame$design$labels, "(Intercept)")
  holds <- function(label) all(response %in% variables_in(str2lang(label)))
  made <- frame$design$labels %in% Filter(holds, labels) & length(response) > 0
  made & frame$estimable
}

# A lag that was computed beforehand shows only by its numbers, and so only for the fit's weights.
response_lag_columns <- function(frame) {
  columns_equal_to(frame$x, lag_by(frame$weights$matrix, filled_response(frame)))
}

# Where the `values` are known. One row rules out most columns at no cost.
columns_equal_to <- function(x, values) {
  known <- which(!is.na(values))
  row <- known[which.max(abs(values[known]))]
  if (length(known) < 3) return(logical(ncol(x)))
  near <- abs(x[row, ] - values[row]) < 1e-6 * abs(values[row])
  near[near] <- vapply(which(near), function(j) {
    isTRUE(all.equal(x[known, j], values[known], tolerance = 1e-6, check.attributes = FALSE))
  }, logical(1))
  near
}

# The same for last period's response, and for its spatial lag.
check_no_stored_time_lag <- function(frame) {
  panel <- frame[["panel"]]
  if (is.null(panel)) return(invisible())
  cells <- replace(integer(), cell_keys(panel), seq_along(frame$y))
  earlier <- cells[replace(cell_keys(panel, panel$period - 1), panel$period == 1, NA)]
  lagged <- lag_by(frame$weights$matrix, filled_response(frame))
  stored <- columns_equal_to(frame$x, frame$y[earlier]) | columns_equal_to(frame$x, lagged[earlier])
  if (!is.null(frame[["endogenous"]])) stored <- stored & !frame$endogenous
  if (any(stored)) refuse_earlier_response(colnames(frame$x)[stored][1])
}

several_lags_remedy <- paste(
  "For a lag of the response, give its weights to sar() as `W`. For several, use",
  "`W = weights_set(a = W1, b = W2)`."
)

# Such a regressor needs instruments. An estimator of rho or of f refuses W y by itself.
check_response_terms <- function(frame, estimates_lag) {
  check_no_stored_time_lag(frame)
  made <- response_columns(frame)
  if (!estimates_lag) made <- made | response_lag_columns(frame)
  if (!is.null(frame[["endogenous"]])) made <- made & !frame$endogenous
  if (!any(made)) return(invisible())
  abort(
    "argument", listing(colnames(frame$x)[made], "`"), " is made from the response or its ",
    "variables, so it holds the error and would bias the estimates. Remove it. ",
    several_lags_remedy
  )
}

# With instruments it has a coefficient, but no impact or counterfactual can hold it fixed.
check_no_second_feedback <- function(frame) {
  if (is.null(frame[["endogenous"]])) return(invisible())
  made <- response_columns(frame) | response_lag_columns(frame)
  if (!any(made)) return(invisible())
  abort(
    "argument", listing(colnames(frame$x)[made], "`"), " is made from the response, so a change ",
    "feeds back through it, which this model leaves out. ", several_lags_remedy
  )
}

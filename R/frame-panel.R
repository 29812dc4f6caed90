# The rows and the weights of a panel, as cross_section_rows() gives them, and `panel`:
#   unit, period, ids, periods, at   as in panel_index()
#   time, random, clustered          what was asked for; new_model() adds the last
#   starts                           the rows of the data that only start a dynamic process
#   source, error_source, further    the weights as they were given, for prediction
# A dynamic panel also has `time_lag`, with a column for tau or eta or both: the response of the
# period before, and its spatial lag. Without tau, the first of those is `last_response`.
panel_rows <- function(request, data, variables, error_weights) {
  times <- index_column(data, request$time, "time")
  inside <- subset_rows(request, data, nrow(variables))
  whole <- panel_index(
    index_column(data, request$id, "id"), times, c(request$id, request$time), inside
  )
  # A response such as diff(y) has no value in the first period.
  first <-
    if (request$dynamic) min(whole$period[stats::complete.cases(variables[inside, 1])], Inf) else 0
  starts <- request$dynamic & whole$period <= first
  chosen <- choose_rows(variables, data, request, inside[!starts], length(inside))
  if (any(starts) && pads_rows(request$na.action) && is.null(chosen$na.action)) {
    chosen$chosen <- inside
    chosen$na.action <- structure(
      which(starts), names = rownames(variables)[inside[starts]], class = "exclude"
    )
  }
  used <- if (length(chosen$rows) < length(inside)) match(chosen$rows, inside) else TRUE
  index <- index_of_rows(whole, used)
  periods <- read_periods(times[!is.na(times)])$periods
  sources <- Map(
    period_weights, list(request$W, error_weights)[seq_len(2 - is.null(error_weights))],
    list(periods), request$time, c(first_name(request), if (!is.null(error_weights)) "`W_error`")
  )
  index <- in_weights_order(index, sources[[1]], request$id, first_name(request))
  weights <- stack_weights(sources[[1]], index, request$id)
  known <- if (is_period_list(sources[[1]])) index$ids else sources[[1]]$ids
  rows <- list(
    chosen = chosen, weights = weights, position = cell_keys(index),
    absent = length(known) - length(index$ids),
    error_weights = if (!is.null(error_weights)) {
      stack_weights(sources[[2]], index, request$id, "`W_error`")
    },
    panel = c(index, request[c("time", "random")], list(
      source = sources[[1]], error_source = if (!is.null(error_weights)) sources[[2]]
    ))
  )
  rows$panel$further <- map_further(request[["further"]], function(other, name) {
    period_weights(other, periods, request$time, name)
  })
  rows$further <- map_further(rows$panel[["further"]], function(source, name) {
    stack_weights(source, index, request$id, name)
  })
  check_panel_size(rows$panel)
  if (request$dynamic) {
    check_consecutive(whole, request$time)
    earlier <- inside[earlier_rows(whole, used)]
    rows$panel$starts <- setdiff(earlier, chosen$rows)
    last <- lagged_responses(variables[earlier, 1, drop = FALSE], rows)
    rows$time_lag <- time_lag_columns(last, weights$matrix, request$time_lags)
    if (!"tau" %in% request$time_lags) rows$last_response <- last
  }
  warn_gaps(weights)
  rows
}

check_panel_formulas <- function(terms, data, index) {
  Map(index_column, list(data), index, c("id", "time"))
  refuse_lagged_response(terms)
}

check_panel_size <- function(panel) {
  if (panel$random && max(tabulate(panel$unit)) < 2) {
    abort("data", "`random = TRUE` needs units with two periods or more. Remove it, or add rows.")
  }
}

lagged_responses <- function(responses, rows) {
  panel <- rows$panel
  check_finite(responses[[1]], names(responses), responses)
  values <- as.double(responses[[1]])
  cells <- paste(panel$ids[panel$unit], "before", panel$periods[panel$period])[is.na(values)]
  if (length(c(rows$weights$gaps, cells)) > 0) {
    abort(
      "data", "`dynamic = TRUE` needs every unit in every period, but there are no complete data ",
      "for ", listing(c(rows$weights$gaps, cells)), ". Fill them in, or choose complete units and ",
      "periods with `subset`."
    )
  }
  if (is.null(rows$weights$period) || length(panel$periods) < 2) {
    abort(
      "data", "`dynamic = TRUE` needs three periods or more, with the same units and the same ",
      "weights. Give one `W` for all, or use `dynamic = FALSE`."
    )
  }
  values
}

time_lag_columns <- function(values, w, names) {
  cbind(tau = values, eta = lag_by(w, values))[, names, drop = FALSE]
}

last_response <- function(frame) {
  if (is.null(frame[["last_response"]])) frame$time_lag[, "tau"] else frame$last_response
}

describe_panel <- function(panel) {
  if (is.null(panel)) return(NULL)
  paste0(
    "Panel: ", counted(length(panel$unit), "row"), ", ", counted(length(panel$ids), "unit"), ", ",
    counted(length(panel$periods), "period"), " (",
    paste(unique(panel$periods[c(1, length(panel$periods))]), collapse = " to "), "), ",
    if (is_balanced(panel)) "balanced" else "unbalanced"
  )
}

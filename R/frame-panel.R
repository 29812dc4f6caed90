# The rows and the weights of a panel, as cross_section_rows() gives them, and `panel`:
#   unit, period, ids, periods, at   as in panel_index()
#   time, random, clustered          what was asked for; new_model() adds the last
#   starts                           the rows of the data that only start a dynamic process
#   source, error_source, further    the weights as they were given, for prediction
# A dynamic panel has more; see frame-dynamic.R. The result is NULL if the panel lacks most of its
# rows, and these were to be kept.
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
  chosen <- choose_rows(
    variables, data, request, inside[!starts], length(inside), whole$period[!starts]
  )
  if (any(starts) && pads_rows(request$na.action) && is.null(chosen$na.action)) {
    chosen$chosen <- inside
    chosen$na.action <- structure(
      which(starts), names = rownames(variables)[inside[starts]], class = "exclude"
    )
  }
  used <- if (length(chosen$rows) < length(inside)) {
    match(chosen$rows, inside)
  } else {
    seq_along(inside)
  }
  periods <- read_periods(times[!is.na(times)])$periods
  sources <- Map(
    period_weights, list(request$W, error_weights)[seq_len(2 - is.null(error_weights))],
    list(periods), request$time, c(first_name(request), if (!is.null(error_weights)) "`W_error`")
  )
  whole$rows <- inside
  if (request$keeps == "all") {
    whole <- with_lacking_cells(whole, used, sources[[1]], request$dynamic)
    if (is.null(whole)) return(NULL)
    added <- which(is.na(whole$rows) & whole$period >= min(whole$period[used]))
    chosen <- with_blank_rows(
      chosen,
      paste(whole$ids[whole$unit[added]], "in", whole$periods[whole$period[added]], recycle0 = TRUE)
    )
    used <- c(used, added)
  }
  index <- index_of_rows(whole[names(whole) != "rows"], used)
  index <- in_weights_order(index, sources[[1]], request$id, first_name(request))
  weights <- stack_weights(sources[[1]], index, request$id)
  known <- if (is_period_list(sources[[1]])) index$ids else sources[[1]]$ids
  rows <- list(
    chosen = chosen, weights = weights, position = cell_keys(index),
    absent = length(known) - length(index$ids), lost_links = weights[["lost_links"]],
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
  if (!request$dynamic) return(rows)
  check_finite(variables[[1]][inside], names(variables)[1], variables[inside, 1, drop = FALSE])
  whole <- in_weights_order(whole, sources[[1]], request$id, first_name(request))
  with_initial_period(rows, whole, used, as.double(variables[[1]])[whole$rows], request)
}

# The `index` with a further row wherever the weights have a unit in a period and the data do not.
# That is in the periods of the `used` rows, and in the one before them if the model is `dynamic`.
# It is NULL if such rows would be four in five.
with_lacking_cells <- function(index, used, source, dynamic) {
  if (is_balanced(index)) return(index)
  periods <- sort(unique(index$period[used]))
  if (dynamic) periods <- c(periods[1] - 1, periods)
  units <- if (dynamic) seq_along(index$ids) else sort(unique(index$unit[used]))
  cells <- as.double(length(units)) * length(periods)
  if (!is_period_list(source) && cells > 5 * length(index$unit)) {
    return(NULL)
  }
  present <- split(index$unit, factor(index$period, periods))
  lacking <- Map(function(present, label) {
    absent <- setdiff(units, present)
    if (is_period_list(source)) source <- source[[match_ids(label, names(source))]]
    absent[!is.na(match_ids(index$ids[absent], as.character(source$ids)))]
  }, present, index$periods[periods])
  index$unit <- c(index$unit, unlist(lacking, use.names = FALSE))
  index$period <- c(index$period, rep(as.integer(periods), lengths(lacking)))
  replace(index, "rows", list(index$rows[seq_along(index$unit)]))
}

# A result of choose_rows() with further rows of these `names`, which the data lack.
with_blank_rows <- function(chosen, names) {
  if (length(names) == 0) return(chosen)
  rows <- c(seq_along(chosen$rows), rep(NA, length(names)))
  model <- chosen$model[rows, , drop = FALSE]
  row.names(model) <- make.unique(c(row.names(chosen$model), names))
  replace(chosen, c("model", "rows"), list(model, chosen$rows[rows]))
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

describe_panel <- function(panel) {
  if (is.null(panel)) return(NULL)
  paste0(
    "Panel: ", counted(length(panel$unit), "row"), ", ", counted(length(panel$ids), "unit"), ", ",
    counted(length(panel$periods), "period"), " (",
    paste(unique(panel$periods[c(1, length(panel$periods))]), collapse = " to "), "), ",
    if (is_balanced(panel)) "balanced" else "unbalanced"
  )
}

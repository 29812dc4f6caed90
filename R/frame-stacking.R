# The weights of a panel: one matrix over all its rows, in which only rows of one period are linked.

is_period_list <- function(x) {
  is.list(x) && !is.object(x) && length(x) > 0 &&
    all(vapply(x, function(part) is.list(part) || length(dim(part)) == 2, logical(1)))
}

# Weights for all periods, or a list of them under the labels of the periods. An edge list may have
# a column of periods, under the name `time`.
period_weights <- function(x, periods, time, name = "`W`") {
  if (has_period_column(x, time)) x <- as_weights(x, time = time)
  if (!is_period_list(x)) return(as_weights(x))
  if (is.null(names(x)) && length(x) != length(periods)) {
    abort(
      "weights", name, " is a list of ", length(x), ", but the data have ",
      counted(length(periods), "period"), ". Give one for each in order, or name them by period."
    )
  }
  if (is.null(names(x)) && order_in_doubt(periods)) {
    abort(
      "weights", name, " is a list without names, and the periods are in the order of the ",
      "alphabet: ", listing(periods), ". Name each of its elements by its period."
    )
  }
  weights <- lapply(stats::setNames(x, if (is.null(names(x))) periods else names(x)), as_weights)
  styles <- unique(vapply(weights, describe_style, character(1)))
  if (length(styles) > 1) {
    warn(
      "style", "The periods of ", name, " differ in their style: ", listing(styles), ". One ",
      "parameter serves them all, so pass each through as_weights(style = ) unless that is meant."
    )
  }
  weights
}

has_period_column <- function(x, time) is.data.frame(x) && isTRUE(time %in% names(x))

# Any weights, stacked for the rows of a panel_index(). `names` are those of its two columns.
panel_weights <- function(W, index, names) {
  source <- period_weights(W, index$periods, names[2])
  stack_weights(source, in_weights_order(index, source, names[1]), names[1])
}

# The index with its units in the order of the weights, and under their spelling.
in_weights_order <- function(index, source, id, name = "`W`") {
  known <- if (is_period_list(source)) unique(unlist(lapply(source, `[[`, "ids"))) else source$ids
  positions <- locate_units(index$ids, known, id, name)
  replace(
    index, c("unit", "ids"), list(order(order(positions))[index$unit], known[sort(positions)])
  )
}

locate_units <- function(ids, known, id, name) {
  remedy <- "Give the weights the same ids with as_weights(W, ids = )."
  locate_ids(ids, known, paste0("The column `", id, "`"), remedy, name)
}

# Each period's weights are cut to the units that it has. If that leaves them all the same, they are
# kept as `period`. `gaps` names the rows whose absence changed their neighbours' lags, and
# `lost_links` is the share of the links that led to any unit which was cut.
stack_weights <- function(source, index, id, name = "`W`") {
  rows <- split_by_unit(seq_along(index$unit), index$period, length(index$periods))
  blocks <- gaps <- vector("list", length(rows))
  positions <- integer(length(index$unit))
  last <- NULL
  lost <- numeric(length(rows))
  for (period in seq_along(rows)) {
    weights <- weights_of_period(source, index$periods[period], name)
    units <- index$unit[rows[[period]]]
    present <- tabulate(units, length(index$ids)) > 0
    if (!identical(last$weights, weights) || !identical(last$present, present)) {
      block <- period_block(weights, index$ids[present], id, name)
      lacking <- index$ids[!present][!is.na(match_ids(index$ids[!present], weights$ids))]
      last <- list(weights = weights, present = present)
      share <- if (sum(present) == length(weights$ids)) {
        0
      } else {
        lost_share(weights$matrix, match_ids(block$ids, weights$ids))
      }
    }
    blocks[[period]] <- block
    lost[period] <- share * length(units)
    gaps[[period]] <- sprintf("%s in %s", lacking, index$periods[period])
    positions[rows[[period]]] <- cumsum(present)[units]
  }
  matrices <- lapply(blocks, `[[`, "matrix")
  stacked <- new_weights(
    core(cpp_stack_weights(matrices, index$period, positions)), index$ids[index$unit], block$style,
    longlat = block$longlat
  )
  if (length(stacked$matrix@x) == 0) refuse_no_links(length(index$ids))
  if (is_balanced(index) && all(vapply(matrices, identical, logical(1), block$matrix))) {
    stacked$period <- block
  }
  stacked$gaps <- unlist(gaps)
  if (any(lost > 0)) stacked$lost_links <- sum(lost) / length(index$unit)
  stacked
}

weights_of_period <- function(source, period, name) {
  if (!is_period_list(source)) return(source)
  position <- match_ids(period, names(source))
  if (!is.na(position)) return(source[[position]])
  abort(
    "weights", name, " has no weights for the period ", period, ". It has ", listing(names(source)),
    ". Add them. For several matrices that serve every period, use weights_set()."
  )
}

# A period may have so few units that none is linked.
period_block <- function(weights, ids, id, name) {
  units <- locate_units(ids, weights$ids, id, name)
  tryCatch(select_units(weights, units), semisar_error_weights = function(error) {
    empty <- weights$matrix[units, units, drop = FALSE]
    if (length(empty@x) > 0) stop(error)
    new_weights(empty, ids, weights$style)
  })
}

# The weights of one period, where they stand for all.
one_period <- function(weights) if (is.null(weights[["period"]])) weights else weights$period

warn_gaps <- function(weights) {
  if (length(weights[["gaps"]]) == 0) return(invisible())
  warn(
    "unbalanced", "The panel lacks ", counted(length(weights$gaps), "row"), " (",
    listing(weights$gaps, shown = 3), "), so W is cut to the units of each period. That is right ",
    "if they did not exist then. If they were only not recorded, their neighbours' lags are wrong ",
    "too. To say that they did not exist, pass a list of `W` by period."
  )
}

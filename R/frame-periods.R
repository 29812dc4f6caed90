# Which row of a long table is which unit in which period.

# The request with the index of a pdata.frame as its `id` and `time`. Weights with a unit for every
# row are taken to be stacked by hand.
with_panel_index <- function(request) {
  index <- names(attr(request$data, "index"))
  if (!inherits(request$data, "pdata.frame") || !is.null(request$time)) return(request)
  is_one <- !is_weights_set(request$W) && !is_period_list(request$W)
  if (is_one && !has_period_column(request$W, index[2])) {
    request$W <- as_weights(request$W)
    if (length(request$W$ids) >= nrow(request$data)) return(request)
  }
  replace(request, c("id", "time"), list(c(request$id, index)[1], index[2]))
}

# plm keeps the index beside the columns, and may drop it from them.
plain_panel <- function(data) {
  index <- unclass(attr(data, "index"))
  columns <- lapply(unclass(data), function(column) {
    structure(column, index = NULL, names = NULL, class = setdiff(oldClass(column), "pseries"))
  })
  columns <- c(columns, index[setdiff(names(index), names(columns))])
  structure(columns, class = "data.frame", row.names = .row_names_info(data, 0L))
}

index_column <- function(data, column, name, table = "`data`") {
  if (!is_string(column) || !column %in% names(data)) {
    refuse_argument(name, paste("the name of a column of", table), column)
  }
  data[[column]]
}

# The `unit` and the `period` of the given rows as codes, with the `ids` and the labels (`periods`)
# that these stand for. `at` places the periods on a scale of time, if their order is known.
panel_index <- function(units, times, names, rows = seq_along(units)) {
  for (j in 1:2) {
    if (!is.atomic(list(units, times)[[j]])) {
      refuse_argument(names[j], "a vector", list(units, times)[[j]])
    }
    blank <- rows[is.na(list(units, times)[[j]][rows])]
    if (length(blank) == 0) next
    abort(
      "id", "The column `", names[j], "` has no value in rows ", listing(blank), ". Give every ",
      "row its unit and its period, or leave it out with `subset`."
    )
  }
  distinct <- distinct_values(units[rows])
  index <- c(list(unit = distinct$codes, ids = as_ids(distinct$values)), read_periods(times[rows]))
  keys <- cell_keys(index)
  # Counting is several times faster than hashing, unless most cells are empty.
  is_distinct <- max(keys, 0) <= 4 * length(keys) && all(tabulate(keys) <= 1)
  repeated <- if (!is_distinct) which(duplicated(keys))
  if (length(repeated) > 0) {
    cells <- paste(index$ids[index$unit[repeated]], "in", index$periods[index$period[repeated]])
    abort(
      "id", "A panel has at most one row for a unit in a period, but these are repeated: ",
      listing(unique(cells)), ". Remove or merge the repeats, or check `id` and `time`."
    )
  }
  index
}

# match() would turn a factor into text first.
distinct_values <- function(values) {
  keys <- if (is.factor(values)) as.integer(values) else values
  first <- which(!duplicated(keys))
  list(values = values[first], codes = match(keys, keys[first]))
}

cell_keys <- function(index, period = index$period) index$unit + length(index$ids) * (period - 1)

read_periods <- function(times) {
  distinct <- distinct_values(times)
  values <- distinct$values
  labels <- as_ids(values)
  at <- times_of(values, labels)
  in_time <- if (is.null(at)) order(labels, method = "radix") else order(at)
  list(period = order(in_time)[distinct$codes], periods = labels[in_time], at = at[in_time])
}

# The index of some of its rows, without the units and periods that they lack.
index_of_rows <- function(index, rows) {
  for (part in list(c("unit", "ids"), c("period", "periods", "at"))) {
    codes <- index[[part[1]]][rows]
    present <- tabulate(codes, length(index[[part[2]]])) > 0
    index[[part[1]]] <- cumsum(present)[codes]
    index[part[-1]] <- lapply(index[part[-1]], `[`, present)
  }
  index
}

is_balanced <- function(index) {
  length(index$unit) == as.double(length(index$ids)) * length(index$periods)
}

# For the labels of periods in the order of read_periods().
order_in_doubt <- function(periods) {
  length(periods) > 1 && is_alphabetical(periods) && is.null(times_of(periods, periods))
}

# The periods after which some are missing. Months and years differ a little in length.
gaps_in <- function(at) which(diff(at) > 1.2 * min(diff(at), Inf))

# The periods as whole numbers of the shortest step between two, so that gaps show. `what` needs
# them.
period_steps <- function(index, time, what) {
  if (is.null(index$at)) {
    abort(
      "data", what, " needs the order of the periods, and `", time, "` has only that of the ",
      "alphabet: ", listing(index$periods), ". Make it numbers or dates, or a factor with its ",
      "levels in order. If they are, use as.integer()."
    )
  }
  lengths <- diff(index$at)
  is_gap <- seq_along(lengths) %in% gaps_in(index$at)
  cumsum(c(1, ifelse(is_gap, pmax(round(lengths / mean(lengths[!is_gap])), 2), 1)))
}

# The same for a lag, which can pass over a missing period, but has no meaning between steps of
# three years and of four.
even_steps <- function(index, time) {
  steps <- period_steps(index, time, "A lag in time")
  lengths <- diff(index$at)
  uneven <- which(lengths < 0.85 * diff(steps) * mean(lengths[diff(steps) == 1]))
  if (length(uneven) == 0) return(steps)
  abort(
    "data", "A lag in time needs evenly spaced periods, but `", time, "` jumps from ",
    listing(paste(index$periods[uneven], "to", index$periods[uneven + 1])), ", which is no whole ",
    "number of its other steps. If each period follows the last, number them 1, 2, ..."
  )
}

check_consecutive <- function(index, time) {
  gaps <- which(diff(period_steps(index, time, "`dynamic = TRUE`")) > 1)
  if (length(gaps) == 0) return(invisible())
  abort(
    "data", "`dynamic = TRUE` needs evenly spaced periods, but `", time, "` jumps from ",
    listing(paste(index$periods[gaps], "to", index$periods[gaps + 1])), ". Choose a run of ",
    "periods with `subset`, or number them 1, 2, ... if the gaps do not matter."
  )
}

# For each of `rows`, the row of the same unit one period earlier, or NA.
earlier_rows <- function(index, rows) {
  match(cell_keys(index, index$period - 1)[rows], cell_keys(index))
}

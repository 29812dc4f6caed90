# Which values of a variable are compared for its impacts.

# The comparisons that give a variable's impacts. Each has a `term`, the `low` and the `high` values
# of the variable, and the `step` between them, or for a number at a given value also that `at`.
variable_cases <- function(frame, variable, at, held) {
  values <- variable$values
  if (NCOL(values) != 1 || !is.null(dim(values))) {
    abort("argument", "`", variable$name, "` is a matrix. Give each column a name in the data.")
  }
  used <- values[frame$rows]
  as_factor <- all(grepl("^(haven::)?(as[._])?(factor|ordered)\\(", variable$columns))
  binary <- is.numeric(used) && all(used == 0 | used == 1)
  if (is.numeric(unclass(values)) && !is.factor(values) && !as_factor && !binary) {
    observed <- slope_case(NULL, frame, variable)
    check_differentiable(frame, variable, observed)
    if (is.null(at) && is.null(held)) return(list(observed))
    points <- if (is.null(at)) list(NULL) else as.list(at)
    return(lapply(points, slope_case, frame, variable, held))
  }
  if (!is.null(at)) {
    abort("argument", "`", variable$name, "` has levels, so it has no curve. Remove `at`.")
  }
  check_row_by_row(frame, variable, replace(values, frame$rows, rev(used)))
  levels <- ordered_levels(frame, variable)
  lapply(seq_along(levels)[-1], function(j) {
    list(
      term = paste0(variable$name, if (!binary || as_factor) as.character(levels[j])), step = 1,
      low = replace(values, TRUE, levels[1]), high = replace(values, TRUE, levels[j]),
      is_level = TRUE
    )
  })
}

# The base level is that of the model, as after relevel().
ordered_levels <- function(frame, variable) {
  used <- variable$values[frame$rows]
  first <- which(!duplicated(used))
  column <- frame$model[[variable$columns[1]]]
  keys <- list(if (is.factor(column)) column[first] else used[first], used[first])
  used[first[do.call(order, keys)]]
}

slope_case <- function(at, frame, variable, held = NULL) {
  values <- variable$values
  if (!is.null(at)) values <- values - as.double(values) + at
  half <- half_steps(frame, variable, values, held)
  units <- moved_together(frame)
  if (!is.null(units)) half <- stats::ave(replace(half, is.na(half), Inf), units, FUN = min)
  list(
    term = variable$name, at = at, low = values - half, high = values + half,
    step = as.double((values + half) - (values - half))[frame$rows]
  )
}

# A term that moves only in steps has a slope of zero, which says nothing of its effect.
check_differentiable <- function(frame, variable, case) {
  is_plain <- identical(variable$columns, variable$name)
  if (is_plain && diff(range(as.double(frame$model[[variable$name]]))) > 0) return(invisible())
  moved <- lapply(case[c("low", "high")], variable$model)
  for (column in variable$columns) {
    fitted <- frame$model[[column]]
    if (!is.factor(fitted) && !is.logical(fitted)) {
      changes <- abs(as.double(moved$high[[column]]) - as.double(moved$low[[column]]))
      jumps <- changes > 0.05 * diff(range(as.double(fitted)))
      cancels <- is_difference(frame, column) && !any(jumps)
      if (anyNA(changes) || cancels || (any(changes > 0) && !any(jumps))) next
    }
    abort(
      "argument", "`", column, "` changes in steps, so `", variable$name, "` has no slope. Make ",
      "that term a column of the data, and ask for its impact."
    )
  }
  check_row_by_row(frame, variable, case$high)
}

# A lasting change leaves a difference over time as it is.
is_difference <- function(frame, column) {
  uses_operators(frame) && length(calls_to(column_recipes(frame)[[column]], "diff")) > 0
}

# The rows of the data that a change moves together: all those of a unit if the formula has lags,
# which makes the change a lasting one.
moved_together <- function(frame) {
  if (uses_operators(frame)) distinct_values(plain_data(frame$data)[[frame$id]])$codes
}

# Refuses a term that uses other rows: changing half of the rows must leave the rest as they are.
# They follow no pattern, which groups of rows could share.
check_row_by_row <- function(frame, variable, others) {
  units <- moved_together(frame)
  moved <- which(irregular_values(if (is.null(units)) seq_along(others) else units) > 0)
  model <- variable$model(replace(variable$values, moved, others[moved]))
  unmoved <- !replace(logical(length(others)), moved, TRUE)[frame$rows]
  rest <- function(values) c(cbind(unclass(values))[unmoved, ])
  for (column in setdiff(variable$columns, variable$name)) {
    now <- rest(model[[column]])
    before <- rest(frame$model[[column]])
    if (identical(now, before) || isTRUE(all.equal(now, before, tolerance = 1e-10))) next
    abort(
      "argument", "`", column, "` in one row depends on `", variable$name, "` in other rows. Use ",
      "`durbin` for spatial lags, or make that term a column of the data."
    )
  }
}

curve_points <- function(at, variable, frame) {
  if (is.null(at) || is.factor(variable$values) || !is.numeric(unclass(variable$values))) return(at)
  values <- as.double(variable$values[frame$rows])
  ends <- stats::quantile(values, c(0.01, 0.99), names = FALSE)
  if (isTRUE(at)) return(unique(seq(ends[1], ends[2], length.out = 40)))
  points <- if (is.list(at)) at[[variable$name]] else at
  if (is.factor(points) || !is.numeric(unclass(points)) || length(points) == 0 ||
        !all(is.finite(points))) {
    refuse_argument("at", "TRUE, finite numbers, or a list of them for each of `variables`", at)
  }
  warn_outside(list(name = variable$name, values = values), as.double(points), "impact")
  unique(as.double(points))
}

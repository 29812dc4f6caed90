#' What would happen if the data were different
#'
#' The change in each unit's expected response, with the spillover, when the regressors become those
#' of `newdata`. That is `predict(fit, newdata) - predict(fit)`, which a dynamic panel carries into
#' later periods. The units, their weights and their effects stay those of the fit.
#'
#' Intervals come from the delta method, or for a [limited outcome][semisar_outcomes] as for its
#' impacts.
#'
#' @param fit A fit.
#' @param newdata A data frame: the fit's data with some values changed. In a panel it needs only
#'   the rows that change.
#' @param by `NULL` for each unit, or a one-sided formula of groups within which to average, such as
#'   `~ region` or `~ 1`.
#' @param level A number: the confidence level.
#' @param total A flag: sum the changes, and not average them?
#' @param weights Numbers such as `population`, evaluated in the data, by which each row counts, or
#'   `NULL`. This and `total` make `~ 1` the default of `by`.
#' @param x,object A result of `counterfactual()`.
#' @param map,... For `plot()`, as in [plot.semisar_impacts()].
#' @return A data frame of class `semisar_counterfactual`, with the columns `id` and any `time`, or
#'   the variable of `by`; any `class` of an ordered outcome; and `estimate`, `std.error`,
#'   `conf.low` and `conf.high`. `plot()` draws a map, or the groups with their intervals.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ NOX + log(LSTAT) + RM, boston.c, boston.soi)
#' cleaner <- transform(boston.c, NOX = pmin(NOX, 0.7), cut = NOX > 0.7)
#' counterfactual(fit, cleaner, by = ~cut)
#' plot(counterfactual(fit, cleaner), map = boston.c[c("LON", "LAT")])
#' @export
counterfactual <- function(fit, newdata, by = NULL, level = 0.95, total = FALSE, weights = NULL) {
  fit <- check_fit(fit)
  if (missing(newdata) || is.null(newdata)) {
    abort("argument", "`newdata` is missing. Pass the fit's data, with some values changed.")
  }
  level <- check_level(level)
  check_no_second_feedback(fit$frame)
  new <- changed_units(fit, newdata)
  sizes <- counterfactual_weights(fit$frame, rlang::enquo(weights), newdata, new$source)
  if (is.null(by) && (check_flag(total) || !is.null(sizes))) by <- ~1
  groups <- if (!is.null(by)) counterfactual_groups(fit$frame, by, newdata, new$source)
  if (is.null(sizes)) sizes <- rep(1, length(fit$frame$y))
  averaged <- function(x) {
    if (is.null(by)) return(x)
    rowsum(sizes * x, groups$codes) / if (check_flag(total)) 1 else c(rowsum(sizes, groups$codes))
  }
  check_root_size(fit, length(fit$frame$y))
  changes <- function(fit) list(outcome_change(fit, new, averaged, is.null(by)))
  change <- along_path(fit, changes)[[1]]
  change$df <- differenced_df(fit, change)
  columns <- interval_columns(fit, change, level)
  labels <- if (is.null(by)) row_labels(fit$frame) else groups$labels
  if (nrow(columns) > nrow(labels)) {
    classes <- rep(as.character(fit$frame$outcome$values), each = nrow(labels))
    labels <- cbind(
      labels[rep_len(seq_len(nrow(labels)), nrow(columns)), , drop = FALSE], class = classes
    )
  }
  structure(
    cbind(labels, columns),
    row.names = seq_len(nrow(columns)), class = c("semisar_counterfactual", "data.frame"),
    map = if (is.null(by)) fit_map(fit), measure = if (total) "Total change"
  )
}

row_labels <- function(frame) {
  labels <- data.frame(id = frame$weights$ids)
  if (!is.null(frame[["panel"]])) {
    labels$time <- plain_data(frame$data)[[frame$panel$time]][data_rows(frame, "period")]
  }
  labels
}

# The fitted_units() with the values of `newdata`, and the `source` row of that for each.
changed_units <- function(fit, newdata) {
  frame <- fit$frame
  has_others <- !is.null(frame[["panel"]]) || NROW(newdata) > length(frame$rows)
  places <- if (has_others) replaced_rows(frame, plain_data(newdata, name = "newdata"))
  skipped <- if (is.null(places)) FALSE else !is.na(places) & !places %in% frame$rows
  units <- prediction_frame(fit, newdata, NULL, NULL, TRUE, skipped = skipped, moves_unknown = TRUE)
  check_complete_rows(newdata, which(is.na(units$wanted) & !is.na(places) & places %in% frame$rows))
  if (nrow(units$x) > length(frame$y)) {
    abort("data", "`newdata` has units or periods that the fit lacks. Use predict() for those.")
  }
  check_same_start(frame, plain_data(newdata), places)
  estimable_rows(frame, units, TRUE)
  new <- fitted_units(frame)
  for (name in intersect(names(new), c("x", "offset", "z", "index", "basis", "rho_columns"))) {
    values <- units[[name]]
    new[[name]] <-
      if (is.matrix(values)) values[units$observed, , drop = FALSE] else values[units$observed]
  }
  for (name in intersect(names(new), c("groups", "group_slopes"))) {
    if (is_same(units[[name]][units$observed, , drop = FALSE], new[[name]])) next
    abort(
      "data", "`newdata` changes a variable of `effects`, which absorb what it does. Leave it as ",
      "it was, or move it to the formula."
    )
  }
  c(new, list(source = match(units$observed, units$wanted)))
}

# A dynamic model is given the responses of its first period, and explains the others.
check_same_start <- function(frame, newdata, places) {
  starts <- which(places %in% frame[["panel"]]$starts)
  response <- setdiff(all.vars(frame$design$formulas$main[[2]]), model_variables(frame))
  for (name in intersect(intersect(response, names(newdata)), names(frame$data))) {
    if (is_same(newdata[[name]][starts], plain_data(frame$data)[[name]][places[starts]])) next
    abort(
      "data", "`newdata` changes the response `", name, "` in the first period, and a ",
      "counterfactual changes only regressors. Leave it as it was, or use predict()."
    )
  }
}

# The weight of each of the fit's rows, or NULL. Its variables are the fit's, or else in `newdata`.
counterfactual_weights <- function(frame, quosure, newdata, source) {
  data <- plain_data(frame$data)
  rows <- data_rows(frame, "unit")
  given <- list(time = frame[["panel"]]$time, id = frame[["id"]], weights = quosure)
  if (any(all.vars(quosure) %in% setdiff(colnames(newdata), names(data)))) {
    data <- plain_data(newdata)
    rows <- source
  }
  sizes <- case_weights(weights_source(given, data), data)[rows]
  if (is.null(sizes) || (all(is.finite(sizes), sizes >= 0) && any(sizes > 0))) return(sizes)
  abort("data", "`weights` needs a number from zero for each of the fit's rows. Fill them in.")
}

# The `codes` of the fit's rows, and a data frame of the `labels` of those.
counterfactual_groups <- function(frame, by, newdata, source) {
  by <- as_one_sided(by, "~ region", "by")
  if (length(all.vars(by)) == 0) {
    return(list(codes = rep(1L, length(frame$y)), labels = data.frame(group = "all")))
  }
  data <- plain_data(frame$data)
  is_new <- any(all.vars(by) %in% setdiff(colnames(newdata), names(data)))
  values <- if (is_new) {
    by_values(by, plain_data(newdata), source, frame)
  } else {
    by_values(by, data, frame$rows, frame)
  }
  levels <- sort(unique(values[[1]]))
  list(
    codes = match(values[[1]], levels),
    labels = list2DF(stats::setNames(list(levels), names(values)))
  )
}

#' @export
outcome_change.continuous <- function(fit, new, averaged, is_by_unit) {
  sides <- list(new = new, old = fitted_units(fit$frame))
  responses <- lapply(sides, function(units) feedback_responses(fit, units))
  # One linear feedback carries the change in the trend alone, which keeps its digits.
  is_additive <- part_traits(fit, "feedback")$is_linear &&
    identical(new[["rho_columns"]], sides$old[["rho_columns"]])
  # This warns of values beyond the range of a smooth, once.
  part_trend(fit, "mean", new)
  changes <- function(fits) {
    trends <- lapply(sides, function(units) {
      suppressWarnings(vapply(fits, whole_trend, fit$frame$y, units))
    })
    if (is_additive) trends <- list(new = trends$new - trends$old, old = 0 * trends$old)
    averaged(responses$new(fits, trends$new) - responses$old(fits, trends$old))
  }
  is_spared <- is_same(new[c("z", "index")], sides$old[c("z", "index")])
  differenced_fits(fit, changes, is_spared, "spatial")
}

#' @export
outcome_change.limited <- function(fit, new, averaged, is_by_unit) {
  # This warns of values beyond the range of a smooth.
  part_trend(fit, "mean", new)
  tables <- lapply(list(new, fit$frame), trend_columns, fit = fit)
  sides <- split(seq_along(gather(tables, "kind")), rep(1:2, each = length(tables[[1]]$kind)))
  quantities <- latent_quantities(fit, new, bound_columns(tables), function(state) {
    expected <- lapply(sides, function(added) {
      z <- state$normal(shifted_means(state, list(added = added)))
      family_of(fit)$expected(z, fit$frame$outcome)
    })
    do.call(rbind, Map(function(new, old) averaged(new - old), expected[[1]], expected[[2]]))
  }, list(added = sides[[2]]))
  # Sorting the draws of every unit is most of the work.
  rows <- is_by_unit * nrow(new$w) * (1 + length(block_positions(fit, "cuts")))
  draws <- clamped(8e5 / rows, c(400, 2000))
  latent_errors(fit, quantities, if (is_by_unit && nrow(new$w) > 2500) "delta", draws)
}

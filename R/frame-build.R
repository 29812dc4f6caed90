# The one place where a formula, data and weights become the variables of a model. The result is a
# list with
#   y, offset, x        the response, the offset, and the regressors with their Durbin lags
#   outcome             for a limited response; see frame-response.R
#   z, index            the varying regressors and what they vary with, or NULL
#   groups, groups_rank the level of each row in each factor of `effects`, and their rank
#   group_slopes        the standardised variables in which those levels have slopes
#   panel, time_lag, last_response, initial   for a panel; see panel_rows()
#   gaps                the rows without an equation; see frame-gaps.R
#   basis               further columns that a kind of mean adds, and whose coefficients it keeps
#   endogenous, excluded_instruments, clusters, case_weights   see with_extras()
#   estimable           which columns of x are not combinations of others
#   design              how to make these from new data; see new_design()
#   further, rho_columns   see frame-further.R and frame-rho.R
#   weights, error_weights, position   the weights for the rows in use, and their place in `W`
#   model, data, id, na.action, dropped   where the rows came from
#   chosen, rows        the rows of the data that are in `subset`, and that of each of the frame's
#                       rows, which is NA where a panel lacks it
#   omits_row_sums      TRUE if the user has ruled those out; see frame-row-sums.R
#   islands             the ids of the units without neighbours
#   lost_links          the share of the links that led to units which were cut, unless the user
#                       has confirmed that
#
# `request` holds the arguments of specify(), after with_data(), and `resolved` its
# resolved_choices(). In the nonlinear model, the function f holds the intercept. The request says
# which incomplete rows it `keeps`. The result is NULL if those leave too few equations.
build_frame <- function(request, resolved) {
  data <- request$table
  has_curve <- resolved$feedback == "curve"
  formulas <- read_formulas(
    with_endogenous_terms(request$formula, request$endogenous), data, request$durbin,
    request$varying, request$index, has_curve, request$effects, request[["rho_formula"]]
  )
  if (!is.null(request[["written"]])) formulas$full <- request$written
  formulas$smooths <- with_knots(formulas[["smooths"]], request$knots)
  formulas$all <- with_copied_values(formulas$all, data)
  extras <- extra_terms(request, data)
  index <- if (!is.null(request$time)) list(request$id, request$time)
  if (!is.null(index)) check_panel_formulas(formulas$all, data, index)
  request$formulas <- formulas
  optional <- if (request$keeps != "none") {
    setdiff(all.vars(formulas$all[[2]]), all.vars(formulas$all[[3]]))
  }
  variables <- evaluate_variables(formulas$all, data, index = unlist(index), optional = optional)
  widened <- with_extra_variables(variables, extras, request$weights, data, unlist(index))
  rows <- (if (is.null(request$time)) cross_section_rows else panel_rows)(
    request, data, widened, request$W_error
  )
  if (is.null(rows)) return(NULL)
  chosen <- rows$chosen
  cells <- missing_cells(chosen$model)
  frame <- list(
    weights = rows$weights, position = rows$position,
    model = used_variables(with_stand_ins(chosen$model, cells, rows[["panel"]])),
    data = if (inherits(request$data, "sf")) request$data else data, rows = chosen$rows,
    chosen = chosen$chosen, id = request$id, na.action = chosen$na.action,
    dropped = c(chosen$dropped, absent = rows$absent)
  )
  for (name in c("error_weights", "panel", "initial", "further")) frame[[name]] <- rows[[name]]
  if (!identical(request$missing_response, "drop")) frame$lost_links <- rows[["lost_links"]]
  frame <- with_extras(frame, extras, request$weights, names(variables))
  model <- frame$model
  check_design_size(formulas[c("main", "durbin", "varying")], model)
  frame$design <- with_groups(
    new_design(formulas, model, has_curve, frame[["further"]]), model, frame[["panel"]]
  )
  matrices <- frame_matrices(frame)
  check_distinct_weights(matrices$further$set, "`W`")
  check_distinct_weights(matrices$further$durbin, "`W_durbin`")
  frame <- c(
    frame, design_columns(frame$design, list(model), design_weights(frame$design, matrices))
  )
  check_rho_columns(frame)
  frame <- with_time_lags(with_outcome(frame, request), request$time_lags)
  frame <- with_gaps(frame, cells, which(is.na(frame[["initial"]]$earlier)), request, resolved)
  if (request$keeps == "all" && leaves_too_few(frame, resolved)) return(NULL)
  frame <- with_row_sums(frame, request, resolved)
  frame <- with_smooths(with_estimable(frame))
  frame <- with_endogenous(frame, request$endogenous)
  check_seen_rows(frame)
  frame$islands <- frame_islands(frame)
  announce_frame(frame)
  frame
}

# The units that have no neighbours in `W`, or in some matrix of a set.
frame_islands <- function(frame) {
  unique(unlist(lapply(c(list(frame$weights), frame[["further"]]$set[-1]), island_ids)))
}

# The request with its own copy of the `data`, those as a base data frame in `table`, and the
# weights_source() of any case `weights`. In a cross-section, `W` is converted.
with_data <- function(request) {
  request <- with_further_weights(with_panel_index(request))
  if (is_string(request$formula)) request$formula <- stats::as.formula(request$formula, globalenv())
  for (name in c("formula", "durbin", "varying", "endogenous", "instruments")) {
    if (!is.null(request$time)) request[name] <- list(with_single_lags(request[[name]]))
  }
  is_section <- is.null(request$time) && !is_period_list(request$W)
  if (is_section) request$W <- as_weights(request$W)
  if (is.list(request$data)) request$data <- unshared(request$data)
  request$table <- plain_data(request$data, if (is_section) length(request$W$ids) else 0)
  if (isS4(request$data)) request$table <- unshared(without_unused_coordinates(request))
  request <- with_rho_formula(request)
  replace(request, "weights", list(weights_source(request, request$table)))
}

# The coordinates of sp's points are variables where an argument names them, and no part of `y ~ .`.
without_unused_coordinates <- function(request) {
  if (!inherits(request$data, "SpatialPointsDataFrame")) return(request$table)
  named <- unlist(lapply(Filter(is.language, request), all.vars))
  request$table[names(request$table) %in% c(names(request$data@data), named)]
}

# The rows that are `chosen`, their `weights` and `error_weights`, their `position` in `W`, and how
# many units of `W` are `absent`.
cross_section_rows <- function(request, data, variables, error_weights) {
  weights <- request$W
  units <- units_of_rows(weights, data, nrow(variables), request$id, first_name(request))
  check_positional_lags(attr(variables, "terms"), units)
  chosen <- choose_rows(variables, data, request)
  rows <- list(
    chosen = chosen, weights = select_units(weights, units[chosen$rows]),
    position = units[chosen$rows], absent = length(weights$ids) - length(units)
  )
  if (length(rows$position) < length(weights$ids)) {
    rows$lost_links <- lost_share(weights$matrix, rows$position)
  }
  for_rows <- function(other, name) {
    other <- as_weights(other)
    there <- units_in_other(other, weights, units, data, request$id, name)
    select_units(other, there[chosen$rows])
  }
  rows$further <- map_further(request[["further"]], for_rows)
  if (!is.null(error_weights)) rows$error_weights <- for_rows(error_weights, "`W_error`")
  rows
}

# The unit of each row in `other` weights, where these are its `units` in the `first`. Weights
# without ids are in the order of the first, unless their coordinates are those of the rows.
units_in_other <- function(other, first, units, data, id, name) {
  if (!is.null(id)) return(units_of_rows(other, data, length(units), id, name))
  shares_ids <- has_labels(other) && has_labels(first) &&
    mean(is.na(match_ids(first$ids, other$ids))) < 0.5
  if (shares_ids) return(same_units_in(other, first, units, name))
  if (is.unsorted(units) && !has_labels(other) && !isTRUE(compare_places(data, other$coords))) {
    return(same_units_in(other, first, units, name))
  }
  own <- units_of_rows(other, data, length(units), NULL, name)
  if (is.unsorted(own) && !has_labels(first) && !isTRUE(compare_places(data, first$coords))) {
    abort(
      "id", "The data hold the ids of ", name, " in another order, and `W` has no ids to say ",
      "which order it is in. Give both the same ids with as_weights(W, ids = )."
    )
  }
  own
}

first_name <- function(request) {
  if (request$has_set) paste0("`", names(request$further$set)[1], "` of `W`") else "`W`"
}

# spatial_lag() sees only its own arguments, so without `id` it goes by position.
check_positional_lags <- function(terms, units) {
  if (!is.unsorted(units) || !"spatial_lag" %in% all.names(terms)) return(invisible())
  unqualified <- str2lang(gsub("semisar::", "", deparse1(terms[[3]]), fixed = TRUE))
  lags <- calls_to(unqualified, "spatial_lag")
  positional <- Filter(function(call) is.null(match.call(spatial_lag, call)$id), lags)
  if (length(positional) == 0) return(invisible())
  abort(
    "id", "`", deparse1(positional[[1]]), "` goes by position, but the rows are in another order ",
    "than `W`. Use `durbin`, or give spatial_lag() the column of ids, as in `id = code`."
  )
}

# A base data frame.
plain_data <- function(data, n, name = "data") {
  if (is.null(data)) return(data.frame(row.names = seq_len(n)))
  if (inherits(data, "pdata.frame")) data <- plain_panel(data)
  if (inherits(data, "Spatial")) {
    is_table <- methods::.hasSlot(data, "data") && !inherits(data, "SpatialPoints")
    data <- if (is_table) data@data else as.data.frame(data)
  }
  if (!is.list(data) && !(is.matrix(data) && !is.null(colnames(data)))) {
    refuse_argument(name, "a data frame", data)
  }
  if (!is.data.frame(data)) data <- as.data.frame(data, optional = TRUE)
  columns <- lapply(data, function(values) without_missing_codes(exact_integers(values)))
  structure(columns, class = "data.frame", row.names = .row_names_info(data, 0L))
}

# Every variable for every row. Functions such as poly() refuse missing values, so they get a
# second try on the rows that are complete but for the `optional` variables. Given those, what
# the functions have learnt there then serves all rows. `index` is that of
# operator_env().
evaluate_variables <- function(terms, data, name = "data", index = NULL, optional = NULL) {
  evaluate <- function(rows, terms) {
    env <- environment(terms)
    environment(terms) <- operator_env(terms, rows, index, env)
    tryCatch(error = identity, {
      model <- stats::model.frame(terms, plain_columns(rows), na.action = stats::na.pass)
      environment(attr(model, "terms")) <- env
      without_labels(plain_columns(model))
    })
  }
  variables <- evaluate(data, terms)
  refusal <- if (is.null(index)) "semisar_error_argument" else "semisar_error"
  if (inherits(variables, refusal)) stop(variables)
  if (!inherits(variables, "error")) return(variables)
  used <- Filter(is.atomic, data[intersect(setdiff(all.vars(terms), optional), names(data))])
  complete <- if (ncol(used) > 0) which(stats::complete.cases(used))
  second <- if (length(complete) %in% seq_len(nrow(data) - 1)) {
    evaluate(data[complete, , drop = FALSE], terms)
  }
  if (!is.data.frame(second)) {
    abort(
      "data", "The variables of the model cannot be made from `", name, "`: ",
      conditionMessage(variables), ". Check the formula against its columns, which are ",
      listing(names(data), "`"), "."
    )
  }
  whole <- if (!is.null(optional)) evaluate(data, attr(second, "terms"))
  if (is.data.frame(whole)) return(whole)
  second <- second[match(seq_len(nrow(data)), complete), , drop = FALSE]
  row.names(second) <- attr(data, "row.names")
  second
}

# Drops empty levels, as lm() does, and refuses what no model can use.
used_variables <- function(model) {
  for (name in names(model)) {
    values <- model[[name]]
    check_finite(values, name, model)
    if (name == names(model)[1] || !(is.factor(values) || is.character(values))) next
    if (is.character(values) || any(tabulate(values, nlevels(values)) == 0)) {
      model[[name]] <- values <- factor(values, exclude = NULL)
    }
    if (nlevels(values) < 2) {
      abort(
        "data", "`", name, "` has only the level ", listing(levels(values), "\""), " in the rows ",
        "used. Remove it from the formula."
      )
    }
  }
  model
}

check_finite <- function(values, name, model) {
  if (is.complex(values) || is.raw(values)) {
    abort("data", "`", name, "` is ", typeof(values), ". Convert it to real numbers or a factor.")
  }
  if (!is.double(values)) return(invisible())
  size <- max(-min(unclass(values), 0, na.rm = TRUE), max(unclass(values), 0, na.rm = TRUE))
  if (is.finite(size)) return(check_magnitude(size, name, "data"))
  rows <- rownames(model)[rowSums(as.matrix(is.infinite(values))) > 0]
  abort(
    "data", "`", name, "` must be finite, but is infinite in rows ", listing(rows), ". This is ",
    "often the log of zero: transform it another way, or leave those rows out with `subset`."
  )
}

announce_frame <- function(frame) {
  left_out <- c(describe_dropped(frame), describe_gaps(frame))
  if (length(left_out) > 0) inform("dropped", paste0(left_out, ".", collapse = " "))
  if (any(frame[["absorbed"]])) inform("absorbed", describe_absorbed(frame), ".")
  islands <- frame$islands
  if (length(islands) > 0) inform("islands", describe_frame_islands(frame), ". Their lag is zero.")
}

describe_frame_islands <- function(frame) {
  set <- frame[["further"]]$set
  if (is.null(set)) return(describe_islands(island_ids(frame$weights)))
  lines <- unlist(lapply(set, function(weights) describe_islands(island_ids(weights))))
  if (length(lines) > 0) paste0("In `", names(lines), "`, ", lines, collapse = ". ")
}

describe_dropped <- function(frame) {
  reasons <- c(missing = "with missing values", subset = "outside `subset`", absent = "not in data")
  counts <- frame$dropped[frame$dropped > 0]
  if (length(counts) == 0) return(NULL)
  nouns <- ifelse(is.null(frame[["panel"]]) | names(counts) == "absent", "unit", "row")
  parts <- paste(mapply(counted, counts, nouns), reasons[names(counts)])
  cut <- is.null(frame[["panel"]]) || length(frame$weights$gaps) > 0 || "absent" %in% names(counts)
  again <- if (cut && !frame$weights$style %in% c("none", "binary")) ", and normalised W again"
  paste0("Dropped ", paste(parts, collapse = " and "), again)
}

estimable_columns <- function(frame) {
  if (all(frame$estimable)) frame$x else frame$x[, frame$estimable, drop = FALSE]
}

describe_absorbed <- function(frame) {
  if (!any(frame[["absorbed"]])) return(NULL)
  paste(
    "Not estimated, as absorbed by the effects:",
    listing(colnames(frame$x)[frame$absorbed], shown = 20)
  )
}

# The regressors of a linear model. A frame may keep an intercept that the effects absorb.
model_columns <- function(frame) {
  x <- estimable_columns(frame)
  if (has_fixed_effects(frame) && "(Intercept)" %in% colnames(x)) x <- x[, -1, drop = FALSE]
  if (is.null(frame[["basis"]])) x else bind_columns(list(x, frame$basis))
}

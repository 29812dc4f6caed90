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

estimable_columns <- function(frame) {
  if (all(frame$estimable)) frame$x else frame$x[, frame$estimable, drop = FALSE]
}

# The regressors of a linear model. A frame may keep an intercept that the effects absorb.
model_columns <- function(frame) {
  x <- estimable_columns(frame)
  if (has_fixed_effects(frame) && "(Intercept)" %in% colnames(x)) x <- x[, -1, drop = FALSE]
  if (is.null(frame[["basis"]])) x else bind_columns(list(x, frame$basis))
}

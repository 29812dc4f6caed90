# The weights of a model besides `W` and `W_error`. A frame keeps them as `further`:
#   set      where `W` is a set, all its members by name. The frame's `weights` are the first.
#   durbin   those of `W_durbin`, in a list that has names if it is a set
# For the `units` of a prediction, the same list holds plain matrices.

# The request with `W` as one member of any set, and the rest as `further`.
with_further_weights <- function(request) {
  given <- read_further(request$W, request$W_durbin, !is.null(request$time))
  request[names(given)] <- given
  request$has_set <- !is.null(given$further$set)
  request
}

read_further <- function(W, durbin, in_panel) {
  set <- set_members(W, in_panel)
  members <- set_members(durbin, in_panel)
  if (is.null(members) && !is.null(durbin)) members <- list(durbin)
  further <- Filter(length, list(
    set = if (length(set) > 1) set, durbin = if (length(members) > 1) members else unname(members)
  ))
  list(W = if (is.null(set)) W else set[[1]], further = if (length(further) > 0) further)
}

# `further` with each member replaced by use(member, its name in a message).
map_further <- function(further, use) {
  if (is.null(further)) return(NULL)
  Map(function(members, argument) {
    names <-
      if (is.null(names(members))) argument else paste0("`", names(members), "` of ", argument)
    Map(use, members, names)
  }, further, c(set = "`W`", durbin = "`W_durbin`")[names(further)])
}

# What the feedback and the Durbin terms need of a frame's weights, as prediction_frame() has it.
frame_matrices <- function(frame) {
  list(
    w = frame$weights$matrix, rho_columns = frame[["rho_columns"]],
    further = map_further(frame[["further"]], function(weights, name) weights$matrix)
  )
}

# The same for one period of a panel if that stands for all, and otherwise NULL.
period_matrices <- function(frame) {
  periods <- map_further(frame[["further"]], function(weights, name) weights[["period"]]$matrix)
  matrices <- c(list(frame$weights[["period"]]$matrix), unlist(periods, FALSE))
  if (any(vapply(matrices, is.null, logical(1)))) return(NULL)
  z <- frame[["rho_columns"]]
  of_units <- z[match(seq_along(frame$panel$ids), frame$panel$unit), , drop = FALSE]
  if (!is.null(z) && any(of_units[frame$panel$unit, ] != z)) return(NULL)
  list(w = matrices[[1]], rho_columns = of_units, further = periods)
}

# Whether any lag of the model has other weights than one W.
has_further_lags <- function(frame) !is.null(frame[["further"]]) || !is.null(frame[["rho_columns"]])

set_or_one <- function(set, one) if (length(set) > 0) set else list(one)

# The matrices that lag the response, from frame_matrices() or from the `units` of a prediction.
feedback_matrices <- function(units) set_or_one(units[["further"]]$set, units[["w"]])

# Those that lag the regressors.
durbin_matrices <- function(units) {
  durbin <- units[["further"]]$durbin
  if (length(durbin) > 0) durbin else feedback_matrices(units)
}

# What comes before the name of a column that each of those lags.
lag_prefixes <- function(design) {
  if (is.null(design[["lag_names"]])) "lag." else paste0("lag.", design$lag_names, ".")
}

# The columns of a design's `regressors`, and the kinds of multiplier, for those lags.
lag_kinds <- function(design) sub("^lag1$", "lag", paste0("lag", seq_along(lag_prefixes(design))))

# For each column of x, which of those matrices lags it, or 0.
lag_numbers <- function(design) {
  width <- length(c(design$lagged, design$lagged_only))
  c(
    integer(length(design$constant)), rep(seq_along(lag_prefixes(design)), each = width),
    integer(length(design[["row_sums"]]))
  )
}

# The weights as design_columns() takes them. With `unlagged`, it leaves the Durbin terms for their
# matrices to multiply.
design_weights <- function(design, units, unlagged = FALSE) {
  durbin <- durbin_matrices(units)
  if (unlagged) durbin[] <- list(diagonal_matrix(nrow(units$w)))
  list(durbin = durbin, row_sums = if (!is.null(design[["row_sums"]])) weights_row_sums(units))
}

# Which matrices are not combinations of those before them.
are_distinct_weights <- function(matrices) {
  probe <- irregular_values(seq_len(nrow(matrices[[1]])))
  as.vector(independent_columns(vapply(matrices, lag_by, probe, probe)))
}

# A matrix that others of its set determine has no parameter of its own.
check_distinct_weights <- function(matrices, argument) {
  if (length(matrices) < 2) return(invisible())
  repeated <- names(matrices)[!are_distinct_weights(matrices)]
  if (length(repeated) == 0) return(invisible())
  abort(
    "weights", "In ", argument, ", ", listing(repeated, "`"), " repeats an earlier matrix or is a ",
    "combination of those, so their effects cannot be told apart. Remove it from the set."
  )
}

describe_further <- function(frame, describe) {
  further <- frame[["further"]]
  titles <- function(title, members) {
    paste0(title, if (!is.null(names(members))) paste0(" `", names(members), "`"), ":")
  }
  set <- set_or_one(further$set, frame$weights)
  unlist(use.names = FALSE, c(
    Map(describe, titles("Weights", set), set),
    Map(
      describe, titles("Durbin weights", further$durbin)[seq_along(further$durbin)], further$durbin
    )
  ))
}

# How a model frame becomes columns of numbers, for the fit and again for new data:
#   formulas, levels, contrasts   as in lm()
#   constant    the columns of the main formula that get a constant coefficient
#   lagged      those that get a Durbin term; `lagged_only` does the same for the Durbin formula
#   labels      the term of each column of x
#   regressors  for each regressor, its column in x (`own`), that for each of lag_kinds(), and that
#               in z
#   lag_names   the names of the matrices of the Durbin terms, if there are several
#   row_sums    the names of any last columns of x, which with_row_sums() adds
#   groups, slopes     the absorbed factors, which with_groups() adds
#   splines, smooths   the smooth terms, which with_smooths() adds
# Those factors take the place of the intercept, unless the model `has_curve`, which holds it.
new_design <- function(formulas, model, has_curve, further) {
  formulas$all <- attr(model, "terms")
  if (!is.null(formulas[["rho"]])) formulas$rho <- with_rho_levels(formulas$rho, model)
  parts <- Filter(Negate(is.null), formulas[c("main", "durbin", "varying", "rho")])
  sample <- lapply(parts, function(terms) term_matrix(terms, model[1, , drop = FALSE]))
  main <- sample$main
  shared <- term_keys(formulas$main) %in% term_keys(formulas$durbin)
  durbin_only <- !term_keys(formulas$durbin) %in% term_keys(formulas$main)
  taken <- c(colnames(sample$varying), if (!is.null(formulas$effects) && !has_curve) "(Intercept)")
  design <- list(
    formulas = formulas, levels = lapply(Filter(is.factor, model[-1]), levels),
    contrasts = lapply(sample, attr, "contrasts"),
    constant = which(!colnames(main) %in% taken),
    lagged = which(attr(main, "assign") %in% which(shared)),
    lagged_only = which(
      attr(sample$durbin, "assign") %in% c(if (formulas$lag_intercept) 0, which(durbin_only))
    )
  )
  term_labels <- function(part, columns) {
    c("(Intercept)", labels(formulas[[part]]))[attr(sample[[part]], "assign")[columns] + 1]
  }
  lags <- c(colnames(main)[design$lagged], colnames(sample$durbin)[design$lagged_only])
  design$lag_names <- names(durbin_matrices(list(further = further)))
  lag_labels <- c(
    term_labels("main", design$lagged),
    if (length(design$lagged_only) > 0) term_labels("durbin", design$lagged_only)
  )
  design$labels <- c(
    term_labels("main", design$constant), rep(lag_labels, length(lag_kinds(design)))
  )
  design$regressors <- regressor_table(
    colnames(main)[design$constant], lags, colnames(sample$varying), lag_kinds(design)
  )
  design
}

# Refuses a design too large for memory before it is made, as from a factor with very many levels.
check_design_size <- function(parts, model) {
  widths <- vapply(model, function(values) max(nlevels(values), NCOL(values)), numeric(1))
  if (nrow(model) * prod(widths) < 1e7) return(invisible())
  columns <- unlist(lapply(unname(parts), function(terms) {
    factors <- attr(terms, "factors")
    if (length(factors) == 0) return(NULL)
    used <- widths[vapply(as.list(attr(terms, "variables"))[-1], deparse1, character(1))]
    apply(factors, 2, function(uses) prod(pmax(used[uses > 0] - (uses[uses > 0] == 1), 1)))
  }))
  if (length(columns) == 0) return(invisible())
  check_memory(
    nrow(model) * sum(columns, na.rm = TRUE), 3, "The regressors",
    paste0(
      "`", names(which.max(columns)), "` has ", counted(max(columns, na.rm = TRUE), "column"),
      ". Move a factor with many levels to `effects`, which makes no dummies."
    )
  )
}

regressor_table <- function(constant, lags, varying, kinds) {
  term <- setdiff(c(constant, varying, lags), "(Intercept)")
  lagged <- lapply(
    length(constant) + length(lags) * (seq_along(kinds) - 1L), `+`, match(term, lags)
  )
  list2DF(c(
    list(term = as.character(term), own = match(term, constant)), stats::setNames(lagged, kinds),
    list(varying = match(term, varying))
  ))
}

term_matrix <- function(terms, model, contrasts = NULL) {
  columns <- stats::model.matrix(stats::delete.response(terms), model, contrasts)
  dimnames(columns) <- list(NULL, colnames(columns))
  columns
}

# x, offset, z and index from a list of model frames, for these design_weights(). Several frames are
# stacked, and `rows` picks the units from the stack.
design_columns <- function(design, models, weights, rows = NULL) {
  stack <- function(make) {
    if (is.null(rows)) return(make(models[[1]]))
    do.call(rbind, lapply(models, make))[rows, , drop = FALSE]
  }
  part <- function(name) {
    stack(function(model) term_matrix(design$formulas[[name]], model, design$contrasts[[name]]))
  }
  main <- part("main")
  x <- if (length(design$constant) == ncol(main)) main else main[, design$constant, drop = FALSE]
  if (length(c(design$lagged, design$lagged_only)) > 0) {
    lags <- main[, design$lagged, drop = FALSE]
    if (length(design$lagged_only) > 0) {
      lags <- cbind(lags, part("durbin")[, design$lagged_only, drop = FALSE])
    }
    x <- do.call(cbind, c(list(x), unname(Map(function(w, prefix) {
      lag_by(w, `colnames<-`(lags, paste0(prefix, colnames(lags))))
    }, weights$durbin, lag_prefixes(design)))))
  }
  columns <- list(x = x, offset = drop(stack(offset_of)))
  if (!is.null(design$formulas[["rho"]])) {
    columns$rho_columns <- stack(function(model) rho_columns(design, model))
  }
  if (!is.null(design[["row_sums"]])) {
    columns$x <- cbind(x, row_sum_columns(design, weights$row_sums, columns$rho_columns))
  }
  if (!is.null(design$groups)) {
    columns$groups <- stack(function(model) group_codes(design$groups, model))
    if (!is.null(design[["slopes"]])) {
      columns$group_slopes <- stack(function(model) slope_columns(design, model))
    }
  }
  if (!is.null(design$formulas$varying)) {
    columns$z <- part("varying")
    columns$index <- drop(stack(function(model) index_of(design, model)))
  }
  if (length(design[["smooths"]]) > 0) {
    columns$basis <- smooth_columns(design, stack, weights$durbin, z = columns[["z"]])
    columns$smoothed <- stack(function(model) spline_points(smooth_variables(design), model))
  }
  columns
}

has_durbin <- function(design) {
  lagged_smooths <- Filter(function(smooth) smooth$lagged, design[["smooths"]])
  length(c(design$lagged, design$lagged_only, lagged_smooths)) > 0
}

offset_of <- function(model) {
  offset <- stats::model.offset(model)
  matrix(if (is.null(offset)) 0 else as.double(offset), nrow(model), 1)
}

index_name <- function(design) deparse1(used_in(design$formulas$index)[[1]])

index_of <- function(design, model) {
  values <- model[[index_name(design)]]
  if (is.factor(values) || !is.numeric(unclass(values)) || NCOL(values) != 1) {
    abort(
      "data", "The index `", index_name(design), "` must be one numeric variable, not ",
      described(values), ". For a factor, use an interaction in the formula instead."
    )
  }
  matrix(as.double(values))
}

# A column is estimable unless earlier ones determine it. A local linear smoother reproduces z and
# z times the index, so those count as earlier.
with_estimable <- function(frame) {
  smooth <- if (!is.null(frame$z)) smooth_span(frame)
  columns <- if (is.null(smooth)) frame$x else cbind(smooth, frame$x)
  if (ncol(columns) >= count_equations(frame) - 1) {
    sizes <- sort(-table(frame$design$labels))
    abort(
      "data", "The model has ", counted(ncol(columns), "column"), " for ",
      counted(count_equations(frame), "row"),
      ", and needs two more rows than columns. Add data, or remove ",
      "terms: ", listing(sprintf("`%s` has %d", names(sizes), -sizes), shown = 3), "."
    )
  }
  kept <- independent_within(
    frame, if (has_fixed_effects(frame)) cbind(columns, filled_response(frame)) else columns
  )
  of_x <- ncol(columns) - ncol(frame$x) + seq_len(ncol(frame$x))
  frame$estimable <- kept[of_x]
  frame$groups_rank <- attr(kept, "rank")
  if (!has_fixed_effects(frame)) return(frame)
  intercept <- colnames(frame$x) == "(Intercept)"
  frame$estimable <- frame$estimable | intercept
  frame$absorbed <- attr(kept, "absorbed")[of_x] & !intercept
  check_within_df(frame, sum(kept[-length(kept)]), attr(kept, "absorbed")[length(kept)])
  frame
}

check_within_df <- function(frame, columns, response_absorbed) {
  if (within_df(frame) < columns + 2) {
    abort(
      "data", "The effects take ", with_commas(frame$groups_rank), " of the ",
      counted(length(frame$y), "row"), ", which leaves too few for the model. Use coarser ",
      "`effects`; each distinct value of a number counts as a level."
    )
  }
  if (response_absorbed) {
    abort(
      "data", "The effects absorb the response `", names(frame$model)[1], "`, so there is nothing ",
      "to explain. Use fewer `effects`."
    )
  }
}

smooth_span <- function(frame) {
  name <- index_name(frame$design)
  if (ncol(frame$z) == 0) {
    abort("argument", "`varying` has no terms. Use `varying = ~ 1`, or sar() if nothing varies.")
  }
  if (length(unique(frame$index)) < 3) {
    abort(
      "data", "The index `", name, "` has fewer than 3 distinct values. Use an interaction in ",
      "sar() instead."
    )
  }
  repeated <- colnames(frame$z)[!independent_columns(frame$z)]
  centred <- if ("(Intercept)" %in% colnames(frame$z)) {
    cbind(1, scale(frame$z[, -1, drop = FALSE], scale = FALSE))
  } else {
    frame$z
  }
  span <- cbind(centred, centred * (frame$index - mean(frame$index)))
  colnames(span) <- c(colnames(frame$z), paste0(colnames(frame$z), ":", name))
  if (length(repeated) == 0 && nrow(span) > ncol(span)) {
    repeated <- colnames(span)[!independent_columns(span)]
  }
  if (length(repeated) > 0) {
    abort(
      "data", "In `varying`, ", listing(repeated, "`"), " cannot be told apart from the other ",
      "terms or their products with the index. Remove the collinear term, or the index itself, ",
      "from `varying`."
    )
  }
  span
}

# The smooth terms of a frame, whose columns are its `basis`. The design holds the `splines`, and
# the `smooths`, each of which has
#   label, spline   its name, and which of the splines it uses
#   by, level       the variable that multiplies it, or the factor and the level that it is for
#   coefficient_of  or else the column of z that does; see with_coefficients()
#   lagged          which of the durbin_matrices() lags its columns, or FALSE
#   kept, columns   which of the spline's columns it has, and where in the basis those are

# The regression splines of varying coefficients, which have no penalty, do not count.
has_smooths <- function(frame) {
  length(frame$design[["smooths"]]) > 0 && is.null(coefficient_spline(frame$design)[["breaks"]])
}

with_smooths <- function(frame) {
  specifications <- frame$design$formulas[["smooths"]]
  if (is.null(specifications)) return(frame)
  unlagged <- lapply(specifications, replace, c("lagged", "call"), NULL)
  owners <- vapply(unlagged, function(one) Position(function(x) identical(x, one), unlagged), 1L)
  built <- Map(function(specification, place) {
    spline_for(specification, frame$model, frame$design[["grown_sizes"]][[as.character(place)]])
  }, specifications[unique(owners)], seq_along(unique(owners)))
  smooths <- do.call(c, Map(
    smooths_of, specifications, match(owners, unique(owners)), list(frame$model)
  ))
  smooths <- do.call(c, lapply(smooths, for_each_lag, lag_prefixes(frame$design)))
  labels <- make.unique(vapply(smooths, `[[`, character(1), "label"))
  design <- frame$design
  design$splines <- lapply(built, `[[`, "spline")
  design$smooths <- stats::setNames(Map(`[[<-`, smooths, "label", labels), labels)
  sizes <- vapply(smooths, function(smooth) ncol(built[[smooth$spline]]$values), integer(1))
  design <- keep_columns(design, lapply(sizes, seq_len))
  check_basis_size(frame, sum(sizes))
  frame$basis <- smooth_columns(
    design, function(make) make(frame$model), durbin_matrices(frame_matrices(frame)),
    lapply(built, `[[`, "values")
  )
  built <- NULL
  frame$design <- design
  without_repeats(frame)
}

# As in mgcv, a smooth that multiplies a number is not centred.
spline_for <- function(specification, model, grown_size) {
  names <- vapply(specification$expressions, deparse1, character(1))
  variables <- names[seq_along(specification$term)]
  check_grouped_basis(specification)
  for (name in names) {
    values <- model[[name]]
    is_number <- !is.factor(values) && (is.numeric(unclass(values)) || is.logical(values))
    if (NCOL(values) == 1 && (is_number || !name %in% variables)) next
    abort(
      "data", "`", name, "` in `", specification$label, "` must be one numeric variable, not ",
      described(values), ". A factor can go in `by`, in the formula, or in `effects`."
    )
  }
  by <- model[names[-seq_along(variables)]]
  centred <- length(by) == 0 || is.factor(by[[1]]) || min(by[[1]]) == max(by[[1]])
  points <- spline_points(variables, model)
  grows <- is.null(specification[["margin"]]) && specification$bs.dim < 0 &&
    !specification$fixed && length(specification[["given_knots"]]) == 0 && ncol(points) <= 2
  if (!is.null(grown_size)) specification <- grown_specification(specification, points, grown_size)
  built <- new_spline(specification, points, centred)
  built$spline$grows <- grows
  built
}

# mgcv's bases for groups need a factor. Given numbered groups, "re" would be a line in the number.
check_grouped_basis <- function(specification) {
  if (!grepl("^(re|fs|sz|mrf)\\.", class(specification)[1])) return(invisible())
  abort(
    "argument", "`", specification$label, "` has a basis for groups, which is not offered. For an ",
    "effect of each group, use `effects`, or `random = TRUE` for the units of a panel. For a ",
    "curve in each, use s(x, by = ) with a factor."
  )
}

# One smooth, or with a factor as `by` one for each level. An ordered factor's first has none.
smooths_of <- function(specification, spline, model) {
  by <- if (specification$by != "NA") deparse1(str2lang(specification$by))
  smooth <- list(
    label = paste0(
      if (specification$lagged) "lag.", specification$label, if (!is.null(by)) ":", by
    ),
    spline = spline, by = by, lagged = specification$lagged
  )
  if (is.null(by) || !is.factor(model[[by]])) return(list(smooth))
  levels <- levels(model[[by]])
  lapply(if (is.ordered(model[[by]])) levels[-1] else levels, function(level) {
    replace(smooth, c("label", "level"), list(paste0(smooth$label, level), level))
  })
}

keep_columns <- function(design, kept) {
  ends <- cumsum(lengths(kept))
  design$smooths <- Map(function(smooth, kept_columns, end) {
    replace(
      smooth, c("kept", "columns"),
      list(kept_columns, end - length(kept_columns) + seq_along(kept_columns))
    )
  }, design$smooths, kept, ends)
  design
}

check_basis_size <- function(frame, size) {
  check_memory(as.double(size) * length(frame$y), 3, "The smooth terms", "Lower `k`.")
  if (size + sum(frame$estimable) + 4 <= within_df(frame)) return(invisible())
  abort(
    "data", "The smooth terms have ", counted(size, "column"), ", which is too many for ",
    counted(within_df(frame), "row"), if (has_fixed_effects(frame)) " beside the effects",
    ". Lower `k`, as in s(x, k = 5), or use fewer smooths."
  )
}

# A lagged smooth has a copy for each of the Durbin weights.
for_each_lag <- function(smooth, prefixes) {
  if (!smooth$lagged || length(prefixes) == 1) return(list(smooth))
  lapply(seq_along(prefixes), function(j) {
    replace(smooth, c("label", "lagged"), list(paste0(prefixes[j], substring(smooth$label, 5)), j))
  })
}

# The basis, where stack(make) binds make(model) for the model frames. `values` are the splines'.
smooth_columns <- function(design, stack, durbin, values = NULL, z = NULL) {
  if (is.null(values)) {
    used <- vapply(design$smooths, `[[`, integer(1), "spline")
    values <- lapply(seq_along(design$splines), function(j) {
      spline <- design$splines[[j]]
      if (!j %in% used) return(NULL)
      spline_values(spline, stack(function(model) spline_points(spline$variables, model)))
    })
  }
  bind_columns(lapply(unname(design$smooths), function(smooth) {
    columns <- values[[smooth$spline]]
    if (length(smooth$kept) < ncol(columns)) columns <- columns[, smooth$kept, drop = FALSE]
    if (!is.null(smooth$by)) {
      columns <- columns * drop(stack(function(model) cbind(multiplier_of(smooth, model))))
    }
    if (is_coefficient(smooth)) return(columns * (z[, smooth$coefficient_of] - smooth$origin))
    if (smooth$lagged) lag_by(durbin[[as.integer(smooth$lagged)]], columns) else columns
  }))
}

multiplier_of <- function(smooth, model) {
  values <- model[[smooth$by]]
  as.double(if (is.null(smooth[["level"]])) values else values == smooth$level)
}

smooth_variables <- function(design) unique(unlist(lapply(design$splines, `[[`, "variables")))

# A smooth loses the columns that earlier ones determine, as te(x, z) does after s(x).
without_repeats <- function(frame) {
  independent <- adds_to_span(frame, estimable_columns(frame), frame$basis)
  if (all(independent)) return(frame)
  kept <- lapply(frame$design$smooths, function(smooth) {
    check_smooth_remains(frame, smooth, independent[smooth$columns])
    which(independent[smooth$columns])
  })
  frame$basis <- frame$basis[, independent, drop = FALSE]
  frame$design <- keep_columns(frame$design, kept)
  frame$design$smooths <- frame$design$smooths[lengths(kept) > 0]
  frame
}

# If it shared its straight part with a term or the effects, its curve would mean nothing alone.
check_smooth_remains <- function(frame, smooth, independent) {
  if (all(independent) || smooth$lagged) return(invisible())
  straight <- smooth$columns[seq_len(frame$design$splines[[smooth$spline]]$unpenalised)]
  repeats <- function(x) {
    length(straight) > 0 && !all(adds_to_span(frame, x, frame$basis[, straight, drop = FALSE]))
  }
  refuse <- function(...) abort("data", "`", smooth$label, "` ", ...)
  if (repeats(frame$x[, 0])) {
    if (has_fixed_effects(frame)) {
      refuse("repeats what `effects` absorb. Remove it, or that effect.")
    }
    refuse("has too few distinct values where it applies. Use a linear term, or merge levels.")
  }
  x <- estimable_columns(frame)
  if (repeats(x)) {
    labels <- frame$design$labels[frame$estimable]
    needed <- Filter(function(label) !repeats(x[, labels != label, drop = FALSE]), unique(labels))
    needed <- setdiff(needed, "(Intercept)")
    refuse(
      "holds a straight line, so it repeats ",
      if (length(needed) > 0) listing(needed, "`") else "some linear terms",
      ". Keep the smooth, and remove those from the formula."
    )
  }
  if (!any(independent)) {
    refuse(
      "repeats other terms. ",
      if (is.null(smooth[["level"]])) {
        "Remove it."
      } else {
        paste0(
          "Remove the common curve, or make `", smooth$by, "` an ordered factor, for its ",
          "differences from the first level."
        )
      }
    )
  }
}

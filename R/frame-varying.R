# The coefficient functions of sar_varying() as smooths of a frame. They share one spline in the
# index, whose first column is constant and whose others are centred. Each smooth multiplies it by
# its `coefficient_of`, a column of z, less an `origin`. They come before any smooths of the
# formula.

# The term of each column of z.
varying_labels <- function(frame) {
  c("(Intercept)", labels_of(frame$design$formulas[["varying"]]))[attr(frame[["z"]], "assign") + 1]
}

is_coefficient <- function(smooth) !is.null(smooth[["coefficient_of"]])

coefficient_smooths <- function(design) Filter(is_coefficient, design[["smooths"]])

coefficient_spline <- function(design) Find(has_level, design[["splines"]])

has_level <- function(spline) isTRUE(spline[["has_level"]])

# Cubic B-splines with no penalty.
regression_spline <- function(frame, breaks) {
  list(
    variables = index_name(frame$design), has_level = TRUE, breaks = breaks,
    means = Matrix::rowMeans(curve_basis(breaks, frame$index))[-1]
  )
}

# The spline of s(index, k = size). It `centres_z`: the intercept's function is penalised at the
# mean of z, so that the fit does not depend on the origin of a regressor. A thin plate basis bends
# evenly over the range, which leaves too little for where most values of a skewed index lie. Such
# an index is taken on the `scale` of its normal scores.
penalised_spline <- function(frame, size, is_grown) {
  points <- spline_points(index_name(frame$design), frame$model)
  is_uneven <- max(abs(frame$index - stats::median(frame$index))) > 4 * stats::IQR(frame$index)
  scale <- if (is_uneven) normal_scale(frame$index)
  points <- on_scale(points, scale)
  term <- eval(bquote(mgcv::s(index, k = .(size))))
  if (is_grown) term <- grown_specification(term, points, size)
  spline <- new_spline(term, points, centred = TRUE)$spline
  spline$scale <- scale
  spline$roots <- lapply(spline$roots, function(root) cbind(0, root))
  spline$unpenalised <- spline$unpenalised + 1
  c(spline, has_level = TRUE, centres_z = TRUE)
}

# The frame with a function for each column of z. The effects may take a function's level, or all of
# it. If they take only a part of its curve, or the rows are too few, the result is NULL.
with_coefficients <- function(frame, spline) {
  others <- frame$x[, 0]
  used <- gather(formula_smooths(frame$design), "columns")
  if (length(used) > 0) others <- frame$basis[, used, drop = FALSE]
  values <- spline_values(spline, cbind(frame$index))
  origins <- origins_of(frame[["z"]], spline)
  count <- length(origins)
  check_memory(
    as.double(length(values)) * count, 3, "The coefficient functions", "Use fewer in `varying`."
  )
  columns <- bind_columns(c(
    list(values[, 0]), lapply(seq_len(count), function(j) (frame$z[, j] - origins[j]) * values)
  ))
  if (ncol(columns) + ncol(frame$x) + ncol(others) + 2 > within_df(frame)) return(NULL)
  independent <- as.vector(independent_within(frame, columns, bind_columns(list(frame$x, others))))
  kept <- matrix(independent[seq_len(ncol(columns))], ncol(values))
  if (!all(colMeans(kept[-1, , drop = FALSE]) %in% 0:1)) return(NULL)
  check_not_repeated(frame$design, independent[-seq_len(ncol(columns) + ncol(frame$x))])
  frame$estimable <- independent[ncol(columns) + seq_len(ncol(frame$x))]
  frame$design <- with_coefficient_smooths(frame$design, spline, origins, kept)
  frame$basis <- bind_columns(list(columns[, kept, drop = FALSE], others))
  frame
}

origins_of <- function(z, spline) {
  if (is.null(z)) return(numeric())
  is_intercept <- colnames(z) == "(Intercept)"
  colMeans(z) * (!is_intercept & any(is_intercept) & isTRUE(spline[["centres_z"]]))
}

formula_smooths <- function(design) Filter(Negate(is_coefficient), design[["smooths"]])

# `kept` has a column for each of the named `origins`, with the spline's columns that it has.
with_coefficient_smooths <- function(design, spline, origins, kept) {
  terms <- names(origins)
  place <- Position(has_level, design[["splines"]], nomatch = length(design[["splines"]]) + 1L)
  design$splines[[place]] <- spline
  labels <- sub(":(Intercept)", "", sprintf("s(%s):%s", spline$variables, terms), fixed = TRUE)
  smooths <- Map(function(label, term, columns) {
    list(
      label = label, spline = place, coefficient_of = term, origin = origins[[term]],
      lagged = FALSE, kept = columns
    )
  }, labels, terms, lapply(seq_along(terms), function(term) which(kept[, term])))
  design$smooths <- c(smooths[colSums(kept) > 0], formula_smooths(design))
  design$regressors$varying[design$regressors$varying %in% which(!kept[1, ])] <- NA
  keep_columns(design, lapply(design$smooths, `[[`, "kept"))
}

# `independent` is for the columns of the formula's smooths.
check_not_repeated <- function(design, independent) {
  smooths <- formula_smooths(design)
  owners <- rep(names(smooths), lengths(lapply(smooths, `[[`, "kept")))
  if (all(independent)) return(invisible())
  abort(
    "data", listing(unique(owners[!independent]), "`"), " repeats a coefficient that varies with `",
    index_name(design), "`. Remove it from the formula, or use ti() for an interaction."
  )
}

# The frame with the largest of these splines that it can take.
with_largest_spline <- function(frame, sizes, make) {
  for (size in sizes) {
    spline <- make(frame, size)
    result <- if (!is.null(spline)) with_coefficients(frame, spline)
    if (!is.null(result)) return(result)
  }
  refuse_coefficients(frame)
}

refuse_coefficients <- function(frame) {
  abort(
    "data", if (has_fixed_effects(frame)) "Beside the effects, ", "`", index_name(frame$design),
    "` has too few distinct values for a curve. Use an interaction in sar() instead."
  )
}

# A smooth's curve is `rows` of its spline's values times these `columns` of the basis. The
# intercept's function is reported where z is zero, so it takes in a part of the others.
curve_rows <- function(design, smooth, rows) {
  parts <- list(c(smooth, share = 1))
  if (identical(smooth[["coefficient_of"]], "(Intercept)")) {
    if (!1 %in% smooth$kept) rows[, 1] <- 0
    shifted <- Filter(function(other) other$origin != 0, coefficient_smooths(design))
    parts <- c(parts, lapply(shifted, function(other) c(other, share = -other$origin)))
  }
  list(
    columns = gather(parts, "columns"),
    rows = do.call(
      cbind, lapply(parts, function(part) part$share * rows[, part$kept, drop = FALSE])
    )
  )
}

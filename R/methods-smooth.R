#' Estimated smooth functions
#'
#' Evaluates the [smooth terms][semisar_smooths] of a formula, \eqn{f} of [sar_nonlinear()], or the
#' coefficients of [sar_varying()].
#'
#' A pointwise band holds the truth at any one point. A simultaneous one holds it at all of `at`
#' together, and is the one against which to judge a shape. Bands allow for the bias of smoothing,
#' so the estimate need not lie in their middle. Beyond the data, functions continue as lines or
#' constants, with a warning.
#'
#' @param fit A fit with a smooth part.
#' @param at A numeric vector, or a data frame of variables, in which \eqn{Wy} is `Wy`. By default,
#'   100 values over the data without their far outliers, or a grid.
#' @param derivative A flag: give slopes in place of values? Not for `varying` terms.
#' @param level A number: the confidence level.
#' @param simultaneous A flag: should the band hold at all points together?
#' @param terms A character vector of the functions to give, such as `"s(age)"`. By default all.
#' @return A data frame with a row for each function and point, and the columns `term`, `at`,
#'   `estimate`, `std.error`, `conf.low` and `conf.high`. With a surface, `at2` is its second
#'   variable.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(boston, package = "spData")
#' fit <- sar(log(CMEDV) ~ s(RM), boston.c, boston.soi)
#' smooth_terms(fit, at = 5:7)
#' smooth_terms(fit, at = 5:7, derivative = TRUE)
#' @export
smooth_terms <- function(fit, at = NULL, derivative = FALSE, level = 0.95, simultaneous = FALSE,
                         terms = NULL) {
  makers <- "sar_nonlinear() or sar_varying(), or one with s() in its formula"
  fit <- check_fit(fit, maker = makers)
  smooths <- fit_smooths(fit)
  if (length(smooths) == 0) refuse_argument("fit", paste("a fit from", makers), fit)
  smooths <- chosen_smooths(smooths, terms, at)
  tables <- lapply(smooths, function(smooth) {
    table <- smooth_table(smooth, at, check_flag(derivative, "derivative"))
    if (length(smooth$label) > 1 && !is.null(terms)) table[table$term %in% terms, ] else table
  })
  columns <- unique(unlist(lapply(tables, names)))
  tables <- lapply(tables, function(table) replace(table, setdiff(columns, names(table)), NA_real_))
  with_bands(do.call(rbind, tables), level, check_flag(simultaneous))
}

fit_smooths <- function(fit) do.call(c, unname(ask_parts(fit, part_smooth)))

# The smooths that `terms` names, or else all whose variables a data frame `at` has.
chosen_smooths <- function(smooths, terms, at) {
  labels <- lapply(smooths, `[[`, "label")
  if (!is.null(terms)) {
    chosen_terms(list(term = unlist(labels)), terms, "terms")
    return(smooths[unique(rep(seq_along(labels), lengths(labels))[match(terms, unlist(labels))])])
  }
  given <- Filter(function(smooth) has_arguments(at, smooth), smooths)
  if (length(given) > 0) given else smooths
}

has_arguments <- function(at, smooth) {
  all(vapply(smooth$name, function(name) {
    is.list(at) && (name %in% names(at) || all(all.vars(expression_of(name)) %in% names(at)))
  }, logical(1)))
}

# The expression that a column of a model frame is named after.
expression_of <- function(name) tryCatch(str2lang(name), error = function(error) as.name(name))

smooth_table <- function(smooth, at, derivative) {
  if (is.null(at)) {
    at <- if (length(smooth$name) == 1) default_grid(smooth$values) else points_near(smooth)
    return(smooth$evaluate(at, derivative))
  }
  columns <- smooth_arguments(smooth, at)
  for (j in seq_along(columns)) {
    observed <- list(name = smooth$name[j], values = as.matrix(smooth$values)[, j])
    if (!isTRUE(smooth[["cyclic"]][j])) warn_outside(observed, columns[[j]])
  }
  smooth$evaluate(if (length(columns) == 1) columns[[1]] else do.call(cbind, columns), derivative)
}

smooth_arguments <- function(smooth, at) {
  if (is.list(at) || length(smooth$name) > 1) {
    if (!has_arguments(at, smooth)) {
      abort(
        "argument", "`at` must be a data frame that gives ", listing(smooth$name, "`"),
        ". Add the columns, or choose other smooths with `terms`."
      )
    }
    at <- plain_data(at, name = "at")
  }
  lapply(smooth$name, function(name) {
    if (is.list(at)) at <- if (name %in% names(at)) at[[name]] else eval(expression_of(name), at)
    if (is.factor(at) || !is.numeric(unclass(at)) || length(at) == 0 || !all(is.finite(at))) {
      refuse_argument("at", "a vector of finite numbers", at)
    }
    as.double(at)
  })
}

# A grid over the variables of a surface: its `axes`, its `points`, and which of those are `near` to
# the data, with each variable scaled by its range unless they share a scale.
surface_grid <- function(smooth, size) {
  values <- smooth$values
  ends <- apply(values, 2, range)
  axes <- lapply(seq_len(ncol(values)), function(j) seq(ends[1, j], ends[2, j], length.out = size))
  points <- as.matrix(expand.grid(axes))
  spans <- ends[2, ] - ends[1, ]
  if (smooth$isotropic) spans[] <- max(spans)
  scaled <- function(x) x / rep(spans, each = nrow(x))
  values <- scaled(values[distinct_rows(values), , drop = FALSE])
  values <- values[thinned(nrow(values), 50000), , drop = FALSE]
  spacing <- stats::quantile(nearest_links(values, 1)$distance, 0.9, names = FALSE)
  distances <- core(cpp_nearest_distances(values, scaled(points)))
  list(axes = axes, points = points, near = distances <= max(0.03, 1 / size, 1.5 * spacing))
}

points_near <- function(smooth) {
  grid <- surface_grid(smooth, round(900^(1 / length(smooth$name))))
  grid$points[grid$near, , drop = FALSE]
}

default_grid <- function(values) {
  quartiles <- stats::quantile(values, c(0.25, 0.75), names = FALSE)
  near <- abs(values - mean(quartiles)) <= 3.5 * diff(quartiles)
  ends <- range(if (diff(quartiles) > 0) values[near] else values)
  seq(ends[1], ends[2], length.out = 100)
}

# `smooth` is one of part_smooth(), with one argument.
warn_outside <- function(smooth, at, what = "smooth term") {
  if (is.null(smooth)) return(invisible())
  ends <- range(smooth$values)
  outside <- sum(abs(at - mean(ends)) > diff(ends) * (0.5 + 1e-9))
  if (outside == 0) return(invisible())
  warn(
    "extrapolation", "The ", what, " is extrapolated at ", counted(outside, "point"),
    " outside the range of ", smooth$name, " in the data (",
    paste(signif(ends, 4), collapse = " to "), ")."
  )
}

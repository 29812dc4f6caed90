# The mean X b + Z a(u), with each a(u) a spline among the smooths of the frame. Here each has its
# own penalty; the kind `basis` inherits all that does not depend on that.

# A frame that has a spline keeps it.
#' @export
mean_setup.spline <- function(model) {
  spline <- coefficient_spline(model$frame$design)
  if (!is.null(spline)) {
    return(replace(model, "frame", list(with_coefficients(model$frame, spline))))
  }
  check_identified(model$frame, !"rho" %in% model$choices$options)
  model[c("kernel", "bandwidth", "bandwidth_rule")] <- NULL
  frame <- with_penalised_coefficients(model$frame, model[["basis_size"]])
  replace(model[names(model) != "basis_size"], "frame", list(frame))
}

# The penalty sets the smoothness, so the basis need only be large enough, and with_grown_bases()
# enlarges it unless the user has given its size `k`. It leaves at least two thirds of the rows
# free, for the estimators that first fit it whole.
with_penalised_coefficients <- function(frame, k = NULL) {
  grown <- frame$design[["grown_sizes"]][["coefficients"]]
  wanted <- c(k, grown, min(max(10, round(3 * length(frame$y)^0.2)), 30))[1]
  free <- within_df(frame) - sum(frame$estimable, ncol(frame[["basis"]]))
  size <- min(wanted, length(unique(frame$index)), max(3, free %/% (3 * ncol(frame$z))))
  if (!is.null(k) && size < k) {
    abort("data", "These data allow each function ", size, " coefficients. Lower `k` to that.")
  }
  with_largest_spline(frame, if (is.null(grown)) size:3 else size, function(frame, size) {
    c(penalised_spline(frame, size, !is.null(grown)), grows = is.null(k))
  })
}

#' @export
mean_varying.spline <- function(fit, regressors) {
  frame <- fit$frame
  delayedAssign("rows", spline_values(coefficient_spline(frame$design), cbind(frame$index)))
  lapply(colnames(frame$z)[regressors$varying], function(term) {
    smooth <- Find(function(one) one$coefficient_of %in% term, coefficient_smooths(frame$design))
    if (is.null(smooth)) return(NULL)
    curve <- curve_rows(frame$design, smooth, typical_where_unknown(frame, rows))
    positions <- block_positions(fit, "smooth")[curve$columns]
    list(
      own = drop(curve$rows %*% fit$parameters$values[positions]), columns = curve$rows,
      kinds = rep("own", length(positions)), positions = positions
    )
  })
}

#' @export
part_facts.spline <- function(fit, role) {
  smooths <- NextMethod()
  varying_facts(fit$frame, smooths$heading, smooths$terms)
}

#' @export
part_summary.spline <- function(fit, role) {
  c(
      NextMethod(), list(data = describe_absorbed_functions(fit$frame), tests = constancy_rows(fit))
    )
}

# A function whose level the effects have taken has no average.
#' @export
part_averages.spline <- function(fit, role) {
  levelled <- Filter(function(smooth) 1 %in% smooth$kept, coefficient_smooths(fit$frame$design))
  varying_averages(fit, as.character(gather(levelled, "coefficient_of")))
}

curved_terms <- function(design) {
  gather(Filter(function(one) any(one$kept > 1), coefficient_smooths(design)), "coefficient_of")
}

describe_absorbed_functions <- function(frame) {
  centred <- Filter(function(smooth) !1 %in% smooth$kept, coefficient_smooths(frame$design))
  named <- function(what, terms) if (length(terms) > 0) paste(what, listing(terms))
  c(
    named(
      "Centred, as the effects take its level: the function of", gather(centred, "coefficient_of")
    ),
    named(
      "Absorbed by the effects: the function of",
      setdiff(colnames(frame$z), curved_terms(frame$design))
    )
  )
}

#' @export
part_smooth.spline <- function(fit, role) {
  smooths <- NextMethod()
  design <- fit$frame$design
  terms <- curved_terms(design)
  curves <- smooths[match(terms, gather(coefficient_smooths(design), "coefficient_of"))]
  at_points <- function(at) {
    do.call(
      rbind,
      Map(function(curve, term) replace(curve$evaluate(at, FALSE), "term", term), curves, terms)
    )
  }
  c(
    if (length(terms) > 0) varying_smooth(fit$frame, at_points, terms),
    smooths[!vapply(design$smooths, is_coefficient, NA)]
  )
}

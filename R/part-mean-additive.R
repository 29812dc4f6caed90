# The mean X b plus penalised smooth terms, whose columns are the frame's `basis`.

#' @export
part_trend.additive <- function(fit, role, units) {
  splines <- fit$frame$design$splines
  bounded <- lapply(splines, function(spline) spline$variables[!is_cyclic(spline)])
  for (name in intersect(colnames(units[["smoothed"]]), unlist(bounded))) {
    fitted <- list(name = name, values = as.double(fit$frame$model[[name]]))
    warn_outside(fitted, units$smoothed[, name])
  }
  NextMethod() + drop(units$basis %*% block_values(fit, "smooth"))
}

# The sum for each term of some degrees of freedom by column of the basis.
smooth_df <- function(fit, df = fit$parameters$df[block_positions(fit, "smooth")]) {
  vapply(fit$frame$design$smooths, function(smooth) sum(df[smooth$columns]), numeric(1))
}

#' @export
part_facts.additive <- function(fit, role) {
  df <- smooth_df(fit)
  list(terms = names(df), panels = c(smooth = additive_panels), heading = paste(
    "Smooth terms by REML, with their effective df:", toString(sprintf("%s %.1f", names(df), df))
  ))
}

#' @export
part_summary.additive <- function(fit, role) {
  table <- smooth_tests(fit)
  list(smooths = table, advice = size_advice(fit, table))
}

#' @export
part_smooth.additive <- function(fit, role) {
  design <- fit$frame$design
  df <- reference_df(fit)
  lapply(unname(design$smooths), function(smooth) {
    spline <- design$splines[[smooth$spline]]
    points <- spline_points(spline$variables, fit$frame$model)
    if (!is.null(smooth[["level"]])) {
      points <- points[multiplier_of(smooth, fit$frame$model) > 0, , drop = FALSE]
    }
    positions <- block_positions(fit, "smooth")[smooth$columns]
    curve <- function(term, at, rows, level = 0) {
      rows <- rows[, smooth$kept, drop = FALSE]
      estimates <- rows %*% block_values(fit, "smooth")[smooth$columns]
      covariance <- rbind(cbind(working_covariance(fit, positions), 0), c(0 * positions, level))
      others <- stats::setNames(as.data.frame(at), paste0("at", seq_len(ncol(at))))[-1]
      cbind(term = term, linear_curve(at[, 1], estimates, cbind(rows, 1), covariance, df), others)
    }
    evaluate <- function(at, derivative) {
      at <- as.matrix(at)
      if (!derivative) {
        return(curve(smooth$label, at, spline_values(spline, at), level_variance(fit, smooth)))
      }
      do.call(rbind, lapply(seq_len(ncol(at)), function(j) {
        step <- 1e-5 * diff(range(points[, j])) * (col(at) == j)
        change <- spline_values(spline, at + step) - spline_values(spline, at - step)
        curve(paste("d", smooth$label, "/ d", spline$variables[j]), at, change / (2 * step[1, j]))
      }))
    }
    list(
      label = smooth$label, name = spline$variables, values = drop(points), evaluate = evaluate,
      multiplies = if (is.null(smooth[["level"]])) smooth$by, isotropic = spline[["isotropic"]],
      cyclic = is_cyclic(spline)
    )
  })
}

# A centred smooth that is nearly a line would have a band of no width where it crosses zero. So its
# band takes in the variance of the level that it was cut from (Marra and Wood 2012); equation
# (8.5).
level_variance <- function(fit, smooth) {
  frame <- fit$frame
  if (!is_centred(smooth, frame$design$splines[[smooth$spline]])) return(0)
  level <- rep(1, length(frame$y))
  if (!is.null(smooth[["by"]])) level <- multiplier_of(smooth, frame$model)
  if (is_coefficient(smooth)) level <- frame$z[, smooth$coefficient_of]
  fit$sigma^2 / sum(standardised(frame, filtered_by_error(fit, level))^2)
}

# A regression spline is never nearly a line by shrinkage, and `pc` fixes a smooth's level.
is_centred <- function(smooth, spline) {
  if (is_coefficient(smooth)) return(!1 %in% smooth$kept && is.null(spline[["breaks"]]))
  has_constraint <- is.null(smooth[["by"]]) || !is.null(smooth[["level"]])
  has_constraint && is.null(spline[["object"]][["point.con"]])
}

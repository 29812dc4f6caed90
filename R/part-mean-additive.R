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
  list(smooths = smooth_tests(fit), advice = size_advice(fit))
}

#' @export
part_smooth.additive <- function(fit, role) {
  design <- fit$frame$design
  lapply(unname(design$smooths), function(smooth) {
    spline <- design$splines[[smooth$spline]]
    points <- spline_points(spline$variables, fit$frame$model)
    if (!is.null(smooth[["level"]])) {
      points <- points[multiplier_of(smooth, fit$frame$model) > 0, , drop = FALSE]
    }
    curve <- function(term, at, rows, level = 0) {
      table <- smooth_curve(fit, at[, 1], curve_rows(design, smooth, rows), level)
      others <- stats::setNames(as.data.frame(at), paste0("at", seq_len(ncol(at))))[-1]
      cbind(term = term, table, others)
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

# linear_curve() for a result of curve_rows(), with a further variance for its `level`. The band is
# centred on the mean over the uncertain smoothness, which keeps some of a bend that the estimate
# has lost; equation (8.4). Regression splines have no such drift.
smooth_curve <- function(fit, at, curve, level) {
  in_block <- block_positions(fit, "smooth")
  drift <- cbind(matrix(0, length(in_block), 0), fit[["smooth_tests"]]$drift)
  drift <- drift[curve$columns, , drop = FALSE]
  covariance <- working_covariance(fit, in_block[curve$columns]) - tcrossprod(drift)
  linear_curve(
    at, curve$rows %*% block_values(fit, "smooth")[curve$columns], cbind(curve$rows, 1),
    rbind(cbind(covariance, 0), c(0 * curve$columns, level)), reference_df(fit),
    shift = rowSums(curve$rows %*% drift)
  )
}

# A centred smooth that is nearly a line would have a band of no width where it crosses zero. So its
# band takes in the variance of the level that it was cut from (Marra and Wood 2012); equation
# (8.4).
level_variance <- function(fit, smooth) {
  frame <- fit$frame
  if (!is_centred(smooth, frame$design$splines[[smooth$spline]])) return(0)
  level <- smooth_multiplier(frame, smooth)
  fit$sigma^2 / sum(standardised(frame, filtered_by_error(fit, level))^2)
}

# What the smooth's function is multiplied by in each row.
smooth_multiplier <- function(frame, smooth) {
  if (is_coefficient(smooth)) return(frame$z[, smooth$coefficient_of] - smooth$origin)
  if (is.null(smooth[["by"]])) rep(1, length(frame$y)) else multiplier_of(smooth, frame$model)
}

# A regression spline is never nearly a line by shrinkage, and `pc` fixes a smooth's level.
is_centred <- function(smooth, spline) {
  if (is_coefficient(smooth)) return(!1 %in% smooth$kept && is.null(spline[["breaks"]]))
  has_constraint <- is.null(smooth[["by"]]) || !is.null(smooth[["level"]])
  has_constraint && is.null(spline[["object"]][["point.con"]])
}

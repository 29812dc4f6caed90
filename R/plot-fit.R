#' Plot a fitted model
#'
#' By default, `plot()` shows a linear fit's residuals and profile likelihood, a semiparametric
#' fit's smooth functions, and a test's null distribution.
#'
#' | `which` | Shows |
#' |---|---|
#' | `"residuals"`, `"qq"`, `"moran"` | Residuals against the fit, normal quantiles or their lag |
#' | `"map"` | Residuals on the map; in a panel their root mean square |
#' | `"impacts"` | Impacts of orders 0 to 9 |
#' | `"profile"` | The profile log-likelihood, with a 95% limit |
#' | `"smooth"`, `"slope"` | Each smooth function, or \eqn{f'}, with its bands |
#' | `"cv"` | The kernel's cross-validation score |
#'
#' The darker band is pointwise, and the paler one simultaneous; see [smooth_terms()]. Where data
#' are thin it may run off the panel. That of \eqn{f} leaves out the uncertainty in the intercept.
#' At most 20,000 points are drawn.
#'
#' @param x A fit, a result of [sar_nonlinear_by()], or a test.
#' @param which A character vector of panels, or `NULL` for the default.
#' @param level A number: the confidence level of bands.
#' @param map As in [plot.semisar_impacts()].
#' @param ... Graphical parameters for the axes, such as `main` or `ylim`.
#' @return `x`, invisibly.
#' @examplesIf requireNamespace("spData", quietly = TRUE)
#' data(columbus, package = "spData")
#' fit <- sar(CRIME ~ INC + HOVAL, columbus, col.gal.nb)
#' plot(fit)
#' plot(fit, "impacts")
#' @export
plot.semisar_fit <- function(x, which = NULL, level = 0.95, map = NULL, ...) {
  fit <- check_fit(x)
  painters <- c(fit_painters(fit), map = function(fit, level) {
    shapes <- map_shapes(fit_map(fit), map)
    function(given) draw_map(shapes, unit_residuals(fit), "Residuals", given)
  })
  kinds <- unique(names(painters))
  if (is.null(which) && !is.null(map)) which <- "map"
  if (is.null(which) && "smooth" %in% kinds) which <- "smooth"
  if (is.null(which)) which <- setdiff(kinds, c("impacts", "map"))
  which <- vapply(which, check_choice, character(1), kinds, "which", " for this fit")
  chosen <- painters[unlist(lapply(which, function(name) base::which(names(painters) == name)))]
  panels <- unlist(lapply(chosen, function(make) make(fit, check_level(level))))
  draw_panels(panels, list(...))
  invisible(x)
}

#' @rdname plot.semisar_fit
#' @export
plot.semisar_groups <- function(x, which = "smooth", level = 0.95, ...) {
  which <- check_choice(which, c("smooth", "slope", "residuals", "qq", "moran"))
  panels <- lapply(x, function(fit) {
    fit <- check_fit(fit)
    if (which == "smooth") return(curve_panel(fit, check_level(level), has_legend = FALSE))
    fit_painters(fit)[[which]](fit, check_level(level))
  })
  # The panels share their axis titles, and slopes their scale too.
  titles <- switch(which,
    smooth = c("Wy", "f(Wy)"), slope = c("Wy", "f'(Wy)"), residuals = c("Fitted", "Residual"),
    qq = c("Normal quantile", "Scaled residual"), moran = c("Residual", "Its spatial lag")
  )
  shared <- list(xlab = titles[1], ylab = titles[2])
  if (which == "slope") {
    limits <- vapply(x, function(fit) {
      curve <- drawn_curves(part_smooth(fit, "feedback")[[1]], level, derivative = TRUE)[[1]]
      c(curve_limits(curve, fit$lagged_response), range(curve$estimate))
    }, numeric(4))
    shared$ylim <- range(apply(limits[1:2, , drop = FALSE], 1, stats::median), limits[3:4, ])
  }
  given <- utils::modifyList(shared, list(...))
  old <- graphics::par(c("mfrow", "cex", "mar", "mgp", "oma", "tcl"))
  on.exit(graphics::par(old))
  open_panels(length(x))
  graphics::par(mar = c(1.7, 1.7, 1.6, 0.5), mgp = c(2, 0.4, 0), tcl = -0.25)
  graphics::par(omi = c(0.35, 0.35, if (is.null(given[["main"]])) 0 else 0.35, 0))
  for (group in names(x)) {
    panels[[group]](utils::modifyList(given, list(main = group, xlab = "", ylab = "")))
  }
  for (side in 1:3) {
    text <- given[[c("xlab", "ylab", "main")[side]]]
    if (!is.null(text)) graphics::mtext(text, side, line = 0.6, outer = TRUE, cex = 0.9)
  }
  invisible(x)
}

# A panel is a function of the user's graphical parameters.
draw_panels <- function(panels, given) {
  force(panels)
  old <- open_panels(length(panels))
  on.exit(graphics::par(old))
  for (panel in panels) panel(given)
}

# For each kind of panel that suits the fit, a function of the fit and level that makes the panels.
fit_painters <- function(fit) {
  is_linear <- part_traits(fit, "outcome")$is_linear
  c(
    residuals = residual_panel, qq = if (is_linear) quantile_panel,
    # Residuals that are inferred from the neighbours are correlated even under the right model.
    moran = if (!part_traits(fit, "estimator")$infers_responses) moran_panel,
    gather(ask_parts(fit, part_facts), "panels"),
    impacts = function(fit, level) {
      impact_panels(impacts(fit, orders = if (is_linear) 0:9, level = level))
    }
  )
}

residual_panel <- function(fit, level) {
  function(given) {
    points <- residual_points(fit, level)
    is_binned <- !is.null(points[["limit"]])
    limits <- if (is_binned) c(-points$limit, rev(points$limit))
    canvas(
      points$Fitted, c(points$Residual, limits), given, xlab = "Fitted", ylab = "Residual",
      main = if (is_binned) "Binned residuals" else "Residuals"
    )
    if (is_binned) {
      graphics::polygon(
        c(points$Fitted, rev(points$Fitted)), limits, col = ink[["band"]], border = NA
      )
    }
    draw_points(points$Fitted, points$Residual)
    draw_zero()
  }
}

quantile_panel <- function(fit, level) {
  function(given) {
    observed <- sort(equation_residuals(fit, standard_residuals(fit))) / fit$sigma
    normal <- stats::qnorm(stats::ppoints(length(observed)))
    canvas(
      normal, observed, given,
      xlab = "Normal quantile", ylab = "Scaled residual", main = "Normal Q-Q"
    )
    draw_points(normal, observed)
    graphics::abline(0, 1, col = ink[["main"]])
  }
}

moran_panel <- function(fit, level) {
  function(given) {
    rows <- has_equation(fit$frame)
    lagged <- lag_by(fit$frame$weights$matrix, fit$residuals * rows)[rows]
    draw_moran_scatter(fit$residuals[rows], lagged, "Residual", given)
  }
}

# For a robust fit, the likelihood peaks elsewhere than at the estimate, which is marked too.
profile_panels <- function(fit, level) {
  peak <- fit
  if (fit$estimator == "robust" || has_smooths(fit$frame)) {
    result <- core(cpp_fit_likelihood(fitted_problem(fit, held = NULL), "none"))
    peak <- with_parameters(fit, replace(
      fit$parameters$values, block_positions(fit, "spatial"), gather(result$terms, "value")
    ))
  }
  lapply(spatial_names(fit), function(name) {
    centre <- spatial_parameter(peak, name)
    estimate <- spatial_parameter(fit, name)
    problem <- fitted_problem(peak, held = setdiff(spatial_names(fit), name))
    w <- parameter_matrix(fit$frame, name)
    reach <- max(4 * rho_error(spatial_error(fit, name)^2, w), 1.2 * abs(estimate - centre))
    path <- core(cpp_likelihood_path(problem, centre, reach))
    path$log_likelihood <- path$log_likelihood + case_weights_jacobian(fit$frame)
    function(given) {
      canvas(
        path$at, path$log_likelihood, given,
        xlab = as.expression(as.name(name)), ylab = "Log-likelihood", main = "Profile likelihood"
      )
      graphics::lines(path$at, path$log_likelihood, col = ink[["main"]], lwd = 2)
      limit <- max(path$log_likelihood) - stats::qchisq(level, 1) / 2
      graphics::abline(v = centre, h = limit, col = "gray50", lty = 3)
      if (fit$estimator != "robust") return(invisible())
      graphics::abline(v = estimate, col = ink[["second"]], lty = 2, lwd = 2)
      graphics::legend(
        "bottomleft", "Robust estimate", col = ink[["second"]], lty = 2, lwd = 2, bty = "n",
        cex = 0.9
      )
    }
  })
}

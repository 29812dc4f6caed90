# The feedback f(W y), with f held as the B-splines of the block "curve".

# What each unit adds to its W y to give the argument of f; see with_curve_origin().
island_lags <- function(frame, w) {
  origin <- frame$design[["curve_origin"]]
  if (is.null(origin)) 0 else origin[["lag"]] * (Matrix::rowSums(w) == 0)
}

curve_argument <- function(frame, w = frame$weights$matrix, y = filled_response(frame)) {
  lag_by(w, y) + island_lags(frame, w)
}

# The core takes the lag of an island to be zero, so it gets the response less any origin.
from_curve_origin <- function(frame, problem) {
  origin <- sum(frame$design[["curve_origin"]][["y"]])
  replace(problem, "y", list(problem$y - standardised(frame, origin)))
}

# A result of the core for that problem, on the scale of the response.
to_response_origin <- function(frame, result) {
  origin <- frame$design[["curve_origin"]]
  shifts <- c(breaks = "lag", curve = "y", partial_response = "y")
  for (name in intersect(names(shifts), names(result))) {
    result[[name]] <- result[[name]] + sum(origin[[shifts[[name]]]])
  }
  result
}

#' @export
feedback_solve.curve <- function(fit, w, shocks) {
  added <- island_lags(fit$frame, w)
  f <- function(at) if (all(is.finite(at))) curve_at(fit, at + added) else at
  solve_nonlinear(
    w, f, shocks, start = matrix(mean(fit$frame$y, na.rm = TRUE), nrow(shocks), ncol(shocks))
  )
}

#' @export
feedback_system.curve <- function(fit, w, y = NULL) {
  slopes <-
    if (is.null(y)) stable_slopes(fit) else curve_at(fit, curve_argument(fit$frame, w, y), TRUE)
  list(w = scale_rows(w, slopes), rho = 1)
}

#' @export
feedback_derivatives.curve <- function(fit, units) {
  basis <- curve_basis(fit$curve$breaks, fit$lagged_response, derivative = TRUE)
  list(
    matrices = lapply(
      seq_len(nrow(basis)), function(j) without_zeros(scale_rows(units$w, basis[j, ]))
    ),
    positions = block_positions(fit, "curve")
  )
}

# The multipliers of the nonlinear model, with V = diag(s) W for the slopes s = f'(W y). Gradients
# are taken in s, and carried to the spline's coefficients through its basis.
#' @export
feedback_multipliers.curve <- function(fit, highest) {
  w <- fit$frame$weights$matrix
  slopes <- stable_slopes(fit)
  basis <- curve_basis(fit$curve$breaks, fit$lagged_response, derivative = TRUE)
  as_rows <- function(part) {
    cbind(part$values, as.matrix(Matrix::t(basis %*% part$gradients))) / nrow(w)
  }
  direct <- trace_multipliers(w, slopes, highest)
  total <- lapply(list(own = rep(1, nrow(w)), lag = Matrix::rowSums(w)), function(start) {
    sum_multipliers(w, slopes, start, highest)
  })
  list(
    own = rbind(as_rows(direct$own), as_rows(total$own)),
    lag = rbind(as_rows(direct$lag), as_rows(total$lag)), positions = block_positions(fit, "curve")
  )
}

#' @export
feedback_weights.curve <- function(fit, layout, lagged) {
  w <- fit$frame$weights$matrix
  slopes <- stable_slopes(fit)
  basis <- curve_basis(fit$curve$breaks, fit$lagged_response, derivative = TRUE)
  values <- general_weights(fit, layout, lagged, has_changes = FALSE)$values
  delayedAssign("changes", general_weights(fit, layout, lagged)$changes)
  delayedAssign("diagonal", lag_diagonal(w, slopes))
  # The gradient for one variable costs one evaluation. The derivatives of the weights cost one for
  # each basis function, and then serve every variable.
  asked <- 0
  gradient <- function(change) {
    asked <<- asked + 1
    is_few <- asked <= nrow(basis) / 2
    if (layout$highest >= 0 || !takes_path("backward_gradients", is_few)) {
      return(weighed_changes(changes, change, nrow(layout$rows)))
    }
    as.matrix(layout$own %*% Matrix::t(basis %*% slope_gradients(w, slopes, diagonal, change)))
  }
  list(values = values, gradient = gradient, positions = block_positions(fit, "curve"))
}

#' @export
part_facts.curve <- function(fit, role) {
  list(
    terms = c("(Intercept)", "rho", "f(Wy)"), panels = c(smooth = curve_panel, slope = slope_panel)
  )
}

#' @export
part_smooth.curve <- function(fit, role) {
  list(list(
    label = "f(Wy)", name = "Wy", values = fit$lagged_response,
    evaluate = function(at, derivative) curve_terms(fit, at, derivative)
  ))
}

# The spline's basis functions, or their derivatives, with one column for each point.
curve_basis <- function(breaks, at, derivative = FALSE) {
  core(cpp_spline_basis(breaks, as.double(at), as.integer(derivative)))
}

curve_at <- function(fit, at, derivative = FALSE) {
  basis <- curve_basis(fit$curve$breaks, at, derivative)
  as.vector(Matrix::crossprod(basis, block_values(fit, "curve")))
}

# The gradient of f or of f' in all the parameters, with a row for each point.
curve_gradient <- function(fit, at, derivative) {
  rows <- as.matrix(Matrix::t(curve_basis(fit$curve$breaks, at, derivative)))
  whole_gradient(fit, rows, block_positions(fit, "curve"))
}

# The variance is that of f plus the linear part at the regressors `held`, or else at zero.
curve_terms <- function(fit, at, derivative, held = NULL) {
  gradient <- curve_gradient(fit, at, derivative)
  gradient[, free_positions(fit, "linear")[seq_along(held)]] <- rep(held, each = length(at))
  bend <- omitted_bend(fit, at, derivative)
  covariance <- rbind(cbind(working_covariance(fit), 0), c(numeric(ncol(gradient)), 1))
  cbind(
    term = if (derivative) "f'(Wy)" else "f(Wy)",
    linear_curve(
      at, curve_at(fit, at, derivative), cbind(gradient, bend), covariance, reference_df(fit),
      shift = bend / 2
    )
  )
}

# A saved fit whose f has no penalty may hold the curve of a larger basis too. Its band allows for
# what that adds to f or to f'.
omitted_bend <- function(fit, at, derivative) {
  curves <- fit[["omitted_bend"]]
  if (is.null(curves)) return(0)
  as.vector(
    curves$larger_curve %*% curve_basis(curves$larger_breaks, at, derivative) -
      curves$curve %*% curve_basis(fit$curve$breaks, at, derivative)
  )
}

stable_slopes <- function(fit) {
  slopes <- nonzero(curve_at(fit, fit$lagged_response, derivative = TRUE))
  if (!core(cpp_is_stable(scale_rows(fit$frame$weights$matrix, slopes)))) {
    abort(
      "range", "The fitted system is not stable, so it has no impacts: f' runs from ",
      paste(signif(range(slopes), 3), collapse = " to "), ", and diag(f') W has an eigenvalue of ",
      "modulus 1 or more. Look at plot(fit, \"slope\"), and try other weights or Durbin terms.",
      if (fit$estimator != "ml") suggestions(fit, list(estimator = "ml"), first = "or ")
    )
  }
  slopes
}

# Returns the number of distinct values of W y.
check_curve_data <- function(frame, lagged, needed, method, remedy = "Use") {
  if (length(lagged) < needed) {
    abort(
      "data", method, " with these regressors needs at least ", needed, " rows, and there are ",
      length(lagged), ". ", remedy, " fewer regressors."
    )
  }
  distinct <- 1 + sum(diff(sort(lagged)) > 1e-13 * max(abs(lagged)))
  if (distinct < 5) {
    abort(
      "data", "W y is ", if (distinct == 1) "constant" else paste("one of", distinct, "values"),
      ", so no curve can be fitted to it. Use weights that give units different neighbours."
    )
  }
  if (!adds_to_span(frame, model_columns(frame), cbind(lagged))) {
    abort(
      "fit", "W y is a combination of the regressors, so f cannot be told from their effect. ",
      "Remove any lag of the response from the formula."
    )
  }
  distinct
}

#' @export
kind_traits.curve <- function(fit, role) list(is_linear = FALSE)

#' @export
feedback_lead.curve <- function(fit) {
  slope <- average_slope(fit)
  list(
    name = "the average slope of f", value = slope$estimate,
    error = sqrt(delta_variances(slope$gradient, working_covariance(fit))),
    w = fit$frame$weights$matrix
  )
}

# The mean of f'(W y) over the units that have neighbours, and its gradient in all the parameters.
average_slope <- function(fit) {
  linked <- Matrix::rowSums(fit$frame$weights$matrix != 0) > 0
  basis <- Matrix::rowMeans(curve_basis(fit$curve$breaks, fit$lagged_response[linked], TRUE))
  list(
    estimate = sum(basis * block_values(fit, "curve")),
    gradient = whole_gradient(fit, rbind(basis), block_positions(fit, "curve"))
  )
}

#' @export
part_averages.curve <- function(fit, role) list("slope of f" = average_slope(fit))

#' @export
part_summary.curve <- function(fit, role) {
  rows <- linearity_rows(fit)
  lacks_lags <- isTRUE(rows$lags$p.value < 0.05) && is.null(fit$frame[["further"]]$durbin)
  list(tests = rbind(rows$linearity, rows$lags), advice = if (lacks_lags) {
    paste(
      "The lags of the regressors belong in the model, and without them f may bend in their place.",
      "Use update(fit, durbin = TRUE)."
    )
  })
}

#' @export
feedback_reduced.curve <- function(fit, w, trend) {
  reduced <- feedback_solve(fit, w, trend)
  warn_outside(part_smooth(fit, "feedback")[[1]], curve_argument(fit$frame, w, reduced))
  reduced
}

# One Newton step from the fit's own solution is enough for a derivative.
#' @export
feedback_responses.curve <- function(fit, units) {
  y <- drop(feedback_reduced(fit, units$w, cbind(suppressWarnings(whole_trend(fit, units)))))
  lagged <- curve_argument(fit$frame, units$w, y)
  system <- feedback_system(fit, units$w, y)
  function(fits, trends) {
    y + solve_lag(system$w, system$rho, trends + vapply(fits, curve_at, y, lagged) - y)
  }
}

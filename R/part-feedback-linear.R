# The feedback rho W y, where rho is zero in a model without it, beside any spatial error.

#' @export
feedback_solve.linear <- function(fit, w, shocks) {
  solve_lag(w, spatial_parameter(fit, "rho"), shocks)
}

#' @export
feedback_system.linear <- function(fit, w, y = NULL) {
  list(w = w, rho = spatial_parameter(fit, "rho"))
}

#' @export
feedback_derivatives.linear <- function(fit, units) {
  positions <- intersect(rho_positions(fit), free_positions(fit))
  list(matrices = list(units$w)[seq_along(positions)], positions = positions)
}

#' @export
feedback_multipliers.linear <- function(fit, highest) {
  w <- impact_weights(fit)$matrix
  rho <- spatial_parameter(fit, "rho")
  # tr(G) / n and 1'G 1 / n for G = W (I - rho W)^-1, and their derivatives.
  overall <- fit$multipliers
  if (!"rho" %in% spatial_names(fit)) {
    overall <- c(mean(Matrix::diag(w)), sum(w@x) / nrow(w), 0, 0)
  } else if (is.null(overall)) {
    overall <- core(cpp_multipliers(w, rho))
  }
  powers <- if (highest >= 0) power_means(fit, highest + 1)
  values <- basic_multipliers(rho, matrix(overall[1:2], 1), powers)
  slopes <- basic_multipliers(rho, matrix(overall[3:4], 1), powers, power_slopes)
  # The overall own multiplier is 1 + rho * overall, whose derivative has one more term.
  first <- c(1, highest + 3)
  slopes$own[first] <- slopes$own[first] - 1 + overall[1:2]
  list(
    own = cbind(values$own, slopes$own), lag = cbind(values$lag, slopes$lag),
    positions = spatial_positions(fit, "rho")
  )
}

# In a balanced panel, the unit weights of one period are found once and spread over all.
#' @export
feedback_weights.linear <- function(fit, layout, lagged) {
  weights <- fit$frame$weights
  by_unit <- linear_weights(
    one_period(weights)$matrix, spatial_parameter(fit, "rho"), layout, lagged
  )
  if (!is.null(weights[["period"]])) {
    panel <- fit$frame$panel
    by_unit <- rapply(by_unit, how = "replace", function(columns) {
      columns[panel$unit, , drop = FALSE] / length(panel$periods)
    })
  }
  positions <- spatial_positions(fit, "rho")
  list(
    values = by_unit$values, changes = list(by_unit$slopes)[seq_along(positions)],
    positions = positions
  )
}

#' @export
part_summary.linear <- function(fit, role) {
  list(
    notes = vapply(term_names(fit), describe_bounds, character(1), fit, USE.NAMES = FALSE),
    advice = confounding_advice(fit)
  )
}

describe_bounds <- function(name, fit) {
  w <- parameter_matrix(fit$frame, name)
  interval <- admissible_interval(w, spatial_parameter(fit, name), note = TRUE)
  paste0(
    "Admissible interval for ", name, ": ", describe_interval(interval),
    if (!is_estimated(fit, name)) paste0("; ", name, " is fixed")
  )
}

# Only the regressors tell a lag from correlated errors. Where they are weak, the two estimates lie
# along a curved ridge, which no standard error describes.
confounding_advice <- function(fit) {
  if (!is_estimated(fit, "rho") || !is_estimated(fit, "lambda")) return(NULL)
  covariance <- working_covariance(fit, spatial_positions(fit, c("rho", "lambda")))
  errors <- standard_errors(covariance)
  reach <- row_norm(fit$frame$weights$matrix)
  if (isTRUE(covariance[1, 2] < -0.8 * prod(errors) && errors[1] * reach > 0.1)) {
    "rho and lambda are hard to tell apart, so their intervals are too short. Use sdm() instead."
  }
}

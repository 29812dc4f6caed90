# The feedback rho W y, where rho is zero in a model without it, beside any spatial error.

#' @export
feedback_solve.linear <- function(fit, w, shocks) solve_lag(w, spatial_parameter(fit, "rho"), shocks)

#' @export
feedback_system.linear <- function(fit, w, y = NULL) list(w = w, rho = spatial_parameter(fit, "rho"))

#' @export
feedback_multipliers.linear <- function(fit, highest) {
  w <- fit$frame$weights$matrix
  rho <- spatial_parameter(fit, "rho")
  # tr(G) / n and 1'G 1 / n for G = W (I - rho W)^-1, and their derivatives.
  overall <- fit$multipliers
  if (!"rho" %in% names(fit$spatial)) {
    overall <- c(mean(Matrix::diag(w)), sum(w@x) / nrow(w), 0, 0)
  } else if (is.null(overall)) {
    overall <- core(cpp_multipliers(w, rho))
  }
  powers <- if (highest >= 0) power_means(w, highest + 1)
  values <- basic_multipliers(rho, matrix(overall[1:2], 1), powers)
  slopes <- basic_multipliers(rho, matrix(overall[3:4], 1), powers, power_slopes)
  # The overall own multiplier is 1 + rho * overall, whose derivative has one more term.
  first <- c(1, highest + 3)
  slopes$own[first] <- slopes$own[first] - 1 + overall[1:2]
  list(
    own = cbind(values$own, slopes$own), lag = cbind(values$lag, slopes$lag),
    places = which(names(fit$spatial) == "rho"), covariance = working_covariance(fit),
    powers = powers
  )
}

#' @export
part_summary.linear <- function(fit, role) {
  list(notes = unlist(lapply(names(fit$spatial), describe_parameter, fit)))
}

describe_parameter <- function(name, fit) {
  w <- parameter_matrix(fit$frame, name)
  route <- fit$logdet[[name]]
  exact <- c(eigen = "eigenvalues (exact)", sparse = "sparse factorisation (exact)")
  c(
    paste0(
      "Admissible interval for ", name, ": ",
      describe_interval(admissible_interval(w, fit$spatial[[name]])),
      if (!is_estimated(fit, name)) paste0("; ", name, " is fixed")
    ),
    if (identical(route$route, "series")) {
      sprintf(
        "Log-determinant for %s: series, with estimated errors of %.1g in %s, %s",
        name, route$error, name,
        sprintf(
          "%.1g in the log-likelihood and %.1g%% in the standard errors",
          route$log_likelihood_error, 100 * route$se_error
        )
      )
    } else if (!is.null(route)) {
      paste0("Log-determinant for ", name, ": ", exact[[route$route]])
    }
  )
}

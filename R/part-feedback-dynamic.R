# The feedback rho W y + tau y(t-1) + eta W y(t-1). Within a period it is the linear one, and last
# period's terms belong to the trend.

#' @export
part_facts.lagged <- function(fit, role) {
  list(heading = "Dynamic: tau is for last period's response, and eta for its spatial lag")
}

#' @export
part_summary.lagged <- function(fit, role) {
  said <- NextMethod()
  replace(said, "notes", list(c(said$notes, describe_stability(fit))))
}

describe_stability <- function(fit) {
  if (fit$largest_root < 1) {
    return(sprintf("The process is stable: its largest root is %.3f.", fit$largest_root))
  }
  sprintf(
    "The process is not stable: its largest root is %.3f, so it has no long run. %s",
    fit$largest_root, "Add period effects, or model the response's change."
  )
}

#' @export
part_trend.lagged <- function(fit, role, units) {
  drop(units$previous %*% fit$spatial[c("tau", "eta")])
}

# Each period starts from the draws of the one before.
#' @export
feedback_draws.lagged <- function(fit, shocks) {
  frame <- fit$frame
  w <- frame$weights$period$matrix
  shocks <- shocks - part_trend(fit, "feedback", frame)
  rows <- matrix(order(frame$position), nrow(w))
  last <- matrix(frame$previous[rows[, 1], "tau"], nrow(w), ncol(shocks))
  for (period in seq_len(ncol(rows))) {
    carried <- fit$spatial[["tau"]] * last + fit$spatial[["eta"]] * lag_by(w, last)
    last <- feedback_solve(fit, w, carried + shocks[rows[, period], , drop = FALSE])
    shocks[rows[, period], ] <- last
  }
  shocks
}

# The long run is a static model with (rho + eta) / (1 - tau) and b / (1 - tau).
#' @export
feedback_horizon.lagged <- function(fit, horizon) {
  if (horizon == "short") return(fit)
  if (fit$largest_root >= 1) abort("range", describe_stability(fit))
  spatial <- seq_along(fit$spatial)
  all <- c(fit$coefficients, fit[["basis"]]$coefficients)
  is <- function(name) seq_along(all) %in% which(names(fit$spatial) == name)
  map <- rbind(is("rho") + is("eta"), diag(length(all))[-spatial, , drop = FALSE])
  rest <- 1 - fit$spatial[["tau"]]
  values <- drop(map %*% replace(all, is.na(all), 0)) / rest
  gradient <- (map + outer(values, is("tau"))) / rest
  joint <- joint_errors(fit)$covariance
  covariance <- gradient %*% joint %*% t(gradient)
  # Of log(1 - tau); see with_divisors().
  fit$divisor <- list(
    covariances = -drop(gradient %*% joint[, is("tau")]) / rest,
    variance = joint[is("tau"), is("tau")] / rest^2
  )
  fit$coefficients <- c(rho = values[1], fit$coefficients[-spatial] / rest)
  fit$free <- c(TRUE, fit$free[-spatial])
  fit$covariance <- covariance[seq_along(fit$free), seq_along(fit$free), drop = FALSE]
  places <- basis_places(fit)
  if (length(places) > 0) fit <- with_parameters(fit, places, values[places], covariance)
  fit$places <- fit$places - length(spatial) + 1
  fit$spatial <- fit$coefficients[1]
  fit
}

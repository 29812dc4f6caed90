# The feedback rho W y + tau y(t-1) + eta W y(t-1). Within a period it is the linear one, and last
# period's terms belong to the trend.

#' @export
part_facts.lagged <- function(fit, role) {
  list(heading = switch(toString(colnames(fit$frame$time_lag)),
    tau = "Dynamic: tau is for last period's response",
    eta = "Dynamic: eta is for the spatial lag of last period's response",
    "Dynamic: tau is for last period's response, and eta for its spatial lag"
  ))
}

#' @export
part_summary.lagged <- function(fit, role) {
  linear <- NextMethod()
  replace(linear, "notes", list(c(linear$notes, describe_stability(fit))))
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
  drop(units$time_lag %*% block_values(fit, "spatial")[colnames(units$time_lag)])
}

# Each period starts from the draws of the one before.
#' @export
feedback_draws.lagged <- function(fit, shocks) {
  frame <- fit$frame
  carried <- block_values(fit, "spatial")[colnames(frame$time_lag)]
  earlier <- earlier_rows(frame$panel, TRUE)
  lagged <- shocks
  for (rows in split_by_unit(seq_along(frame$y), frame$panel$period, length(frame$panel$periods))) {
    later <- rows[!is.na(earlier[rows])]
    for (name in names(carried)) {
      change <- (if (name == "tau") shocks else lagged)[earlier[later], , drop = FALSE] -
        frame$time_lag[later, name]
      shocks[later, ] <- shocks[later, ] + carried[[name]] * change
    }
    w <- frame$weights$matrix[rows, rows]
    shocks[rows, ] <- feedback_solve(fit, w, shocks[rows, , drop = FALSE])
    lagged[rows, ] <- lag_by(w, shocks[rows, , drop = FALSE])
  }
  shocks
}

check_dynamic <- function(fit) {
  if (part_traits(fit, "feedback")$is_dynamic) return(invisible())
  abort("argument", "Only a dynamic panel has a long run.", suggestions(fit, list(dynamic = TRUE)))
}

# As feedback_multipliers(), for the `horizons` of the layout in place of orders; equation (11.6).
horizon_multipliers <- function(fit, layout) {
  names <- c("rho", "tau", "eta")
  values <- vapply(names, spatial_parameter, numeric(1), fit = fit)
  table <- core(cpp_horizon_multipliers(
    parameter_matrix(fit$frame, "rho"), values[[1]], values[[2]], values[[3]], layout$last
  ))
  columns <- c(1, 1 + which(names %in% spatial_names(fit)))
  list(
    own = rbind(table[, columns, drop = FALSE], table[, 8 + columns, drop = FALSE]),
    lag = rbind(table[, 4 + columns, drop = FALSE], table[, 12 + columns, drop = FALSE]),
    positions = spatial_positions(fit, names)
  )
}

# The fit whose impacts are those of the long run: a static model with (rho + eta) / (1 - tau) and
# b / (1 - tau); equation (11.4).
long_run_fit <- function(fit) {
  check_dynamic(fit)
  if (fit$largest_root >= 1) abort("range", describe_stability(fit))
  fit$score_paths <- NULL
  table <- fit$parameters
  is <- function(name) seq_along(table$values) %in% spatial_positions(fit, name)
  feedback <- is(if ("eta" %in% spatial_names(fit)) "eta" else "rho")
  kept <- which(feedback | table$block != "spatial")
  map <- diag(length(table$values))[kept, , drop = FALSE]
  map[, is("rho")] <- feedback[kept]
  divisor <- 1 - spatial_parameter(fit, "tau")
  values <- drop(map %*% replace(table$values, is.na(table$values), 0)) / divisor
  gradient <- (map + outer(values, is("tau"))) / divisor
  covariance <- working_covariance(fit)
  # The errors of log(1 - tau); see impact_divisors().
  fit$divisor <- list(
    covariances = -drop(gradient %*% covariance %*% is("tau")) / divisor,
    variance = sum(covariance[is("tau"), is("tau")]) / divisor^2
  )
  names(table$values)[feedback] <- "rho"
  table$estimated[feedback] <- TRUE
  fit$parameters <- lapply(
    table, function(x) if (is.matrix(x)) x[kept, kept, drop = FALSE] else x[kept]
  )
  with_parameters(
    fit, values + 0 * table$values[kept], gradient %*% covariance %*% t(gradient), seq_along(kept)
  )
}

#' @export
kind_traits.lagged <- function(fit, role) list(is_dynamic = TRUE)

#' @export
feedback_responses.lagged <- function(fit, units) {
  function(fits, trends) feedback_draws(fits[[1]], trends)
}

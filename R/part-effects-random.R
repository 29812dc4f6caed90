# A normal effect for each unit of a panel, which is added to its innovations, beside any fixed
# effects. The fit keeps `unit_sigma`, the predicted `unit_effects`, and their `blup_shrinkage`.

#' @export
part_facts.random <- function(fit, role) {
  list(heading = c(
    sprintf(
      "Random effects: %s, standard deviation %.4g (%.0f%% of the variance)", fit$frame$id,
      fit$unit_sigma,
      100 / (1 + (fit$sigma / fit$unit_sigma)^2 / mean(standardised(fit$frame, 1)^2))
    ),
    if (has_fixed_effects(fit$frame)) part_facts.fixed(fit, role)$heading
  ))
}

#' @export
part_summary.random <- function(fit, role) {
  serial <- serial_summary(fit)
  mundlak <- mundlak_row(fit)
  list(
    tests = rbind(mundlak, serial$tests), notes = serial$notes,
    advice = mundlak_advice(fit, mundlak)
  )
}

mundlak_advice <- function(fit, test) {
  if (!isTRUE(test$p.value < 0.05)) return(NULL)
  terms <- c(deparse1(as.name(fit$frame$id), backtick = TRUE), effect_labels(fit$frame$design))
  advise(
    fit, "The unit effects are related to the regressors.",
    random = FALSE, effects = stats::reformulate(terms)
  )
}

# Random effects are unrelated to the regressors only if the units' means of those add nothing.
mundlak_row <- function(fit) {
  frame <- fit$frame
  problem <- fitted_problem(fit, held = NULL)
  means <- unit_means(frame, model_columns(frame))[frame$panel$unit, , drop = FALSE]
  wide <- cbind(problem$x, standardised(frame, means))
  wide <- wide[, independent_within(frame, wide), drop = FALSE]
  added <- ncol(wide) - ncol(problem$x)
  if (added < 1) return(NULL)
  problem$x <- wide
  result <- core(cpp_fit_random(problem, if (is_clustered(fit)) "cluster" else "expected"))
  positions <- nrow(result$covariance) - added + seq_len(added)
  statistic <- wald_form(
    utils::tail(result$coefficients, added), result$covariance[positions, positions]
  )
  wald_test_row(fit, "Mundlak test against fixed effects", statistic, added)
}

# With the case weights, if the frame has any.
unit_means <- function(frame, x) {
  weights <- standardised(frame, rep(1, NROW(x)))^2
  unname(rowsum(weights * x, frame$panel$unit)) / as.vector(rowsum(weights, frame$panel$unit))
}

#' @export
part_trend.random <- function(fit, role, units) {
  fixed <- if (has_fixed_effects(fit$frame)) part_trend.fixed(fit, role, units) else 0
  fixed + unit_effects_trend(fit, units)
}

# A new unit's effect is predicted by zero.
unit_effects_trend <- function(fit, units) {
  if (is.null(fit[["unit_effects"]])) return(0)
  effects <- fit$unit_effects[units$unit]
  drop(disturbances(fit, units$m, replace(effects, is.na(effects), 0)))
}

#' @export
effects_noise.random <- function(fit, units, columns) {
  fixed <- if (has_fixed_effects(fit$frame)) effects_noise.fixed(fit, units, columns)
  columns <- filtered_by_error(fit, columns)
  if (!is.null(fixed)) columns <- columns - apply(columns, 2, effects_part, frame = fit$frame)
  first <- which(!duplicated(units$unit_ids))
  known <- units$unit[first]
  blup_shrinkage <- replace(fit$blup_shrinkage[known], is.na(known), 0)
  errors <- fit$unit_sigma * sqrt(1 - blup_shrinkage)
  means <- unit_means(fit$frame, columns)[replace(known, is.na(known), 1), , drop = FALSE]
  codes <- match(units$unit_ids, units$unit_ids[first])
  of_fixed <- seq_len(NROW(fixed$loadings))
  list(
    trend = function(normals) {
      own <- errors[codes] * normals[length(of_fixed) + codes, , drop = FALSE]
      disturbances(fit, units$m, own) +
        if (is.null(fixed)) 0 else fixed$trend(normals[of_fixed, , drop = FALSE])
    },
    back = function(rows) {
      own <- solve_lag(units$m, spatial_parameter(fit, "lambda"), rows, TRUE, "lambda")
      rbind(if (!is.null(fixed)) fixed$back(rows), errors * rowsum(own, codes))
    },
    loadings = rbind(fixed$loadings, means * ifelse(errors > 0, blup_shrinkage / errors, 0))
  )
}

#' @export
effects_moved.random <- function(fit, change) {
  frame <- fit$frame
  taken <- fit$blup_shrinkage * drop(unit_means(frame, unstandardised(frame, change)))
  fit$unit_effects <- fit$unit_effects + taken
  left <- change - standardised(frame, taken[frame$panel$unit])
  replace(effects_moved.default(fit, left), "added_squares", sum(change * left))
}

#' @export
effects_draws.random <- function(fit, count) {
  units <- length(fit$unit_effects)
  drawn <- matrix(stats::rnorm(units * count, sd = fit$unit_sigma), units)
  (drawn - fit$unit_effects)[fit$frame$panel$unit, , drop = FALSE]
}

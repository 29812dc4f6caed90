# Average impacts on a continuous response. For S = (I - V)^-1 (diag(own) + W diag(lag)), each is a
# weighted sum of the slopes `own` and `lag` of a variable_change(). A slope that is the same at
# every unit has a single weight, its multiplier.

# The result of over_impacts(): margins, each with the `labels` of its rows. With `se =
# "simulation"`, those of the columns are sampled.
#' @export
outcome_impacts.continuous <- function(fit, variables, at, layout, se, draws) {
  # The weights are costly, so they wait until a variable has been checked.
  delayedAssign("weights", slope_weights(fit, layout, has_durbin(fit$frame$design)))
  delayedAssign("divisors", impact_divisors(fit, layout))
  root <- parameter_root(fit)
  finished <- function(sums) {
    c(gradient_margins(fit, sums$estimate, sums$gradient, root, divisors), sums["noise"])
  }
  of_columns <- function(regressors) {
    multipliers <- impact_multipliers(fit, layout)
    parts <- lapply(column_sums(fit, regressors, multipliers, layout), finished)
    if (identical(se, "simulation")) {
      parts <- simulated_impacts(parts, fit, regressors, layout, draws)
    }
    # Where only its own column is absorbed, a regressor still has the impacts that go without it.
    is_spared <- abs(drop(multipliers$values$own)) < 1e-12
    Map(function(part, term, unknown, lacks_own) {
      labelled(part, data.frame(term), unknown & !(lacks_own & is_spared))
    }, parts, regressors$term, regressors$unknown, regressors$lacks_own)
  }
  parts <- over_impacts(fit, variables, at, of_columns, function(change, case) {
    if (!is.null(layout[["last"]])) return(case$variable$name)
    labelled(finished(weighted_change(fit, weights, change)), case_labels(case), change$unknown)
  })
  without_pathless(parts)
}

# Margins with their labels, and with NA in the rows that the data leave `unknown`.
labelled <- function(margins, labels, unknown) {
  rows <- seq_along(margins$estimate)
  known <- margin_rows(margins[names(margins) != "noise"], replace(rows, unknown, NA))
  c(known, list(noise = margins[["noise"]], labels = labels))
}

without_pathless <- function(parts) {
  pathless <- vapply(parts, is.character, NA)
  if (!any(pathless)) return(parts)
  (if (all(pathless)) abort else inform)(
    "argument", "A variable in several columns has no path over the horizon, which leaves out ",
    listing(unique(unlist(parts[pathless])), "`"), ". Use `horizon = \"short\"` or \"long\", or ",
    "`variables = FALSE` for the path of each column."
  )
  parts[!pathless]
}

# The weighted_change() for each of the estimable_regressors(): that of its constant coefficients,
# plus that of any coefficient that varies.
column_sums <- function(fit, regressors, multipliers, layout) {
  kinds <- c("own", lag_kinds(fit$frame$design))
  delayedAssign("weights", slope_weights(fit, layout, FALSE))
  Map(function(row, varying) {
    positions <- unlist(regressors[row, kinds])
    has <- !is.na(positions)
    sums <- weighted_change(fit, multipliers, c(
      lapply(positions, coefficient_at, fit = fit),
      list(columns = matrix(1, 1, sum(has)), kinds = kinds[has], positions = positions[has])
    ))
    if (is.null(varying)) return(sums)
    more <- weighted_change(fit, weights, varying)
    replace(more, 1:2, Map(`+`, sums[1:2], more[1:2]))
  }, seq_len(nrow(regressors)), mean_varying(fit, regressors))
}

# The `estimate` of the impacts of a `change`, their `gradient` in all parameters, and the `noise`
# of a mean that is profiled out, in a column for each. The `weights` are those of
# feedback_weights().
weighted_change <- function(fit, weights, change) {
  gradient <- matrix(0, ncol(weights$values$own), length(fit$parameters$values))
  for (kind in intersect(names(weights$values), change$kinds)) {
    of_kind <- change$kinds == kind
    sums <- crossprod(weights$values[[kind]], change$columns)
    gradient[, change$positions[of_kind]] <- sums[, of_kind]
  }
  through_feedback <- if (is.null(weights[["gradient"]])) {
    weighed_changes(weights$changes, change, nrow(gradient))
  } else {
    weights$gradient(change)
  }
  gradient[, weights$positions] <- gradient[, weights$positions] + through_feedback
  profiled <- if (!is.null(change[["profiled"]])) change$profiled(weights$values$own)
  list(
    estimate = weighed(weights$values, change), gradient = gradient + or_zero(profiled$gradient),
    noise = profiled$noise
  )
}

weighed <- function(weights, change) {
  drop(Reduce(`+`, Map(crossprod, weights, change[names(weights)])))
}

weighed_changes <- function(changes, change, rows) vapply(changes, weighed, numeric(rows), change)

case_labels <- function(case) {
  held <- stats::setNames(as.list(case$held), sprintf("at.%s", names(case$held)))
  data.frame(c(case["term"], at = case[["at"]], held), check.names = FALSE)
}

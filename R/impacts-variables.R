# The average impacts of variables of the data. For S = (I - V)^-1 (diag(own) + W diag(lag)), each
# is a sum of `own` and `lag` with the unit weights.

# A function of (change, case) for over_changes(). It gives a table of wald_columns(), with the
# `labels` of its rows.
change_impacts <- function(fit, layout, level) {
  # The weights are costly, so they wait until a variable has been checked.
  delayedAssign("divisors", impact_divisors(fit, layout))
  delayedAssign("weights", slope_weights(fit, layout, has_durbin(fit$frame$design)))
  function(change, case) {
    gradient <- matrix(0, nrow(layout$rows), length(fit$parameters$values))
    for (kind in names(weights$values)) {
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
    if (!is.null(profiled)) gradient <- gradient + profiled$gradient
    estimates <- weighed(weights$values, change)
    table <- impact_columns(fit, estimates, gradient, level, divisors, profiled$noise)
    structure(if (change$unknown) unknown_columns(table) else table, labels = case_labels(case))
  }
}

weighed <- function(weights, change) {
  drop(Reduce(`+`, Map(crossprod, weights, change[names(weights)])))
}

weighed_changes <- function(changes, change, rows) vapply(changes, weighed, numeric(rows), change)

case_labels <- function(case) {
  held <- stats::setNames(as.list(case$held), sprintf("at.%s", names(case$held)))
  data.frame(c(case["term"], at = case[["at"]], held), check.names = FALSE)
}

# The average impacts of variables of the data. For S = (I - V)^-1 (diag(own) + W diag(lag)), each
# is a sum of `own` and `lag` with the unit weights.

# A list of tables of wald_columns(), each with the `labels` of its rows.
variable_impacts <- function(fit, variables, at, layout, level) {
  divisors <- impact_divisors(fit, layout)
  # The weights are costly, so they wait until the variables have been checked.
  delayedAssign("weights", slope_weights(fit, layout, has_durbin(fit$frame$design)))
  over_changes(fit, variables, at, function(change, case) {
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
  })
}

weighed <- function(weights, change) {
  drop(Reduce(`+`, Map(crossprod, weights, change[names(weights)])))
}

weighed_changes <- function(changes, change, rows) vapply(changes, weighed, numeric(rows), change)

case_labels <- function(case) {
  held <- stats::setNames(as.list(case$held), sprintf("at.%s", names(case$held)))
  data.frame(c(case["term"], at = case[["at"]], held), check.names = FALSE)
}

# The variables that the table of terms leaves out or splits, as it does those of a smooth, or `age`
# beside I(age^2). The levels of one factor are not a split.
shared_variables <- function(frame) {
  formulas <- frame$design$formulas
  labels <- unique(unlist(lapply(formulas[c("main", "durbin", "varying")], labels_of)))
  in_terms <- unlist(lapply(labels, function(label) all.vars(str2lang(label))))
  is_basis <- vapply(frame$model, NCOL, integer(1))[-1] > 1
  shared <- c(
    in_terms[duplicated(in_terms)], unlist(lapply(column_recipes(frame)[is_basis], all.vars)),
    unlist(lapply(smooth_expressions(formulas[["smooths"]]), all.vars)), all.vars(formulas[["rho"]])
  )
  if (length(shared) == 0) return(NULL)
  shared <- setdiff(intersect(model_variables(frame), shared), effect_variables(formulas))
  if (length(shared) > 0) shared
}

labels_of <- function(terms) attr(terms, "term.labels")

describe_shared <- function(variables) {
  c("", paste0(
    "No row gives the whole effect of ", listing(variables, shown = 20), ". Use impacts(fit, ",
    "variables = ", deparse1(variables), ")."
  ))
}

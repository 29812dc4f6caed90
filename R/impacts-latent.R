# Impacts on a limited outcome: on its probability, or on its expected value; equation (16.8).

# The `table` of trend_columns() that the impacts need, whose first are those `observed`, and the
# `cases`. Each has its `labels`, whether it is `unknown`, and shifts of shifted_means(): from the
# observed trend to its `base`, and either its `slope` or from the observed to `low` and `high`.
latent_cases <- function(fit, variables, at) {
  frame <- fit$frame
  unlagged <- design_weights(frame$design, frame_matrices(frame), unlagged = TRUE)
  columns_of <- function(model) {
    trend_columns(fit, design_columns(frame$design, list(model), unlagged), FALSE)
  }
  observed <- columns_of(frame$model)
  parts <- list(observed)
  # The shift that puts these columns in the place of the observed ones at `which`.
  shift <- function(columns, which, removed = which) {
    used <- colSums(columns != 0) > 0
    new <- replace(some_columns(observed, which[used]), "columns", list(columns[, used]))
    added <- length(gather(parts, "kind")) + seq_len(sum(used))
    parts <<- c(parts, list(new))
    list(added = added, removed = removed)
  }
  cases <- over_impacts(
    fit, variables, at, function(regressors) term_cases(fit, regressors, observed, shift),
    function(change, case) {
      c(variable_shifts(case, observed, shift, columns_of), change["unknown"])
    }
  )
  list(
    table = bound_columns(parts), observed = list(added = seq_along(observed$kind)), cases = cases
  )
}

# A column of zeros and ones is a level. Its base has zeros in every such column of its factor.
term_cases <- function(fit, regressors, observed, shift) {
  terms <- coefficient_terms(fit)[observed$position[observed$position > 0]]
  lapply(seq_len(nrow(regressors)), function(row) {
    positions <- unlist(regressors[row, c("own", lag_kinds(fit$frame$design))])
    own <- which(observed$position %in% positions)
    ones <- matrix(1, nrow(observed$columns), length(own))
    case <- list(
      labels = data.frame(term = regressors$term[row]), unknown = regressors$unknown[row]
    )
    if (!all(observed$columns[, own] %in% 0:1)) {
      return(c(case, list(slope = shift(ones, own, NULL))))
    }
    levels <- which(terms == terms[own[1]])
    alike <-
      observed$columns[, levels[observed$kind[levels] == observed$kind[own[1]]], drop = FALSE]
    if (!all(alike %in% 0:1) || max(rowSums(alike)) > 1) levels <- own
    c(case, list(low = list(removed = levels), high = shift(ones, own, levels)))
  })
}

variable_shifts <- function(case, observed, shift, columns_of) {
  columns_at <- function(values) columns_of(case$variable$model(values, case$held))$columns
  ends <- lapply(case[c("low", "high")], columns_at)
  shift_to <- function(columns) {
    moved <- which(colSums(columns != observed$columns) > 0)
    shift(columns[, moved, drop = FALSE], moved)
  }
  values <- case$variable$values
  if (!is.null(case[["at"]])) values <- values - as.double(values) + case$at
  is_moved <- !is.null(case[["at"]]) || !is.null(case$held)
  c(
    list(
      labels = case_labels(case),
      base = if (is_moved) shift_to(columns_at(values))
    ),
    if (isTRUE(case[["is_level"]])) {
      lapply(ends, shift_to)
    } else {
      list(slope = shift((ends$high - ends$low) / case$step, seq_along(observed$kind), NULL))
    }
  )
}

# The effect of a case on each unit's E(y), for each class: `direct` where the change is in that
# unit alone, and `total` where it is everywhere. `shared` keeps what the cases have in common.
case_effects <- function(fit, state, case, shared) {
  family <- family_of(fit)
  outcome <- fit$frame$outcome
  base <- shared$means + shifted_means(state, case$base)
  if (!is.null(case[["slope"]])) {
    slopes <- if (is.null(case$base)) shared$slopes else family$slopes(state$normal(base), outcome)
    return(lapply(c(direct = TRUE, total = FALSE), function(alone) {
      lapply(slopes, `*`, shifted_means(state, case$slope, alone))
    }))
  }
  starts <- list(direct = base - shifted_means(state, case$base, TRUE), total = shared$means)
  Map(function(start, alone) {
    ends <- lapply(case[c("low", "high")], function(end) {
      family$expected(state$normal(start + shifted_means(state, end, alone)), outcome)
    })
    Map(`-`, ends$high, ends$low)
  }, starts, c(TRUE, FALSE))
}

# The results of use(effects, case, shared), for every case.
over_cases <- function(fit, state, plan, use) {
  shared <- list(means = shifted_means(state, plan$observed))
  shared$slopes <- family_of(fit)$slopes(state$normal(shared$means), fit$frame$outcome)
  lapply(plan$cases, function(case) use(case_effects(fit, state, case, shared), case, shared))
}

# The labels of each case, with a row for each class of an ordered outcome.
class_labels <- function(fit, plan) {
  classes <- if (fit$frame$outcome$kind == "ordered") as.character(fit$frame$outcome$values)
  do.call(c, lapply(plan$cases, function(case) {
    if (is.null(classes)) return(list(case$labels))
    lapply(classes, function(class) cbind(case$labels, class))
  }))
}

#' @export
outcome_impacts.limited <- function(fit, variables, at, layout, se, draws) {
  if (layout$highest >= 0) {
    abort(
      "argument", "Impacts on a probability or an expected value do not add up by order of ",
      "neighbour. Leave out `orders`",
      if (!is.null(fit[["rates"]])) ", or use `type = \"percent\"`", "."
    )
  }
  plan <- latent_cases(fit, variables, at)
  if (length(plan$cases) == 0) return(list())
  among <- if (is.null(layout[["among"]])) rep(1, length(fit$frame$y)) else layout$among
  averages <- function(effects, ...) {
    do.call(rbind, Map(function(direct, total) {
      for_each_effect(1) %*% rbind(among %*% direct, among %*% total) / sum(among)
    }, effects$direct, effects$total))
  }
  quantities <- latent_quantities(fit, fitted_units(fit$frame), plan$table, function(state) {
    do.call(rbind, over_cases(fit, state, plan, averages))
  }, plan$observed)
  whole <- latent_errors(fit, quantities, se, draws)
  labels <- class_labels(fit, plan)
  unknown <- rep(gather(plan$cases, "unknown"), each = length(labels) / length(plan$cases))
  parts <- lapply(seq_along(labels), function(j) {
    labelled(margin_rows(whole, 3 * j - 2:0), labels[[j]], unknown[j])
  })
  structure(parts, split = attr(plan$cases, "split"))
}

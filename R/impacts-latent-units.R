# unit_impacts() and impact_matrix() for a limited outcome.

# The terms of unit_impacts() and impact_matrix(), in which a class is part of the term.
latent_terms <- function(fit, plan) {
  labels <- class_labels(fit, plan)
  list(
    terms = vapply(labels, function(row) paste0(row$term, held_labels(row)), character(1)),
    weights = fit$frame$weights,
    unknown = rep(gather(plan$cases, "unknown"), each = length(labels) / length(plan$cases))
  )
}

# The difference between the ends of a case, or its slope, as one shift.
whole_shift <- function(case) {
  if (!is.null(case[["slope"]])) return(case$slope)
  list(added = c(case$high$added, case$low$removed), removed = c(case$high$removed, case$low$added))
}

# What a shift adds before any feedback, in a column for each kind, at the first point of a state.
shift_by_kind <- function(table, state, shift, lags) {
  sapply(c("own", "outside", lags), function(kind) {
    of_kind <- lapply(shift, function(which) which[table$kind[which] == kind])
    state$everywhere <- table$columns
    numeric(nrow(table$columns)) + cbind(shifted_means(state, of_kind))[, 1]
  })
}

# A^-1 times some columns at a `point` of the parameters, or the transpose of that.
solved_at <- function(fit, point, right, transposed = FALSE) {
  fit <- with_parameters(fit, point)
  system <- fitted_system(fit)
  solve_lag(system$w, system$rho, right, transposed)
}

# What a unit emits takes the spillovers of a level as linear, since each of them is small.
#' @export
outcome_units.limited <- function(fit, variables, has_root) {
  plan <- latent_cases(fit, variables, NULL)
  terms <- latent_terms(fit, plan)
  if (length(plan$cases) == 0) return(c(terms, list(estimate = numeric(), root = matrix(0, 0, 1))))
  durbin <- lagging_matrices(fit, frame_matrices(fit$frame))
  one_point <- at_one_point(fit, plan, function(state, point) {
    sums <- NULL
    parts <- over_cases(fit, state, plan, function(effects, case, shared) {
      slopes <- do.call(cbind, shared$slopes)
      if (is.null(sums)) sums <<- solved_at(fit, point, slopes, TRUE)
      first <- shift_by_kind(plan$table, state, whole_shift(case), names(durbin))
      linear <- sums * first[, "own"] +
        slopes * drop(first[, "outside"] - shifted_means(state, whole_shift(case), TRUE))
      for (kind in names(durbin)) {
        linear <- linear + lag_by(Matrix::t(durbin[[kind]]), sums) * first[, kind]
      }
      direct <- unlist(effects$direct)
      cbind(direct, unlist(effects$total), direct + c(linear))
    })
    cbind(c(do.call(rbind, parts)))
  })
  if (!has_root) return(c(terms, list(estimate = drop(one_point(fit$parameters$values)))))
  check_root_size(fit, 3 * length(terms$terms) * length(fit$frame$y))
  c(terms, differenced(fit, point_by_point(one_point)))
}

# The function of one point of the parameters that gives use(state, point).
at_one_point <- function(fit, plan, use) {
  point <- NULL
  quantities <- latent_quantities(
    fit, fitted_units(fit$frame), plan$table, function(state) use(state, point), plan$observed
  )
  function(values) {
    point <<- values
    quantities(cbind(values))
  }
}

point_by_point <- function(one_point) {
  function(points) do.call(cbind, lapply(asplit(points, 2), one_point))
}

#' @export
outcome_matrix.limited <- function(fit, variables) {
  plan <- latent_cases(fit, variables, NULL)
  c(latent_terms(fit, plan), margins = function(j, rows, from, has_root) {
    quantities <- latent_matrix_quantities(fit, plan, j, rows, rows[from])
    if (has_root) return(differenced(fit, quantities))
    list(estimate = quantities(cbind(fit$parameters$values)))
  })
}

# The `quantities` of impact_matrix() for the j-th term: the effects on the `rows` of those `from`.
latent_matrix_quantities <- function(fit, plan, j, rows, from) {
  durbin <- lagging_matrices(fit, frame_matrices(fit$frame))
  classes <- length(class_labels(fit, plan)) / length(plan$cases)
  case <- plan$cases[[1 + (j - 1) %/% classes]]
  cells <- cbind(from, seq_along(from))
  point_by_point(at_one_point(fit, plan, function(state, point) {
    z <- lapply(state$normal(shifted_means(state, plan$observed)), drop)
    spread <- function(shift) {
      first <- shift_by_kind(plan$table, state, shift, names(durbin))
      right <- Reduce(`+`, Map(function(w, kind) {
        as.matrix(w[, from, drop = FALSE]) * rep(first[from, kind], each = nrow(w))
      }, durbin, names(durbin)))
      right[cells] <- right[cells] + first[from, "own"]
      solved <- solved_at(fit, point, right)
      replace(solved, cells, solved[cells] + first[from, "outside"])
    }
    of_class <- function(get, z) get(z, fit$frame$outcome)[[1 + (j - 1) %% classes]]
    expected <- function(end) {
      of_class(family_of(fit)$expected, replace(z, "mean", list(z$mean + spread(end))))
    }
    effects <- if (is.null(case[["slope"]])) {
      expected(case$high) - expected(case$low)
    } else {
      of_class(family_of(fit)$slopes, z) * spread(case$slope)
    }
    cbind(c(effects[rows, ]))
  }))
}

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
shift_by_kind <- function(table, state, shift) {
  sapply(c("own", "lag", "outside"), function(kind) {
    of_kind <- lapply(shift, function(which) which[table$kind[which] == kind])
    state$everywhere <- table$columns
    numeric(nrow(table$columns)) + cbind(shifted_means(state, of_kind))[, 1]
  })
}

feedback_at <- function(fit, point) sum(point[spatial_positions(fit, "rho")])

# What a unit emits takes the spillovers of a level as linear, since each of them is small.
#' @export
outcome_units.limited <- function(fit, variables, has_root) {
  plan <- latent_cases(fit, variables, NULL)
  terms <- latent_terms(fit, plan)
  if (length(plan$cases) == 0) return(c(terms, list(estimate = numeric(), root = matrix(0, 0, 1))))
  w <- fit$frame$weights$matrix
  one_point <- function(point) {
    latent_quantities(fit, w, plan$table, function(state) {
      sums <- NULL
      parts <- over_cases(fit, state, plan, function(effects, case, shared) {
        slopes <- do.call(cbind, shared$slopes)
        if (is.null(sums)) sums <<- solve_lag(w, feedback_at(fit, point), slopes, TRUE)
        first <- shift_by_kind(plan$table, state, whole_shift(case))
        linear <- sums * first[, "own"] + lag_by(Matrix::t(w), sums) * first[, "lag"] +
          slopes * drop(first[, "outside"] - shifted_means(state, whole_shift(case), TRUE))
        direct <- unlist(effects$direct)
        cbind(direct, unlist(effects$total), direct + c(linear))
      })
      cbind(c(do.call(rbind, parts)))
    })(cbind(point))
  }
  if (!has_root) return(c(terms, list(estimate = drop(one_point(fit$parameters$values)))))
  check_root_size(fit, 3 * length(terms$terms) * nrow(w))
  c(terms, differenced(fit, point_by_point(one_point)))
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
  w <- fit$frame$weights$matrix
  classes <- length(class_labels(fit, plan)) / length(plan$cases)
  case <- plan$cases[[1 + (j - 1) %/% classes]]
  cells <- cbind(from, seq_along(from))
  one_point <- function(point) {
    latent_quantities(fit, w, plan$table, function(state) {
      z <- lapply(state$normal(shifted_means(state, plan$observed)), drop)
      spread <- function(shift) {
        first <- shift_by_kind(plan$table, state, shift)
        right <- as.matrix(w[, from, drop = FALSE]) * rep(first[from, "lag"], each = nrow(w))
        right[cells] <- right[cells] + first[from, "own"]
        solved <- solve_lag(w, feedback_at(fit, point), right)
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
    })(cbind(point))
  }
  point_by_point(one_point)
}

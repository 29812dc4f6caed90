# The weights of impacts for any feedback and any units. The other ways to them are fast paths for
# one W that serves every lag, and for all units.
# S = (I - V)^-1 (diag(own) + sum of D_l diag(lag_l)) for any feedback V and Durbin matrices D_l;
# equation (15.5).

needs_general_impacts <- function(fit, layout) {
  takes_general <- has_further_lags(fit$frame) || !is.null(layout[["among"]])
  takes_general || !takes_path("one_matrix_impacts", TRUE)
}

# The frame_matrices() over the units of impact_weights().
impact_matrices <- function(fit) {
  by_period <- is_parametric(fit) && takes_path("period_impacts", TRUE)
  units <- if (by_period) period_matrices(fit$frame)
  if (is.null(units)) frame_matrices(fit$frame) else units
}

# The identity for a regressor itself, and then the matrix of each kind of Durbin term.
impact_factors <- function(fit, units, lagged) {
  factors <- c(list(own = diagonal_matrix(nrow(units$w))), if (lagged) durbin_matrices(units))
  stats::setNames(factors, c("own", if (lagged) lag_kinds(fit$frame$design)))
}

# What src/impacts/feedback_margins.h describes, as a list of `values` by factor, and a list of
# their `changes` along each of the `derivatives`.
feedback_margins <- function(system, derivatives, factors, among, highest = -1, summed = FALSE,
                          by_unit = FALSE) {
  if (system$rho == 0) {
    values <- lapply(factors, function(b) {
      orders <- t(c(1, numeric(highest + 1) + (seq_len(highest + 1) == 1)))
      margins <- cbind((among * Matrix::diag(b)) %*% orders, as.vector(among %*% b) %*% orders)
      if (summed) t(colSums(margins)) else margins
    })
    return(list(values = values, changes = list()))
  }
  v <- if (system$rho == 1) system$w else system$rho * system$w
  all <- core(
    cpp_feedback_margins(c(v, derivatives), unname(factors), among, highest, summed, by_unit)
  )
  names(all) <- rep_len(names(factors), length(all))
  points <- unname(split(all, (seq_along(all) - 1) %/% length(factors)))
  list(values = points[[1]], changes = points[-1])
}

# As feedback_weights(), or with `summed`, their sums over the units. Only without `has_changes` are
# the derivatives left out.
general_weights <- function(fit, layout, lagged, summed = FALSE, has_changes = TRUE) {
  among <- layout[["among"]]
  units <- if (summed && is.null(among)) impact_matrices(fit) else frame_matrices(fit$frame)
  if (is.null(among)) among <- rep(1, nrow(units$w))
  system <- fitted_system(fit, units)
  check_range(system)
  derivatives <- if (has_changes) feedback_derivatives(fit, units)
  factors <- impact_factors(fit, units, lagged)
  tables <- length(factors) * (1 + length(derivatives$matrices) * !summed)
  check_entries(
    2 * nrow(units$w) * (layout$highest + 2) * tables,
    "The weights of these impacts", "Ask for fewer `orders`."
  )
  margins <- feedback_margins(
    system, derivatives$matrices, factors, among / sum(among), layout$highest, summed
  )
  laid_out <- function(point) {
    Map(
      function(x, kind) x %*% t(layout[[if (kind == "own") "own" else "lag"]]), point, names(point)
    )
  }
  changes <- lapply(margins$changes, laid_out)
  if (!is.null(derivatives[["map"]])) changes <- in_parameters(changes, derivatives$map)
  list(
    values = laid_out(margins$values), changes = changes,
    positions = derivatives$positions[seq_along(changes)]
  )
}

# The core's own error names the admissible interval of a single rho.
check_range <- function(system) {
  if (system$rho != 1) solve_lag(system$w, system$rho, matrix(0, nrow(system$w), 0))
}

# Changes along the columns of `map`, as changes in each parameter.
in_parameters <- function(changes, map) {
  inverse <- solve(map, tol = 0)
  lapply(seq_along(changes), function(k) {
    sapply(names(changes[[k]]), simplify = FALSE, function(kind) {
      Reduce(`+`, Map(function(change, share) share * change[[kind]], changes, inverse[, k]))
    })
  })
}

# The weights of the units' slopes in each row of the layout; see feedback_weights().
slope_weights <- function(fit, layout, lagged) {
  weigh <- if (needs_general_impacts(fit, layout)) general_weights else feedback_weights
  weigh(fit, layout, lagged)
}

# For `by`, a list with the rows that are `among` each group, and its `label` as a column of a
# table.
impact_groups <- function(frame, by) {
  if (is.null(by)) return(list(NULL))
  values <- by_values(
    as_one_sided(by, "~ region", "by"), plain_data(frame$data), frame$rows, frame
  )
  groups <- factor(values[[1]])
  if (nlevels(groups) > 100) {
    abort(
      "argument", "`by` has ", counted(nlevels(groups), "level"),
      ", and the limit is 100. Use cut() ",
      "for a number, or unit_impacts() for single units."
    )
  }
  lapply(levels(groups), function(level) {
    list(
      among = as.double(groups == level),
      label = stats::setNames(list(level), paste0("by.", names(values)))
    )
  })
}

# The one variable of `by` in these rows of the data, as a data frame.
by_values <- function(by, data, rows, frame) {
  values <- evaluate_variables(terms_of(by, data, "by"), data, index = index_names(frame))
  if (ncol(values) != 1 || NCOL(values[[1]]) != 1 || anyNA(values[[1]][rows[!is.na(rows)]])) {
    refuse_argument(
      "by", "a formula with one variable that has a value in every row of the fit", by
    )
  }
  lacking <- which(is.na(rows))
  if (length(lacking) > 0) {
    rows[lacking] <- rows[stand_in_rows(values[[1]][rows], lacking, frame[["panel"]])]
  }
  values[rows, , drop = FALSE]
}

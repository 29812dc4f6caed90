#' Impacts of single units
#'
#' Looks inside the impact matrix \eqn{S} that [impacts()] averages. `unit_impacts()` gives its
#' diagonal and margins for every unit, without forming it. `impact_matrix()` gives whole columns:
#' what a change in the chosen units does to every unit.
#'
#' Both are exact, with one exception. On maps so large that the log-determinant is a series,
#' `direct` is summed over short walks if that is cheaper than a factorisation. Its multipliers are
#' then within 0.001, and typically 0.00001; a fit with `logdet = "sparse"` has exact ones.
#' `impact_matrix()` is limited to 100 million cells.
#'
#' @param fit A fit.
#' @param term A string: one of the terms that [impacts()] lists for the same `variables`.
#' @param from The units in which the regressor changes: ids as text, positions among the units in
#'   the fit as numbers, or a logical vector. By default all.
#' @param time In a panel, the period for `impact_matrix()`; by default the last. `unit_impacts()`
#'   averages each unit over its periods.
#' @inheritParams impacts.semisar_fit
#' @return `unit_impacts()` returns a data frame of class `semisar_unit_impacts`, with a row for
#'   each term and unit and the columns `id`, `term`, `direct` (the diagonal of \eqn{S}), `received`
#'   (the row sum: the effect on the unit of a change everywhere) and `emitted` (the column sum: the
#'   effect everywhere of a change in the unit). Its [plot()][plot.semisar_impacts] is a map.
#'
#'   `impact_matrix()` returns a matrix with a row for each unit and a column for each of `from`.
#' @examples
#' W <- weights_lattice(10, 10)
#' d <- data.frame(x = rnorm(100))
#' d$y <- sar_simulate(W, mean = 2 * d$x, rho = 0.6)
#' fit <- sar(y ~ x, d, W)
#' head(unit_impacts(fit))
#' head(impact_matrix(fit, "x", from = 1:2))
#' @export
unit_impacts <- function(fit, horizon = "short", variables = NULL) {
  fit <- check_fit(fit)
  parts <- impact_parts(at_horizon(fit, horizon), variables)
  n <- length(parts$weights$ids)
  exact <- !is.null(fit[["logdet"]][["rho"]]) && fit$logdet$rho$route != "series"
  margins <-
    if (needs_joint_impacts(fit, NULL)) joint_unit_margins(parts) else unit_margins(parts, exact)
  map <- fit_map(fit)
  by_unit <- function(x) {
    as.vector(if (n > length(map$ids)) unit_means(fit$frame["panel"], x) else x)
  }
  table <- data.frame(
    id = rep(map$ids, length(parts$terms)), term = rep(parts$terms, each = length(map$ids)),
    lapply(margins, by_unit)
  )
  table[table$term %in% parts$terms[parts$unknown], -(1:2)] <- NA_real_
  structure(table, class = c("semisar_unit_impacts", "data.frame"), map = map)
}

# The diagonal, the row sums and the column sums of S, with a column for each term.
unit_margins <- function(parts, exact) {
  w <- parts$weights$matrix
  theta <- parts$theta[[1]]
  margins <- if (parts$rho == 0) {
    list(diagonal = Matrix::diag(w), sums = rep(1, nrow(w)), solved = first_round(parts))
  } else {
    core(cpp_unit_multipliers(parts$w, parts$rho, first_round(parts), exact))
  }
  lag_diagonal <- if (all(theta == 0) || identical(parts$w, w)) {
    margins$diagonal
  } else {
    resolvent_margins(parts$w, parts$rho, w, exact = TRUE)[[1]][, 1]
  }
  list(
    direct = (1 + parts$rho * margins$diagonal) * parts$beta + lag_diagonal * theta,
    received = margins$solved,
    emitted = margins$sums * parts$beta + as.vector(margins$sums %*% w) * theta
  )
}

joint_unit_margins <- function(parts) {
  received <- solve_lag(parts$w, parts$rho, first_round(parts))
  used <- c(TRUE, vapply(parts$theta, function(theta) any(theta != 0), logical(1)))
  factors <- c(own = diagonal_matrix(nrow(received)), parts$durbin)[used]
  margins <- joint_margins(parts, NULL, factors, rep(1, nrow(received)), by_unit = TRUE)$values
  combined <- function(column) {
    Reduce(
      `+`,
      Map(function(x, slopes) x[, column] * slopes, margins, c(list(parts$beta), parts$theta)[used])
    )
  }
  list(direct = combined(1), received = received, emitted = combined(2))
}

# What a change in every unit does before any feedback.
first_round <- function(parts) {
  lags <- Map(
    function(w, theta) if (any(theta != 0)) lag_by(w, theta) else 0, parts$durbin, parts$theta
  )
  Reduce(`+`, lags, parts$beta)
}

#' @rdname unit_impacts
#' @export
impact_matrix <- function(fit, term, from = NULL, horizon = "short", time = NULL,
                          variables = NULL) {
  parts <- impact_parts(at_horizon(fit, horizon), variables)
  parts <- of_one_period(parts, fit$frame[["panel"]], time)
  if (!is_string(term) || !term %in% parts$terms) {
    refuse_argument("term", paste("one of", listing(parts$terms, "\"", 20)), term)
  }
  if (parts$unknown[match(term, parts$terms)]) {
    abort("fit", describe_unknown(paste0("The impact of `", term, "` is")))
  }
  ids <- parts$weights$ids
  from <- chosen_units(from, ids)
  check_entries(
    as.double(length(ids)) * length(from), "The impact matrix",
    "Choose a few units with `from`, or use unit_impacts()."
  )
  column <- match(term, parts$terms)
  right <- Reduce(`+`, Map(function(w, theta) {
    as.matrix(w[, from, drop = FALSE]) * rep(theta[from, column], each = nrow(w))
  }, parts$durbin, parts$theta))
  cells <- cbind(from, seq_along(from))
  right[cells] <- right[cells] + parts$beta[from, column]
  structure(solve_lag(parts$w, parts$rho, right), dimnames = list(ids, ids[from]))
}

chosen_units <- function(from, ids) {
  if (is.null(from)) return(seq_along(ids))
  if (is.logical(from) && length(from) == length(ids)) return(which(from))
  if (is.character(from) || is.factor(from)) {
    return(locate_ids(as_ids(from), ids, "`from`", "Choose among them.", "the fit"))
  }
  if (!is.numeric(from) || !all(from %in% seq_along(ids))) {
    refuse_argument("from", paste("ids as text, or positions from 1 to", length(ids)), from)
  }
  from
}

# S = (I - rho w)^-1 (diag(beta) + the sum of each `durbin` matrix times diag(theta)). `beta`, and
# each element of the list `theta`, has a column for each term.
impact_parts <- function(fit, variables) {
  weights <- if (is.null(variables)) impact_weights(fit) else fit$frame$weights
  units <- if (is.null(variables)) impact_matrices(fit) else frame_matrices(fit$frame)
  kinds <- lag_kinds(fit$frame$design)
  slopes <- if (is.null(variables)) {
    regressors <- estimable_regressors(fit)
    inform_unknown_impacts(regressors$term[regressors$unknown])
    list(
      terms = regressors$term, unknown = regressors$unknown, beta = mean_slopes(fit, regressors),
      theta = lapply(regressors[kinds], function(positions) {
        outer(rep(1, length(weights$ids)), vapply(positions, coefficient_at, numeric(1), fit = fit))
      })
    )
  } else {
    changes <- over_changes(fit, variables, NULL, function(change, case) {
      c(change[c("own", kinds, "unknown")], case["term"])
    })
    list(
      terms = gather(changes, "term"), beta = gather(changes, "own", cbind),
      theta = lapply(kinds, gather, answers = changes, join = cbind),
      unknown = gather(changes, "unknown")
    )
  }
  durbin <- stats::setNames(durbin_matrices(units), kinds)
  c(fitted_system(fit, units), list(weights = weights, durbin = durbin), slopes)
}

# The same for one period of a panel, by default its last.
of_one_period <- function(parts, panel, time) {
  period <- length(panel$periods)
  if (!is.null(time)) period <- match_ids(as_ids(time), as.character(panel$periods))
  if (length(period) != 1 || is.na(period)) {
    refuse_argument("time", "one period of the fit's panel", time)
  }
  if (length(parts$weights$ids) != length(panel$unit)) return(parts)
  rows <- which(panel$period == period)
  rows <- rows[order(panel$unit[rows])]
  parts$weights <- list(matrix = parts$weights$matrix[rows, rows], ids = parts$weights$ids[rows])
  parts$beta <- parts$beta[rows, , drop = FALSE]
  parts$theta <- lapply(parts$theta, function(theta) theta[rows, , drop = FALSE])
  parts$durbin <- lapply(parts$durbin, function(w) w[rows, rows])
  replace(parts, "w", list(parts$w[rows, rows]))
}

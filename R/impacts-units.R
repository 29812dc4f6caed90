#' Impacts of single units
#'
#' `unit_impacts()` gives the diagonal and the margins of the matrix \eqn{S} that [impacts()]
#' averages. `impact_matrix()` gives whole columns, of at most 100 million cells: what a change in
#' some units does to every unit.
#'
#' Where the log-determinant is a series, the multipliers of `direct` may be off by 0.001. For a
#' [limited outcome][semisar_outcomes], `emitted` takes the spillovers of a factor's level as
#' linear.
#'
#' @param fit A fit.
#' @param interval A string: `"none"`, or `"confidence"` for the delta method's intervals.
#' @param term A string: one of the terms that [impacts()] lists for the same `variables`.
#' @param from The units in which the regressor changes: ids as text, positions among the units in
#'   the fit as numbers, or a logical vector. By default all.
#' @param time In a panel, the period for `impact_matrix()`; by default the last. `unit_impacts()`
#'   averages each unit over its periods.
#' @param horizon,variables,level As in [impacts()].
#' @return `unit_impacts()` returns a data frame of class `semisar_unit_impacts`, with the columns
#'   `id`, `term`, `direct`, `received` (the effect on the unit of a change everywhere) and
#'   `emitted` (the effect everywhere of a change in the unit). An interval adds such columns as
#'   `direct.std.error`. Its [plot()][plot.semisar_impacts] is a map.
#'
#'   `impact_matrix()` returns a matrix with a row for each unit and a column for each of `from`, or
#'   a list of `estimate`, `std.error`, `conf.low` and `conf.high`.
#' @examples
#' W <- weights_lattice(10, 10)
#' d <- data.frame(x = rnorm(100))
#' d$y <- sar_simulate(W, mean = 2 * d$x, rho = 0.6)
#' fit <- sar(y ~ x, d, W)
#' head(unit_impacts(fit))
#' head(impact_matrix(fit, "x", from = 1:2))
#' @export
unit_impacts <- function(fit, horizon = "short", variables = NULL, interval = "none",
                         level = 0.95) {
  fit <- check_fit(fit)
  level <- interval_level(interval, level)
  map <- fit_map(fit)
  result <- outcome_units(at_horizon(fit, horizon), variables, !is.null(level))
  cells <- 3 * length(result$terms)
  by_unit <- function(x) {
    if (NROW(x) == cells * length(map$ids)) return(x)
    means <- unit_means(fit$frame["panel"], matrix(x, length(fit$frame$y)))
    matrix(means, cells * length(map$ids))
  }
  table <- data.frame(
    id = rep(map$ids, length(result$terms)), term = rep(result$terms, each = length(map$ids))
  )
  effects <- c("direct", "received", "emitted")
  columns <- list(estimate = as.double(by_unit(result$estimate)))
  if (!is.null(level)) {
    columns <- interval_columns(fit, c(columns, list(root = by_unit(result$root))), level)
  }
  for (name in names(columns)) {
    labels <- paste0(effects, if (name != "estimate") paste0(".", name))
    table[labels] <- as.data.frame(matrix(columns[[name]], ncol = 3))
  }
  table[table$term %in% result$terms[result$unknown], -(1:2)] <- NA_real_
  structure(table, class = c("semisar_unit_impacts", "data.frame"), map = map)
}

# The level of the intervals, or NULL for none.
interval_level <- function(interval, level) {
  if (check_choice(interval, c("none", "confidence")) == "confidence") check_level(level)
}

interval_columns <- function(fit, margins, level) {
  columns <- margin_columns(margins, level, reference_df(fit))
  columns[c("estimate", "std.error", "conf.low", "conf.high")]
}

check_root_size <- function(fit, cells) {
  columns <- sum(fit$parameters$estimated) + 400 * !is.null(mean_absorber(fit))
  check_memory(cells * columns, 4, "The gradients", "Ask for fewer terms or units, or no interval.")
}

#' @export
outcome_units.continuous <- function(fit, variables, has_root) {
  parts <- impact_parts(fit, variables)
  exact <- has_root || (!is.null(fit[["logdet"]][["rho"]]) && fit$logdet$rho$route != "series")
  margins_of <- function(parts, count = 1) {
    margins <- if (!needs_general_impacts(fit, NULL)) {
      tryCatch(unit_margins(parts, exact), semisar_error_size = function(error) NULL)
    }
    if (is.null(margins)) margins <- general_unit_margins(parts)
    do.call(rbind, lapply(margins, matrix, ncol = count))
  }
  if (!has_root) return(c(parts, list(estimate = drop(margins_of(parts)))))
  check_root_size(fit, 3 * length(parts$beta))
  c(parts, differenced_fits(fit, function(fits) {
    margins_of(joined_parts(fits, variables), length(fits))
  }))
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
    resolvent_margins(parts$w, parts$rho, w)[[1]][, 1]
  }
  list(
    direct = (1 + parts$rho * margins$diagonal) * parts$beta + lag_diagonal * theta,
    received = margins$solved,
    emitted = margins$sums * parts$beta + as.vector(margins$sums %*% w) * theta
  )
}

general_unit_margins <- function(parts) {
  received <- solve_lag(parts$w, parts$rho, first_round(parts))
  used <- c(TRUE, vapply(parts$theta, function(theta) any(theta != 0), logical(1)))
  factors <- c(own = diagonal_matrix(nrow(received)), parts$durbin)[used]
  margins <- feedback_margins(parts, NULL, factors, rep(1, nrow(received)), by_unit = TRUE)$values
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
                          variables = NULL, interval = "none", level = 0.95) {
  fit <- at_horizon(fit, horizon)
  level <- interval_level(interval, level)
  panel <- fit$frame[["panel"]]
  parts <- outcome_matrix(fit, variables)
  if (!is_string(term) || !term %in% parts$terms) {
    refuse_argument("term", paste("one of", listing(parts$terms, "\"", 20)), term)
  }
  column <- match(term, parts$terms)
  if (parts$unknown[column]) abort("fit", describe_unknown(paste0("The impact of `", term, "` is")))
  rows <- period_rows(panel, time, length(parts$weights$ids))
  ids <- parts$weights$ids[rows]
  from <- chosen_units(from, ids)
  cells <- as.double(length(ids)) * length(from)
  remedy <- "Choose a few units with `from`, or use unit_impacts()."
  check_entries(cells, "The impact matrix", remedy)
  check_memory(cells, 6, "The impact matrix", remedy)
  shaped <- function(values) matrix(values, length(ids), dimnames = list(ids, ids[from]))
  if (!is.null(level)) check_root_size(fit, cells)
  margins <- parts$margins(column, rows, from, !is.null(level))
  if (is.null(level)) return(shaped(margins$estimate))
  lapply(interval_columns(fit, margins, level), shaped)
}

#' @export
outcome_matrix.continuous <- function(fit, variables) {
  parts <- impact_parts(fit, variables)
  c(parts, margins = function(j, rows, from, has_root) {
    if (!has_root) return(list(estimate = matrix_columns(parts, rows, from, j)))
    differenced_fits(fit, function(fits) {
      columns <- j + length(parts$terms) * (seq_along(fits) - 1)
      values <- matrix_columns(joined_parts(fits, variables), rows, from, columns)
      matrix(values, ncol = length(fits))
    })
  })
}

# The columns `from` of S among these `rows`, for each of the terms in `columns`.
matrix_columns <- function(parts, rows, from, columns) {
  among <- function(w) if (length(rows) < nrow(w) || is.unsorted(rows)) w[rows, rows] else w
  cells <- cbind(from, seq_along(from))
  lags <- lapply(parts$durbin, function(w) as.matrix(among(w)[, from, drop = FALSE]))
  right <- lapply(columns, function(column) {
    first <- Reduce(`+`, Map(function(w, theta) {
      w * rep(theta[rows[from], column], each = nrow(w))
    }, lags, parts$theta))
    replace(first, cells, first[cells] + parts$beta[rows[from], column])
  })
  solve_lag(among(parts$w), parts$rho, do.call(cbind, right))
}
